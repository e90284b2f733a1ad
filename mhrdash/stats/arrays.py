"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A machine integer inside a kernel, where `np.int64` fixes a type that numba would widen.
Whole = Any
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# Unsigned, so that compiled loops need no check for negative indices.
Indices = NDArray[np.uint32]

# Stands for weights that are all one, so that a kernel is compiled once and skips them.
NO_WEIGHTS = np.empty(0)
