"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Words: TypeAlias = NDArray[np.uint32]
Sparse: TypeAlias = Any  # a scipy.sparse.csr_array; SciPy ships no type information

GOLDEN_RATIO = 0.618034  # its multiples, modulo an interval, spread evenly and never repeat


def grown(array: NDArray[Any], length: int) -> NDArray[Any]:
    """With more entries or rows, which are not set, and take no memory until they are."""
    larger = np.empty((length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def irregular(size: int) -> Vector:
    """Factors from 0.5 to 1 for a probe, so that differences between variables change too."""
    return 0.5 + np.arange(size) * GOLDEN_RATIO % 0.5
