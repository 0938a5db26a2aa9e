"""A long table (station, date, value), whose rows ``by=`` sorts into steps and sites."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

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
    "year",
    "quarter",
    "season",
    "month",
    "dayofyear",
    "day",
    "dayofweek",
    "date",
    "hour",
)


class LongTable(Field):
    """The sites of ``rows`` become steps and places.

    Rows at one place and in one region are one site, unless they share a step too. In xarray data
    a row with no step is padding, and is left out.
    """

    def __init__(
        self, rows: Field, by: Sequence[Column], regions: Column | None, padded: bool
    ) -> None:
        self._rows = rows
        keys = _step_keys(rows, by, padded)
        #: The rows that have a step, and the step and site of each.
        self._used = np.flatnonzero(np.all([codes >= 0 for codes, _ in keys.values()], axis=0))
        steps = [codes[self._used] for codes, _ in keys.values()]
        places = rows.layout.take(self._used, "site")
        region = (
            0 if regions is None else pd.factorize(rows.labels(regions, "regions"))[0][self._used]
        )
        sites = _number_sites(places, region, steps)
        first = np.unique(sites, return_index=True)[1]
        self._cells: tuple[Any, ...] = (*steps, sites)
        self._first_rows = self._used[first]
        self._sizes = {name: len(labels) for name, (_, labels) in keys.items()} | {
            "site": first.size
        }
        require_memory(
            8 * math.prod(self._sizes.values()),
            _MOST_BYTES,
            f"A table of {math.prod(self._sizes.values()) // first.size:,} steps by "
            f"{first.size:,} places",
            "If the places differ from step to step, give that column as regions= instead.",
        )
        self.layout = places.take(first, "site")
        self.names, self.values = rows.names, [self._spread(each) for each in rows.values]
        self.steps = rows.steps | {name: self._sizes[name] for name in keys}
        self.coords = {**rows.coords, **{name: labels for name, (_, labels) in keys.items()}}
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
            name: _relaid(each, self._sizes, self._row_sizes, self._by_row)
            for name, each in result.data_vars.variables.items()
        }
        return self._rows.beside_input(result.drop_dims(self._sizes).assign(by_row))

    @property
    def _row_sizes(self) -> dict[Hashable, int]:
        return dict(zip(self._rows.layout.dims, self._rows.layout.shape, strict=True))

    def _spread(self, by_row: xr.Variable) -> xr.Variable:
        everywhere = by_row.set_dims({**by_row.sizes, **self._row_sizes})
        return _relaid(everywhere, self._row_sizes, self._sizes, self._by_step_and_site)

    def _by_step_and_site(self, by_row: Array) -> Array:
        lead = by_row.shape[: by_row.ndim - len(self._row_sizes)]
        table = _blank((*lead, *self._sizes.values()), by_row.dtype)
        table[(..., *self._cells)] = by_row.reshape(*lead, -1)[..., self._used]
        return table

    def _by_row(self, table: Array) -> Array:
        lead = table.shape[: table.ndim - len(self._sizes)]
        by_row = _blank((*lead, self._rows.layout.size), table.dtype)
        by_row[..., self._used] = table[(..., *self._cells)]
        return by_row.reshape(*lead, *self._row_sizes.values())


def _blank(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    return np.full(shape, {"f": np.nan, "b": False}.get(dtype.kind), dtype)


def _relaid(
    variable: xr.Variable,
    old: dict[Hashable, int],
    new: dict[Hashable, int],
    relay: Callable[[Array], Array],
) -> xr.Variable:
    """The variable with the dimensions ``old`` made into ``new``, lazily if it is lazy."""
    variable = variable.transpose(..., *old)
    if "site" in new and variable.dtype.kind != "f":
        variable = variable.astype(float if variable.dtype.kind in "biu" else object)
    lead = variable.dims[: variable.ndim - len(old)]
    if variable.chunks:
        data = variable.chunk(dict.fromkeys(old, -1)).data
        flat = data.map_blocks(
            lambda block: relay(block).reshape(
                *block.shape[: len(lead)], *[1] * (len(old) - 1), -1
            ),
            chunks=(*data.chunks[: len(lead)], *[1] * (len(old) - 1), math.prod(new.values())),
            meta=data._meta,
        )
        data = flat.reshape(*data.shape[: len(lead)], *new.values())
    else:
        data = relay(variable.values)
    return xr.Variable((*lead, *new), data, variable.attrs, fastpath=data.dtype.kind != "O")


def _number_sites(places: Layout, region: Integers | int, steps: list[Integers]) -> Integers:
    rows = pd.DataFrame({"x": places.x, "y": places.y, "region": region})
    rows = rows.assign(z=places.z.values) if places.z else rows
    place = rows.groupby(list(rows), dropna=False, sort=False).ngroup()
    repeat = place.groupby([place, *steps]).cumcount()
    return pd.factorize(place + repeat * len(rows))[0]


def _step_keys(
    rows: Field, by: Sequence[Column], padded: bool
) -> dict[Hashable, tuple[Integers, Array]]:
    """For each new dimension, each row's position along it, and its labels."""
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
    return {name: _in_order(column) for name, column in zip(names, columns, strict=True)}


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
