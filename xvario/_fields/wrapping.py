"""Arrays as xarray variables, at little cost."""

from typing import Any

import numpy as np
import xarray as xr


def variable_of(dims: Any, data: Any, attrs: dict[str, Any] | None = None) -> xr.Variable:
    """Numbers and text skip xarray's conversions, which import all of ``dask.array``."""
    if type(data) in (np.ndarray, str, int, float) or isinstance(data, np.generic):
        array = np.asarray(data)
        if array.dtype.kind in "biufU":
            return xr.Variable(dims, array, attrs, fastpath=True)
    return xr.Variable(dims, data, attrs)
