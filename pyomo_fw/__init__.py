"""Frank-Wolfe solvers for nonconvex Pyomo models."""
