"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# Unsigned, so that compiled loops need no check for negative indices.
Indices = NDArray[np.uint32]
