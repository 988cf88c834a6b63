"""Relaxations of a factorable form over a box, and bounds from them that no solver's tolerance can make false."""
