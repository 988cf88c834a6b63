"""Disjunctions, logic and piecewise linear functions, stated in a `Model` with binary variables."""
