"""A compiled dual simplex method for the nodes' linear programs, whose coefficients change at each node."""
