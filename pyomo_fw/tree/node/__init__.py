"""What is done at one node: cuts, tightening by linear programs, and the choice of where to branch."""
