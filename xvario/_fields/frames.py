"""A GeoDataFrame as a field."""

from collections import Counter
from collections.abc import Hashable
from functools import cached_property

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from xvario._checks import as_list
from xvario._fields.areas import polygon_areas
from xvario._fields.dates import times_of
from xvario._fields.field import Field
from xvario._fields.locate import locate_frame
from xvario._fields.locate.heights import GEOMETRY_Z, with_heights
from xvario._fields.locate.roles import is_vertical
from xvario._fields.locate.systems import system_of
from xvario._fields.measuring import could_be_degrees
from xvario._fields.selection import Column, Data, Selection, name_of
from xvario._fields.values import column_array, column_numbers, variable_of
from xvario._messages import listing, suggestion, warn


class FrameField(Field):
    """One site for each row, and no steps."""

    def __init__(self, frame: gpd.GeoDataFrame, selection: Selection) -> None:
        self._frame, self._axes = frame, (selection.x, selection.y)
        self.layout = locate_frame(frame, x=selection.x, y=selection.y, crs=selection.crs)
        if selection.crs is not None and selection.x is None:
            self._doubt_crs()
        if selection.has_heights:
            self._read_heights(GEOMETRY_Z if selection.z is True else selection.z)
        placing = [*as_list(selection.by), *as_list(selection.time), selection.z]
        variables = selection.variables or [self._only_numeric_column(placing)]
        self.names = [name_of(given) for given in variables]
        self.steps, self.coords = {}, {}
        columns = [self._column(given, "the variable") for given in variables]
        self.values = [
            variable_of("site", column_numbers(column, f"Column {name!r}"))
            for column, name in zip(columns, self.names, strict=True)
        ]
        if selection.time is not None:
            column = self._column(selection.time, "time=")
            self.clock = times_of(column, column.name)
            self.times = variable_of("site", self.clock.values)

    def companion(self, given: Column, argument: str) -> xr.Variable:
        return variable_of("site", column_array(self._column(given, f"{argument}=")))

    def labels(self, given: Column, argument: str) -> pd.Series:
        return self._column(given, f"{argument}=")

    def descriptions(self) -> dict[Hashable, xr.Variable | None]:
        frame = self._frame
        names = [*frame.columns.tolist(), *filter(None, frame.index.names)]
        taken = {*self.names, *self._axes, frame.active_geometry_name}
        return {
            name: None for name, count in Counter(names).items() if count == 1 and name not in taken
        }

    def has(self, name: Hashable) -> bool:
        return (
            name in self._frame.columns
            or name in filter(None, self._frame.index.names)
            or (name == GEOMETRY_Z and self._has_z)
        )

    def areas(self) -> xr.Variable:
        return variable_of("site", polygon_areas(self._frame.geometry, self.layout.crs))

    def site_labels(self) -> pd.Index:
        return self._frame.index

    @cached_property
    def _has_z(self) -> bool:
        name = self._frame.active_geometry_name
        return name in self._frame.columns and bool(shapely.has_z(self._frame[name].array).any())

    def beside_input(self, result: xr.Dataset) -> Data:
        columns = {}
        for name, variable in result.data_vars.items():
            for number, label in enumerate(self.names):
                listed = "variable" in variable.dims
                values = variable.values[number] if listed else variable.values
                columns[f"{name}_{label}" if listed else str(name)] = values
        # Shapefiles and GeoPackages take names that differ only in case for the same.
        taken = {name.lower() for name in columns}
        clashes = {name: f"{name}_input" for name in self._frame if str(name).lower() in taken}
        return self._frame.rename(columns=clashes).assign(**columns)

    def _read_heights(self, given: Column) -> None:
        if given is GEOMETRY_Z and not self._has_z:
            likely = [name for name in self._frame.columns if is_vertical(name, None)]
            raise ValueError(
                "z=True takes the z of the points, and the geometry has none. Name the column of "
                f"heights or depths with z={f', perhaps {listing(likely)}' if likely else ''}."
            )
        column, name = self._column(given, "z="), name_of(given)
        if name is not None and name in self._axes:
            raise ValueError(f"z= names {name!r}, as x= or y= does. Give each coordinate once.")
        heights = column_numbers(column, f"z={name!r}")
        self.layout = with_heights(self.layout, name, variable_of("site", heights))

    def _doubt_crs(self) -> None:
        projected = self.layout.system.projected
        if projected and system_of(self._frame.crs).geographic and could_be_degrees(self.layout):
            warn(
                "crs= says that the coordinates are projected, but they are declared to be "
                "degrees, and look it. It converts nothing: to measure in that projection, give "
                "it as distance= instead."
            )

    def _column(self, given: Column, role: str) -> pd.Series:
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
        elif given == GEOMETRY_Z and self._has_z:
            column = pd.Series(
                shapely.get_z(self._frame.geometry.array), self._frame.index, name="z"
            )
        else:
            raise KeyError(f"No column {given!r}. {suggestion(given, self._frame.columns)}")
        if not isinstance(column, pd.Series):
            raise ValueError(f"Several columns are named {given!r}. Rename all but one.")
        return column

    def _only_numeric_column(self, by: list[Column]) -> Hashable:
        numeric = self._frame.select_dtypes("number").columns.difference(
            [*map(name_of, by)], sort=False
        )
        if len(numeric) != 1:
            raise ValueError(
                f"Name the column to use. The numeric ones: {listing(numeric) or 'none'}."
            )
        return numeric[0]
