"""The vectors that routers keep, and tell each other."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Order = NDArray[np.int32]
VECTOR = np.dtype("<f8")
"""How vectors cross the wire."""
