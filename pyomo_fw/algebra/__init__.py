"""Algebraic models, free of any modelling language: what the readers build, and what is lowered to a `Problem`."""
