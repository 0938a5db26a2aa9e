"""Names for the kinds of array that pass between the stages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
#: A NumPy array, or a dask array that stands in for one. dask is optional, and so are its types.
MaybeLazy = Any
Mask = NDArray[np.bool_]
