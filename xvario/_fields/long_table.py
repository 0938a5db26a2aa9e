"""A long table (station, date, value), whose rows ``by=`` sorts into steps and sites."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array, Integers
from xvario._checks import require_memory
from xvario._fields.dates import dates_of
from xvario._fields.field import Field, plain_labels
from xvario._fields.labels import warn_of_lookalikes
from xvario._fields.locate.layout import Layout
from xvario._fields.selection import Column, Data
from xvario._messages import suggestion

_MOST_BYTES = 2e9
_DATE_PARTS = (
    *("year", "quarter", "season", "month"),
    *("dayofyear", "day", "dayofweek", "date", "hour"),
)


class _Form(NamedTuple):
    """One of the two forms of a long table: by row, or by step and site."""

    sizes: dict[Hashable, int]
    #: Where each row that has a step lies in the flattened array of those sizes.
    positions: Integers


class LongTable(Field):
    """The sites of ``rows`` become steps and places.

    Rows at one place and in one region are one site, unless they share a step too. In xarray data
    a row with no step is padding, and is left out.
    """

    def __init__(
        self, rows: Field, by: Sequence[Column], regions: Column | None, padded: bool
    ) -> None:
        codes, labels = _step_keys(rows, by, padded)
        used = np.flatnonzero((codes >= 0).all(axis=0))
        codes, places = codes.take(used, axis=1), rows.layout.take(used, "site")
        region = 0 if regions is None else pd.factorize(rows.labels(regions, "regions"))[0][used]
        sites = _number_sites(places, region, codes)
        first = np.unique(sites, return_index=True)[1]
        steps = {name: len(each) for name, each in labels.items()}
        require_memory(
            8 * math.prod(steps.values()) * first.size,
            _MOST_BYTES,
            f"A table of {math.prod(steps.values()):,} steps by {first.size:,} places",
            "If the places differ from step to step, give that column as regions= instead.",
        )
        sizes = steps | {"site": first.size}
        cells = np.ravel_multi_index((*codes, sites), tuple(sizes.values()))
        self._by_row, self._by_step = _Form(rows.layout.sizes, used), _Form(sizes, cells)
        self._rows, self._first_rows = rows, used[first]
        self.layout = places.take(first, "site")
        self.names, self.values = rows.names, [self._spread(each) for each in rows.values]
        self.steps, self.coords = rows.steps | steps, {**rows.coords, **labels}
        if rows.times is not None:
            self.times, self.clock = self._spread(rows.times), rows.clock
        self.recorded = self._spread(xr.Variable((), 1.0)).notnull()

    def companion(self, given: Column, argument: str) -> xr.Variable:
        return self._spread(self._rows.companion(given, argument))

    def labels(self, given: Column, argument: str) -> pd.Series:
        return self._rows.labels(given, argument).iloc[self._first_rows]

    def has(self, name: Hashable) -> bool:
        return self._rows.has(name)

    def areas(self) -> xr.Variable:
        return self._spread(self._rows.areas())

    def site_labels(self) -> pd.Index:
        return self._rows.site_labels()[self._first_rows]

    def beside_input(self, result: xr.Dataset) -> Data:
        by_row = {
            name: _relaid(each, self._by_step, self._by_row)
            for name, each in result.data_vars.variables.items()
        }
        return self._rows.beside_input(result.drop_dims(self._by_step.sizes).assign(by_row))

    def _spread(self, by_row: xr.Variable) -> xr.Variable:
        """A variable of the rows over steps and sites, in a type that can show the gaps."""
        everywhere = by_row.set_dims({**by_row.sizes, **self._by_row.sizes})
        if everywhere.dtype.kind != "f":
            everywhere = everywhere.astype(float if everywhere.dtype.kind in "biu" else object)
        return _relaid(everywhere, self._by_row, self._by_step)


def _relaid(variable: xr.Variable, old: _Form, new: _Form) -> xr.Variable:
    """The variable brought from one form into the other, lazily if it is lazy."""
    variable, size = variable.transpose(..., *old.sizes), math.prod(new.sizes.values())
    lead, shape = variable.dims[: -len(old.sizes)], variable.shape[: -len(old.sizes)]

    def move(flat: Array) -> Array:
        blank = {"f": np.nan, "b": False}.get(flat.dtype.kind)
        moved = np.full((*flat.shape[:-1], size), blank, flat.dtype)
        moved[..., new.positions] = flat[..., old.positions]
        return moved

    if variable.chunks:
        flat = variable.chunk(dict.fromkeys(old.sizes, -1)).data.reshape(*shape, -1)
        data = flat.map_blocks(move, chunks=(*flat.chunks[:-1], size), meta=flat._meta)
    else:
        data = move(variable.values.reshape(*shape, -1))
    data = data.reshape(*shape, *new.sizes.values())
    return xr.Variable((*lead, *new.sizes), data, variable.attrs, fastpath=data.dtype.kind != "O")


def _number_sites(places: Layout, region: Integers | int, steps: Integers) -> Integers:
    """Number each row's site. A place has a second site for a second row in the same step."""
    rows = pd.DataFrame({"x": places.x, "y": places.y, "region": region})
    rows = rows.assign(z=places.z.values) if places.z else rows
    place = rows.groupby(list(rows), dropna=False, sort=False).ngroup()
    repeat = place.groupby([place, *steps]).cumcount()
    return pd.factorize(place + repeat * len(rows))[0]


