"""Dates, whether typed as text or in any calendar, and their conversion to plain times."""

import warnings
from collections.abc import Callable, Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from xvario._arrays import Array
from xvario._messages import listing, warn
from xvario._space.times import Times
from xvario._space.units import DAY, GREGORIAN_YEAR, duration_unit, is_blank, known_unit

_YEAR = r"(?:1[6-9]|2[01])\d\d"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR_LAST = rf"^(\d\d?)[-/. ]+(\d\d?)[-/. ]+({_YEAR}|\d\d)(?![\d:])"
# pandas also makes dates of "1.2", "March" and "10:30", so a label must show its year.
_SHOWS_A_YEAR = (
    rf"(?i){_YEAR}(?:\D|$|\d{{4}})|\d+/\d+/\d\d|\d+\W*{_MONTH}\W*\d\d|{_MONTH}\W*\d+\w*\W+\d\d"
)
_TIME_ZONE = r"(?<=:\d\d)(\.\d+)? ?(Z|UTC|[-+]\d\d:?\d\d)$"
_YEARS = {"noleap": 365, "all_leap": 366, "360_day": 360, "julian": 365.25}
_ONE_DAY = pd.Timedelta(days=1)


def dates_of(
    labels: pd.Index,
    name: Hashable,
    *,
    purpose: Callable[[pd.DatetimeIndex], ArrayLike] = np.asarray,
    quiet: bool = False,
) -> pd.DatetimeIndex | None:
    """Return the dates that the distinct labels of a column spell, or None if any is no date.

    The whole column has one order of day and month. Where both orders are possible the day is
    taken to come first, with a warning unless `quiet` is set. `purpose` gives what the caller
    needs of the dates, such as their years or `numpy.argsort`, and there is no warning if that is
    the same in both orders. A missing label gives NaT.

    >>> dates_of(pd.Index(["01/03/2021", "15/09/2021"]), "Date").month.tolist()
    [3, 9]
    """
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if labels.dtype.kind in "iu" and labels.size and 16e6 < labels.min() <= labels.max() < 22e6:
        labels = labels.astype(str)
    if labels.dropna().astype(object).inferred_type not in ("string", "date", "datetime", "mixed"):
        return None
    text = pd.Series(labels.dropna().astype(str), dtype=object).str.strip()
    # Spreadsheets write March 2021 as Mar-21.
    text = text.str.replace(rf"(?i)^({_MONTH})-(\d\d)$", r"1 \1 \2", regex=True)
    day_first, month_first = _parse(text, r"\2/\1/\3"), _parse(text, r"\1/\2/\3")
    # Labels such as 21-03-01 may as well begin with the year, as those that are made to sort do.
    short = text.str.fullmatch(r"\d\d-\d\d-\d\d").all()
    if short and (year_first := _parse(text, r"\2/\3/\1")) is not None:
        day_first, month_first = year_first, month_first if day_first is None else day_first
    dates = month_first if day_first is None else day_first
    if dates is None:
        return None
    if not (quiet or month_first is None or np.array_equal(purpose(dates), purpose(month_first))):
        doubtful = np.argmax(dates != month_first)
        warn(
            f"Day and month cannot be told apart in {name!r}, so {text[doubtful]!r} is read as "
            f"{dates[doubtful].day} {dates[doubtful]:%B %Y}. To settle it, write the dates as "
            "year-month-day, or convert them with pandas.to_datetime."
        )
    places = np.where(labels.notna(), labels.notna().cumsum() - 1, -1)
    return dates.take(places, allow_fill=True, fill_value=pd.NaT)


def _parse(text: pd.Series, month_day_year: str) -> pd.DatetimeIndex | None:
    """Parse labels after putting those like 01.03.21 in pandas' order, with the month first."""
    text = text.str.replace(_YEAR_LAST, month_day_year, regex=True)
    # pandas would quietly swap a day and a month that do not fit, one label at a time.
    months = text.str.extract(_YEAR_LAST)[0].astype(float)
    if (months > 12).any() or not text.str.contains(_SHOWS_A_YEAR).all():
        return None
    # Clock times are kept as they were typed, unless they are of several time zones.
    several_zones = text.str.extract(_TIME_ZONE)[1].nunique(dropna=False) > 1
    try:
        with warnings.catch_warnings(action="ignore"):  # Of spellings that pandas means to drop.
            dates = pd.to_datetime(pd.Index(text), format="mixed", utc=several_zones)
    except (ValueError, OverflowError):
        return None
    return dates.tz_localize(None)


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
