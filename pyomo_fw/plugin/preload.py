"""Importing SciPy without the second that Pyomo adds to it."""

import importlib
import sys


def preload_scipy() -> None:
    """Pyomo hooks the first import of SciPy to load `scipy.stats` with it. Unhooked, it does so when it needs to."""
    hooks = [finder for finder in sys.meta_path if type(finder).__module__.startswith("pyomo.")]
    places = [sys.meta_path.index(hook) for hook in hooks]
    for hook in hooks:
        sys.meta_path.remove(hook)
    try:
        importlib.import_module("scipy")
    finally:
        for place, hook in zip(places, hooks, strict=True):
            sys.meta_path.insert(place, hook)
