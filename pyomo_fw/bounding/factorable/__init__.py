"""A problem as linear rows and simple nonlinear terms over its variables and auxiliary ones (Smith and Pantelides)."""
