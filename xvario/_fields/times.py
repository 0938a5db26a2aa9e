"""Dates, durations and other ordered numbers as plain times."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array
from xvario._fields.dates import dates_of
from xvario._messages import listing
from xvario._space.times import Times
from xvario._space.units import DAY, GREGORIAN_YEAR, duration_unit, is_blank, known_unit

_YEARS = {"noleap": 365, "all_leap": 366, "360_day": 360, "julian": 365.25}
_ONE_DAY = pd.Timedelta(days=1)


def are_dates(values: pd.Series | Array, name: Hashable) -> bool:
    """Whether these are dates of any calendar, or text that spells dates."""
    if values.dtype.kind in "biufm" or values.dtype.name == "geometry":
        return False
    labels = pd.Index(pd.Series(values[:1000]).dropna()).unique()
    return len(labels) > 0 and (
        hasattr(labels[0], "calendar")
        or isinstance(labels, pd.PeriodIndex)
        or dates_of(labels, name, quiet=True) is not None
    )


def holds_dates(variable: xr.Variable) -> bool:
    """Whether a variable holds dates, decoded or not. Only objects and text are read to tell."""
    if variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units")):
        return True
    readable = variable.dtype.kind in "OU" and variable.size and not variable.chunks
    return "calendar" in variable.encoding or bool(
        readable and are_dates(variable.values.ravel(), "")
    )


def only_time(
    data: pd.DataFrame | xr.Dataset | xr.DataArray, variables: list[Hashable], taken: list[Hashable]
) -> Hashable:
    """The name of the one dimension, coordinate or column of dates, other than those ``taken``."""
    if isinstance(data, pd.DataFrame):
        names = [name for name, column in data.items() if are_dates(column, name)]
        names += [n for n in filter(None, data.index.names) if are_dates(data.index.unique(n), n)]
    else:
        held = data.coords.variables if isinstance(data, xr.DataArray) else data.variables
        dims = {dim for name in variables if name in held for dim in held[name].dims}
        names = [
            name
            for name, each in held.items()
            if each.ndim and (not dims or set(each.dims) <= dims) and holds_dates(each)
        ]
        names = [name for name in names if name in data.dims] or names
    names = [name for name in names if name not in taken]
    if len(names) != 1:
        found = f"{listing(names)} all hold dates" if names else "No dates lie along the values"
        raise ValueError(
            f"{found}. Name the time with time=, which may also be any ordered numbers, such as "
            "years or depths. For a single time, use variogram()."
        )
    return names[0]


def times_of(
    values: pd.Series | Array, name: Hashable, attrs: Mapping[Hashable, object] | None = None
) -> Times:
    """Dates become days since the first, and durations days. Numbers keep their own unit."""
    column = pd.Series(values)
    spelled = column.dtype.kind in "iu" and dates_of(pd.Index(column.unique()), name) is not None
    if column.dtype.kind in "iuf" and not spelled:
        declared = str((attrs or {}).get("units", "")).partition(" since ")[0]
        units = None if is_blank(declared) else duration_unit(declared) or known_unit(declared)
        numbers = column.to_numpy(float, na_value=np.nan)
        return Times(np.where(np.isinf(numbers), np.nan, numbers), units)
    if column.dtype.kind == "m":
        return Times((column / _ONE_DAY).to_numpy(float, na_value=np.nan), DAY)
    codes, labels = pd.factorize(column)
    labels = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    if len(labels) and hasattr(labels[0], "calendar"):
        first, year = min(labels), _YEARS.get(labels[0].calendar, GREGORIAN_YEAR)
        days = np.array([(date - first).total_seconds() / 86400 for date in labels])
    elif (dates := dates_of(labels, name)) is not None:
        days, year = ((dates - dates.min()) / _ONE_DAY).to_numpy(float), GREGORIAN_YEAR
    else:
        raise TypeError(
            f"{name!r} holds neither dates nor numbers. Convert it with pandas.to_datetime, or "
            "name another column with time=."
        )
    return Times(np.append(days, np.nan)[codes], DAY, year)
