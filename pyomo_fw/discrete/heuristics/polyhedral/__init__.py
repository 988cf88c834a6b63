"""The heuristics that give the linear relaxation of the tree to HiGHS, with its integers."""
