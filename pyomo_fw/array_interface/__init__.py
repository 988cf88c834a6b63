"""The way in for problems that are arrays and Python functions, with the conventions of `scipy.optimize`."""
