"""Nodes of a quadratic program, bounded by the doubly nonnegative relaxation."""
