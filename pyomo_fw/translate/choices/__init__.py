"""Reading disjunctions, logical constraints and piecewise linear functions."""
