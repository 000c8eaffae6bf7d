"""Names for the kinds of array that the package passes around, and the memory that they live in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
Array = NDArray[Any]


def keep_freed_memory() -> None:
    """Call before work that makes and drops many arrays of a few megabytes.

    glibc hands such arrays back to the system, and faults them in anew each time, until it has freed a larger one.
    """
    np.empty(30 << 20, np.uint8)
