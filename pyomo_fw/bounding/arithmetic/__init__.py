"""Arithmetic that rounds outward: in Python for the analysis of expressions, and compiled for the tree."""
