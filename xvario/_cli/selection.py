"""``--sel``: the steps or rows whose labels match some text."""

import re
from collections.abc import Hashable
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array, Mask
from xvario._fields.dates import dates_of
from xvario._fields.locate.roles import Kind, role_of
from xvario._fields.locate.systems import system_of
from xvario._messages import listing, suggestion

_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d){0,2})?)?)?", re.ASCII)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
#: Longitudes are the same after a whole turn.
_TURNS = (0, 360, -360, 720, -720)

Data = TypeVar("Data", pd.DataFrame, xr.Dataset)


def select(data: Data, name: str, wanted: str, **placing: str) -> Data:
    """Keep the rows or steps whose label in `name` is among those `wanted`.

    `placing` holds what the options say of the coordinates, which tells longitudes apart.
    """
    if isinstance(data, pd.DataFrame):
        return data[chosen_rows(data, name, wanted, placing)]
    return data.isel(chosen_steps(data, name, wanted, placing))


def chosen_rows(table: pd.DataFrame, name: str, wanted: str, placing: dict[str, str]) -> Mask:
    if name not in table.columns:
        raise KeyError(f"--sel: no column {name!r}. {suggestion(name, table.columns)}")
    return _matches(table[name].to_numpy(), name, wanted, _is_longitude(table, name, placing))


def chosen_steps(
    data: xr.Dataset, name: str, wanted: str, placing: dict[str, str]
) -> dict[Hashable, Array]:
    """Return the positions to keep, as ``isel`` takes them."""
    choices = [*data.dims, *(key for key, labels in data.coords.items() if labels.ndim < 2)]
    choices += [key for key, labels in data.data_vars.items() if labels.ndim == 1]
    if name not in choices:
        raise KeyError(f"--sel: no dimension or coordinate {name!r}. {suggestion(name, choices)}")
    labels, circular = np.ravel(data[name]), _is_longitude(data, name, placing)
    positions = np.flatnonzero(_matches(labels, name, wanted, circular))
    if circular and name in data.dims and "," not in wanted:
        positions = _joined(labels, positions)
    is_label = wanted in _comparable(labels).tolist()
    single = len(positions) == 1 and (is_label or not re.search(r",|\.\.", wanted))
    return dict.fromkeys(data[name].dims, positions[0] if single else positions)


def _matches(labels: Array, name: str, wanted: str, circular: bool) -> Mask:
    known = ~pd.isna(labels)
    places, comparable = pd.factorize(_comparable(labels[known]))
    # A label may itself hold a comma.
    items = [wanted] if wanted in comparable.tolist() else wanted.removesuffix(",").split(",")
    chosen = np.zeros(len(labels), bool)
    for item in items:
        found = _match(comparable, name, item.strip(), circular)
        if not found.any():
            there = listing(comparable, most=5)
            raise KeyError(f"--sel: no {name} matches {item!r}. Choose from {there}.")
        chosen[known] |= found[places]
    return chosen


def _comparable(labels: Array) -> Array:
    """Keep numbers as they are, and write all else as text, with dates in ISO form."""
    if labels.dtype.kind in "iuf":
        return labels
    if labels.dtype.kind == "M":
        return np.datetime_as_string(labels, "s")
    return labels.astype(str)


def _match(labels: Array, name: str, item: str, circular: bool) -> Mask:
    first, dots, last = item.partition("..")
    if not dots:
        first = last = item
    if labels.dtype.kind in "iuf":
        return _numbers_between(labels, first, last, circular)
    ends = [end for end in (first, last) if end]
    in_iso = all(map(_DATE.fullmatch, ends))
    # Compared as text, dates in ISO form may be of any calendar.
    if ends and not all(map(_ISO_DAY.match, labels)) and (in_iso or item not in labels):
        found = _typed_dates_between(labels, name, first, last)
        if found is not None:
            return found
    if ends and in_iso and all(map(_DATE.match, labels)):
        return _dates_between(labels, first, last)
    return labels == item


