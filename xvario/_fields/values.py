"""Columns and variables as numbers, or a refusal that says what they hold instead."""

import sys
from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array
from xvario._messages import listing, warn

Cube = TypeVar("Cube", xr.Dataset, xr.DataArray)
_UNNAMED = "<values>"


def variable_of(
    dims: Hashable | Sequence[Hashable], data: object, attrs: dict[str, str] | None = None
) -> xr.Variable:
    """A variable. Numbers and text skip xarray's conversions, which import all of dask.array."""
    if type(data) in (np.ndarray, str, int, float) or isinstance(data, np.generic):
        array = np.asarray(data)
        if array.dtype.kind in "biufU":
            return xr.Variable(dims, array, attrs, fastpath=True)
    return xr.Variable(dims, data, attrs)


def is_lazy(variable: xr.Variable) -> bool:
    """Tell whether dask backs a variable. Asking for its ``chunks`` is fifty times slower."""
    return hasattr(variable._data, "__dask_graph__")


def without_quantities(data: Cube) -> Cube:
    """The data with pint's units moved into the ``units`` attributes."""
    if "pint" not in sys.modules:
        return data
    dataset = data.to_dataset(name=_UNNAMED) if isinstance(data, xr.DataArray) else data
    # The public ``data`` would load every variable of a file.
    held: dict[Hashable, Any] = {name: each._data for name, each in dataset.variables.items()}
    plain = {
        name: (
            variable.dims,
            held[name].magnitude,
            {**variable.attrs, "units": format(held[name].units, "D")},
        )
        for name, variable in dataset.variables.items()
        if hasattr(held[name], "magnitude")
    }
    if not plain:
        return data
    coordinates = [name for name in plain if name in dataset.coords]
    dataset = dataset.drop_vars(plain).assign(plain).set_coords(coordinates)
    return dataset[_UNNAMED].rename(data.name) if isinstance(data, xr.DataArray) else dataset


def covariate(variable: xr.Variable) -> xr.Variable:
    """Refuse or query what would become one dummy for nearly every site."""
    if variable.dtype.kind in "biuf" or variable.chunks:
        return variable
    levels = pd.Series(np.asarray(variable.values).ravel()).dropna().unique()
    if pd.api.types.infer_dtype(levels).startswith(("date", "time", "period")):
        raise TypeError(
            "A covariate holds dates or durations. Convert it to numbers, such as days, or to "
            "text if each date is a category."
        )
    if len(levels) > max(variable.size / 4, 20):
        warn(
            f"A covariate of text has {len(levels):,} categories among {variable.size:,} values, "
            "which will take up much of the variation. If it holds numbers, convert it to them."
        )
    return variable


def numeric(variable: xr.Variable, subject: str) -> xr.Variable:
    """The variable as numbers, or an error in which ``subject`` names it."""
    if variable.dtype.kind in "biuf":
        return variable
    flat = pd.Series(np.asarray(variable.values).ravel())
    return variable.copy(data=column_numbers(flat, subject).reshape(variable.shape))


def column_numbers(column: pd.Series, subject: str) -> Array:
    """The column as floats. Single precision is kept, so that edges can allow for its rounding."""
    array = column_array(column)
    if array.dtype.kind == "f":
        single = getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32
        return array.astype(np.float32) if single else array
    present = column.dropna()
    if column.dtype.kind in "mMc":
        raise TypeError(f"{subject} holds {column.dtype}, not real numbers. Convert it to floats.")
    text = present[pd.to_numeric(present.astype(str), errors="coerce").isna()]
    if len(text):
        where = f"{column.index.name or 'index'} {listing(text.index[:1])}"
        remedy = "Choose a numeric one, or replace the text and convert with pandas.to_numeric."
        if str(text.iloc[0]).lstrip().startswith(("<", "≤")):
            remedy += " For detection limits, use xvario.read(..., below_limit='half')."
        raise TypeError(
            f"{subject} holds text, not numbers: {str(text.iloc[0])[:40]!r} at {where}. {remedy}"
        )
    raise TypeError(
        f"{subject} holds numbers stored as text or categories. Convert it with "
        "pandas.to_numeric or astype(float)."
    )


def column_array(column: pd.Series) -> Array:
    """Floats if the column holds nothing but real numbers, else objects with None for missing."""
    if column.dtype.kind in "biuf":
        # Looking for pandas' own NA is slow, and only its extension types have it.
        plain = isinstance(column.dtype, np.dtype)
        return column.to_numpy(np.float64) if plain else column.to_numpy(float, na_value=np.nan)
    objects = column.astype(object).to_numpy(object, copy=True)
    objects[column.isna()] = None
    if column.dtype == object and all(
        value is None or isinstance(value, Real | Decimal | np.bool_) for value in objects
    ):
        return objects.astype(np.float64)
    return objects
