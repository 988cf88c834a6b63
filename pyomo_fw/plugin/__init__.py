"""The solvers that Pyomo sees, in both of its interfaces."""
