"""A GeoDataFrame as a field."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array
from xvario._checks import as_list
from xvario._fields.areas import polygon_areas
from xvario._fields.field import Field
from xvario._fields.locate import locate_frame
from xvario._fields.long_table import LongTable
from xvario._fields.values import column_array, column_numbers
from xvario._fields.wrapping import variable_of
from xvario._messages import listing, suggestion


class FrameField(Field):
    """One site for each row; or, split ``by`` columns into steps, one for each place."""

    def __init__(
        self, frame: Any, variables: list[Any], by: Any, regions: Any, **where: Any
    ) -> None:
        self._frame = frame
        self._table: LongTable | None = None
        self.layout = locate_frame(frame, **where)
        self.names = [_name_of(given) for given in variables or [self._only_numeric_column(by)]]
        self.steps, self.coords = {}, {}
        if by is not None:
            self._split(as_list(by), regions)
        self.values = [
            self._spread(column_numbers(self._column(given, "the variable"), f"Column {name!r}"))
            for given, name in zip(variables or self.names, self.names, strict=True)
        ]

    def companion(self, given: Any, argument: str) -> xr.Variable:
        return self._spread(column_array(self._column(given, f"{argument}=")))

    def region_labels(self, given: Any) -> pd.Series:
        column = self._column(given, "regions=")
        return column.iloc[self._table.first_rows] if self._table else column

    def has(self, name: Hashable) -> bool:
        return name in self._frame.columns

    def areas(self) -> xr.Variable:
        return self._spread(polygon_areas(self._frame.geometry, self.layout.crs))

    def site_labels(self) -> pd.Index:
        return self._frame.index[self._table.first_rows] if self._table else self._frame.index

    def beside_input(self, result: xr.Dataset) -> Any:
        columns = {}
        for name, variable in result.data_vars.items():
            for number, label in enumerate(self.names):
                listed = "variable" in variable.dims
                values = variable.values[number] if listed else variable.values
                by_row = self._table.by_row(values) if self._table else values
                columns[f"{name}_{label}" if listed else str(name)] = by_row
        # Shapefiles and GeoPackages take names that differ only in case for the same.
        taken = {name.lower() for name in columns}
        clashes = {name: f"{name}_input" for name in self._frame if str(name).lower() in taken}
        return self._frame.rename(columns=clashes).assign(**columns)

    def _column(self, given: Any, role: str) -> pd.Series:
        if isinstance(given, pd.Series):
            if not given.index.equals(self._frame.index):
                raise ValueError(f"The Series for {role} has another index. Make it a column.")
            return given
        if not isinstance(given, Hashable):
            raise TypeError(f"A {type(given).__name__} will not do for {role}. Name a column.")
        if given in self._frame.columns:
            column = self._frame[given]
        elif given is not None and given in self._frame.index.names:
            column = pd.Series(self._frame.index.get_level_values(given), self._frame.index)
        else:
            raise KeyError(f"No column {given!r}. {suggestion(given, self._frame.columns)}")
        if not isinstance(column, pd.Series):
            raise ValueError(f"Several columns are named {given!r}. Rename all but one.")
        return column

    def _only_numeric_column(self, by: Any) -> Hashable:
        numeric = self._frame.select_dtypes("number").columns.difference(as_list(by), sort=False)
        if len(numeric) != 1:
            raise ValueError(
                f"Name the column to use. The numeric ones: {listing(numeric) or 'none'}."
            )
        return numeric[0]

    def _split(self, by: list[Hashable], regions: Any) -> None:
        keys: dict[Hashable, pd.Series] = {
            str(_name_of(given)): self._column(given, "by=") for given in by
        }
        if len(keys) < len(by) or any(_name_of(given) is None for given in by):
            raise ValueError(
                "Each of by= becomes a dimension, and needs a name of its own. Rename them."
            )
        labels = None if regions is None else self._column(regions, "regions=")
        self._table = table = LongTable(keys, *self.layout.flat(), labels)
        self.steps = {name: len(values) for name, values in table.coords.items()}
        self.coords = table.coords
        x, y = (axis[table.first_rows] for axis in self.layout.flat())
        self.layout = replace(self.layout, dims=("site",), x=x, y=y)
        self.recorded = self._spread(np.ones(len(self._frame))).notnull()

    def _spread(self, by_row: Array) -> xr.Variable:
        data = self._table.by_step_and_site(by_row) if self._table else by_row
        return variable_of((*self.steps, *self.layout.dims), data)


def _name_of(given: Any) -> Hashable:
    return given.name if isinstance(given, pd.Series) else given