def _step_keys(
    rows: Field, by: Sequence[Column], padded: bool
) -> tuple[Integers, dict[Hashable, Array]]:
    """Each row's position along each new dimension, or -1; and those dimensions' labels."""
    columns = [step_column(rows, given) for given in by]
    names = [str(column.name) for column in columns]
    if not by or "site" in names:
        raise ValueError("by= takes columns that tell steps apart, such as dates, not 'site'.")
    unnamed = any(column.name is None for column in columns)
    if unnamed or len(set(names) - set(rows.steps)) < len(names):
        raise ValueError(
            "Each of by= becomes a dimension, and needs a name of its own. Rename them."
        )
    for column in columns:
        warn_of_lookalikes(column, "by")
        if (missing := column.isna().sum()) and (not padded or missing == len(column)):
            raise ValueError(
                f"by={column.name!r} is missing in {missing:,} rows, which so belong to no step. "
                "Fill it in, or drop those rows with dropna()."
            )
    codes, labels = zip(*map(_in_order, columns), strict=True)
    return np.array(codes), dict(zip(names, labels, strict=True))


def _in_order(column: pd.Series) -> tuple[Integers, Array]:
    """Labels are sorted, and dates that were typed as text are sorted by time."""
    codes, labels = pd.factorize(column, sort=True)
    own_order = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
    if not own_order and (dates := dates_of(labels, column.name, purpose=np.argsort)) is not None:
        order = np.argsort(dates.to_numpy(), kind="stable")
        codes, labels = np.where(codes < 0, -1, np.argsort(order)[codes]), labels[order]
    return codes, plain_labels(labels)


def split_date_part(has: Callable[[Hashable], bool], given: Column) -> tuple[Column, str | None]:
    """A name such as "Date.year" as its column and its part, and anything else as it is."""
    if isinstance(given, str) and not has(given):
        name, _, part = given.rpartition(".")
        if has(name):
            return name, part
    return given, None


def step_column(rows: Field, given: Column, quiet: bool = False) -> pd.Series:
    """The labels that one entry of ``by=`` stands for."""
    name, part = split_date_part(rows.has, given)
    column = rows.labels(name, "by")
    if part is None:
        return column
    if part not in _DATE_PARTS:
        raise ValueError(f"by={given!r} is no part of a date. {suggestion(part, _DATE_PARTS)}")

    def part_of(dates: pd.Index) -> Array:
        return np.asarray(getattr(xr.DataArray(plain_labels(dates)).dt, part))

    codes, labels = pd.factorize(column)
    in_other_calendar = len(labels) and hasattr(labels[0], "calendar")
    dates = (
        labels if in_other_calendar else dates_of(labels, column.name, purpose=part_of, quiet=quiet)
    )
    if dates is None:
        raise TypeError(f"by={given!r} needs dates. Convert {name!r} with pandas.to_datetime.")
    local = dates.tz_localize(None) if isinstance(dates, pd.DatetimeIndex) else dates
    return pd.Series(pd.Categorical(part_of(local)).take(codes, allow_fill=True), name=part)