def _typed_dates_between(labels: Array, name: str, first: str, last: str) -> Mask | None:
    """Match labels such as 15/09/2021, or return None if they or the ends are no dates."""
    # Ends that are typed like the labels have their order of day and month.
    typed = [end for end in (first, last) if end and not _DATE.fullmatch(end)]
    # An end such as "Mar 2021" would stand for the month's first day alone.
    if any(end not in labels and len(re.findall(r"\w+", end)) < 3 for end in typed):
        return None

    def between(dates: pd.DatetimeIndex) -> Mask:
        iso = _comparable(dates.to_numpy())
        days = [end.removesuffix("T00:00:00") for end in iso[len(labels) :]]
        ends = dict(zip(typed, days, strict=True))
        return _dates_between(iso[: len(labels)], ends.get(first, first), ends.get(last, last))

    dates = dates_of(pd.Index([*labels, *typed]), name, purpose=between)
    return None if dates is None else between(dates)


def _numbers_between(labels: Array, first: str, last: str, circular: bool) -> Mask:
    try:
        # Python floats are compared in the labels' own precision, so 0.1 finds a float32 0.1.
        ends = float(first or "-inf"), float(last or "inf")
    except ValueError:
        return np.zeros(len(labels), bool)
    if circular:
        return _eastward(labels, *ends)
    low, high = sorted(ends)
    return (labels >= low) & (labels <= high)


def _dates_between(labels: Array, first: str, last: str) -> Mask:
    """Match dates in ISO form, where an end that is a year or a month stands for all of it."""
    first, last = first.replace(" ", "T"), last.replace(" ", "T")
    dates = [label.replace(" ", "T") for label in labels]
    return np.array([first <= date and date[: len(last)] <= last for date in dates], bool)


def _is_longitude(data: pd.DataFrame | xr.Dataset, name: str, placing: dict[str, str]) -> bool:
    if data[name].dtype.kind not in "iuf":
        return False
    role = role_of(name, data[name].attrs)
    if role is not None and role.axis == "x" and role.kind is not Kind.PLANAR:
        return True
    if isinstance(data, pd.DataFrame):
        return _places_points_on_globe(data, name)
    is_x = name == placing["x"] if "x" in placing else role is not None and role.axis == "x"
    return is_x and system_of(placing.get("crs") or _stored_crs(data)).geographic


def _eastward(labels: Array, first: float, last: float) -> Mask:
    """Match the longitudes from `first` eastward to `last`, or to the last if that is infinite."""
    if np.isinf([first, last]).any():
        return (labels >= _as_stored(first, labels)) & (labels <= _as_stored(last, labels))
    if abs(last - first) >= 360:
        return np.ones(len(labels), bool)
    west = first % 360
    east = west + (last - first) % 360
    # The ends move, not the labels, so that they are compared in the labels' own precision.
    spans = [(round(west + turn, 10), round(east + turn, 10)) for turn in _TURNS]
    return np.logical_or.reduce([(labels >= low) & (labels <= high) for low, high in spans])


def _joined(labels: Array, positions: Array) -> Array:
    """Roll the positions so that a span across the ends of the axis is in one piece."""
    breaks = np.flatnonzero(np.diff(positions) > 1)
    at_both_ends = positions[0] == 0 and positions[-1] == len(labels) - 1
    return np.roll(positions, -breaks[0] - 1) if at_both_ends and len(breaks) == 1 else positions


def _as_stored(end: float, labels: Array) -> float:
    turned = (round(end + turn, 10) for turn in _TURNS)
    return next((each for each in turned if (labels <= each).any() and (labels >= each).any()), end)


def _places_points_on_globe(table: pd.DataFrame, name: str) -> bool:
    if not system_of(getattr(table, "crs", None)).geographic:
        return False
    x, column = (
        table.geometry.bounds["minx"].to_numpy(),
        table[name].to_numpy(float, na_value=np.nan),
    )
    return bool(((column == x) | np.isnan(x)).all())


def _stored_crs(data: xr.Dataset) -> str | None:
    mappings = (each.attrs.get("crs_wkt") for each in data.variables.values())
    return next(filter(None, mappings), None)
