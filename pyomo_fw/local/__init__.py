"""Descent to one stationary point: Frank-Wolfe steps find the face, and Newton steps finish on it."""
