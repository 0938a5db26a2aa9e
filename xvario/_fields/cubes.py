"""A Dataset or DataArray as a field."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS

from xvario._checks import as_list
from xvario._fields.areas import areas_of_cells
from xvario._fields.dates import holds_dates, times_of
from xvario._fields.field import Field
from xvario._fields.locate import locate_array, spatial_variables
from xvario._fields.locate.heights import GEOMETRY_Z, vertical_coordinate, with_heights
from xvario._fields.locate.roles import is_identity, is_time, is_vertical
from xvario._fields.locate.source import Source, find_geometry
from xvario._fields.locate.unstructured import with_own_positions
from xvario._fields.long_table import split_date_part
from xvario._fields.selection import Column, Selection, name_of
from xvario._fields.stored.decoding import decoded
from xvario._fields.values import numeric, variable_of, without_quantities
from xvario._messages import listing, suggestion, warn

#: The ``cf_role`` with which `xvario.read` marks a second name for a raster's band.
ALIAS = "alias"
#: Attributes by which a variable tells where its sites are.
_PLACING = ("grid_mapping", "mesh", "location", "crs", "transform")


class CubeField(Field):
    """Every dimension that does not place the sites is a step."""

    def __init__(self, data: xr.Dataset | xr.DataArray, selection: Selection) -> None:
        variables, by, crs = selection.variables, as_list(selection.by), selection.crs
        self._data = data = _uncompressed(data, variables)
        self._dataset, self._given_crs = data if isinstance(data, xr.Dataset) else None, crs
        if isinstance(data, xr.DataArray):
            variables = [data, *variables]
        elif not variables:
            variables = [_only(data, selection)]
        arrays = [self._look_up(given, "the variable") for given in variables]
        self._first, self._arrays = arrays[0], arrays[:1]
        self._source = Source(self._first, self._dataset)
        split = bool(by) or selection.time is not None
        self.layout = locate_array(
            self._first, self._dataset, x=selection.x, y=selection.y, crs=crs, split=split
        )
        for given in by:
            if not self._widen(split_date_part(self.has, given)[0], "by="):
                raise TypeError(
                    "by= splits rows, tracks and swaths into steps. Here every dimension that is "
                    "not spatial is a step already; for groups of steps use groupby(...).map(...) "
                    "with pool=."
                )
        if selection.time is not None:
            self._widen(selection.time, "time=")
        if selection.has_heights:
            self.layout = with_heights(self.layout, *self._heights(selection.z))
        for array in arrays[1:]:
            self._arrays.append(self._beside_first(array))
        arrays, self.names = self._arrays, [array.name for array in arrays]
        self.values = [
            numeric(decoded(each.variable, each.name), f"Variable {each.name!r}") for each in arrays
        ]
        sizes = {dim: size for array in arrays for dim, size in array.sizes.items()}
        self.steps = {dim: size for dim, size in sizes.items() if dim not in self.layout.dims}
        self.coords = _step_coordinates(arrays, self.steps)
        if selection.time is None:
            self._doubt_steps()
        else:
            self._read_times(selection.time)

    def companion(self, given: Column, argument: str) -> xr.Variable:
        array = _align(self._look_up(given, f"{argument}="), self._arrays)
        if extra := set(array.dims) - {*self.steps, *self.layout.dims}:
            raise ValueError(
                f"{argument}= has the dimension {listing(extra)}, which the variable lacks. "
                "If that is a step, select one with isel(); if it is another grid's, rename it and "
                "use reindex_like(data, method='nearest')."
            )
        return decoded(array.variable, array.name)

    def labels(self, given: Column, argument: str) -> pd.Series:
        labels = self.companion(given, argument)
        labels = labels.squeeze([dim for dim in self.steps if labels.sizes.get(dim) == 1])
        if changing := [dim for dim in labels.dims if dim in self.steps]:
            raise ValueError(
                f"{argument}= changes along {listing(changing)}, but every step has the same "
                f"{argument}. Select one step of the labels with isel()."
            )
        values = np.asarray(labels.set_dims(self.layout.sizes).values).ravel()
        return pd.Series(values, name=name_of(given))

    def descriptions(self) -> dict[Hashable, xr.Variable | None]:
        """Of the data variables, only those that tell a time, depth or station are read."""
        source, taken = self._source, {*self.names, *(self.layout.names or ())}
        return {
            name: variable
            for name, variable in source.aligned.items()
            if variable.ndim and set(variable.dims) <= set(self.layout.dims) and name not in taken
            if name in source.coordinates
            or any(tells(name, variable) for tells in (is_time, is_vertical, is_identity))
        }

    def has(self, name: Hashable) -> bool:
        known = self._data.coords if self._dataset is None else self._dataset.variables
        return name in known or name in self._data.dims

    def areas(self) -> xr.Variable:
        return areas_of_cells(self._source, self.layout.plan)

    def site_labels(self) -> pd.Index:
        along = [c for c in self._first.coords.values() if c.dims == self.layout.dims]
        labels = [c for c in along if c.dims == (c.name,)]
        labels += [c for c in along if c.attrs.get("cf_role") == "timeseries_id"]
        return labels[0].to_index() if labels else pd.RangeIndex(self.layout.size)

    def beside_input(self, result: xr.Dataset) -> xr.Dataset:
        placing = {**self._first.encoding, **self._first.attrs}
        # The CRS that lengths were measured in must not pass for that of the coordinates.
        result.attrs.pop("crs", None)
        if self._given_crs is not None:
            placing = {**placing, "crs": CRS.from_user_input(self._given_crs).to_wkt()}
            placing.pop("grid_mapping", None)
        elif self._dataset is not None and "crs" in self._dataset.attrs:
            placing.setdefault("crs", self._dataset.attrs["crs"])
        for variable in result.data_vars.values():
            variable.attrs |= {key: placing[key] for key in _PLACING if key in placing}
        own = self._first.coords.to_dataset().assign_coords(self._describing_variables())
        own = own.drop_vars(
            [name for name in own.variables if name in result.variables and name not in own.indexes]
        )
        result = result.assign_coords(own.coords).transpose(..., *self._first.dims)
        lazy = any(each.chunks for each in own.variables.values())
        return result.unify_chunks() if lazy else result

    def _widen(self, given: Column, role: str) -> bool:
        """Make the sites points if ``given`` differs between them, as a swath's time can.

        Any other dimension of ``given`` then places the sites too. Return whether this was done.
        """
        layout, key = self.layout, self._look_up(given, role)
        is_axis = key.ndim == 1 and layout.x.shape != layout.y.shape
        if is_axis or not set(key.dims) & set(layout.dims):
            return False
        more = [dim for dim in key.dims if dim not in layout.dims and dim in self._first.dims]
        shape = (*(self._first.sizes[dim] for dim in more), *layout.shape)
        x, y = np.broadcast_to(layout.x, shape), np.broadcast_to(layout.y, shape)
        self.layout = layout.as_points((*more, *layout.dims), x, y)
        return True

    def _heights(self, given: bool | Column) -> tuple[Hashable, xr.Variable]:
        if given is True and (name := find_geometry(self._source)) is not None:
            shapes = self._source.variables[name]
            if shapely.has_z(shapes.values).any():
                return GEOMETRY_Z, variable_of(shapes.dims, shapely.get_z(shapes.values))
        given = vertical_coordinate(self._source) if given is True else given
        if isinstance(given, Hashable):
            self._source.named(given, "z")
        array = _align(self._look_up(given, "z="), self._arrays)
        if extra := set(array.dims) - set(self._first.dims):
            raise ValueError(
                f"z= has the dimension {listing(extra)}, which the variable lacks. Select one step "
                "of it with isel()."
            )
        return array.name, numeric(decoded(array.variable, array.name), f"z={array.name!r}")

    def _read_times(self, given: Column) -> None:
        times, name = self.companion(given, "time"), name_of(given)
        along_sites = set(times.dims) <= set(self.layout.dims) and not self.layout.gridded
        if not along_sites and (times.ndim > 1 or not set(times.dims) <= set(self.steps)):
            raise ValueError(
                f"time={name!r} lies along {listing(times.dims)}. It must lie along one dimension "
                "that does not place the sites: select one step of any other."
            )
        self.clock = times_of(np.asarray(times.values).ravel(), name, times.attrs)
        self.times = variable_of(times.dims, self.clock.values.reshape(times.shape))

    def _doubt_steps(self) -> None:
        """Warn if a dimension only counts visits, and each station has its own times along it."""
        for name, variable in () if self.layout.gridded else self._source.aligned.items():
            counted = [dim for dim in variable.dims if dim in self.steps and dim not in self.coords]
            if counted and set(variable.dims) >= set(self.layout.dims) and holds_dates(variable):
                first = variable.isel(dict.fromkeys(set(variable.dims) & set(self.steps), 0))
                if pd.Series(first.values.ravel()).nunique() > 1:
                    warn(
                        f"Each site has its own {name!r} along {listing(counted)}, so the pairs of "
                        f"one step are of different times. To pair equal ones, pass by={name!r}."
                    )
                    return

    def _describing_variables(self) -> dict[Hashable, xr.Variable]:
        """Grid mappings and coordinates that the Dataset holds as data variables."""
        if self._dataset is None:
            return {}
        fields = {*spatial_variables(self._dataset), *self.names}
        return {
            name: array.variable
            for name, array in self._dataset.data_vars.items()
            if name not in fields and set(array.dims) <= set(self.layout.dims)
            if array.attrs.get("cf_role") != ALIAS
        }

    def _look_up(self, given: Column, role: str) -> xr.DataArray:
        if isinstance(given, xr.DataArray):
            return without_quantities(given)
        if not isinstance(given, Hashable):
            raise TypeError(
                f"A {type(given).__name__} will not do for {role}. Give a name or a DataArray."
            )
        if not self.has(given):
            known = self._data.coords if self._dataset is None else self._dataset.data_vars
            raise KeyError(f"No variable {given!r}. {suggestion(given, known)}")
        return self._data[given]

    def _beside_first(self, array: xr.DataArray) -> xr.DataArray:
        if not set(self.layout.dims) <= set(array.dims):
            raise ValueError(
                f"{array.name!r} does not lie along {listing(self.layout.dims)} as "
                f"{self._first.name!r} does. Take them one by one."
            )
        return _align(array, self._arrays)


def _uncompressed(
    data: xr.Dataset | xr.DataArray, variables: list[Column]
) -> xr.Dataset | xr.DataArray:
    """The data without pint's quantities, and with gathered or ragged values laid out."""
    if isinstance(data, xr.DataArray):
        return without_quantities(data)
    arrays = [
        data.variables.get(each) if isinstance(each, Hashable) else each for each in variables
    ]
    dims = {dim for array in arrays for dim in getattr(array, "dims", ())}
    return with_own_positions(without_quantities(data), dims if variables else set(data.dims))


def _only(dataset: xr.Dataset, selection: Selection) -> Hashable:
    names = spatial_variables(dataset, x=selection.x, y=selection.y)
    names = names or [name for name, array in dataset.data_vars.items() if array.ndim]
    if len(names) != 1:
        raise ValueError(f"Name the variable to use. The candidates: {listing(names) or 'none'}.")
    return names[0]


def _step_coordinates(arrays: list[xr.DataArray], steps: dict[Hashable, int]) -> xr.Coordinates:
    """The coordinates that describe the steps, and so belong on a result."""
    kept = xr.Dataset()
    for array in reversed(arrays):
        spatial = [
            name
            for name, coordinate in array.coords.variables.items()
            if not set(coordinate.dims) <= set(steps)
            or "crs_wkt" in coordinate.attrs
            or (name in steps and not coordinate.ndim)
        ]
        if len(spatial) < len(array.coords):
            kept = kept.assign_coords(array.drop_vars(spatial).coords).compute().copy()
    for coordinate in kept.variables.values():
        coordinate.attrs.pop("bounds", None)
        coordinate.encoding.pop("bounds", None)
    return kept.coords


def _align(array: xr.DataArray, leaders: list[xr.DataArray]) -> xr.DataArray:
    """The array in the order of the leaders, so that no value lands on another's site or step."""
    for leader in leaders:
        for dim in set(array.dims) & set(leader.dims):
            own, wanted = array.indexes.get(dim), leader.indexes.get(dim)
            if own is None or wanted is None or own.equals(wanted):
                covers = array.sizes[dim] == leader.sizes[dim]
            else:
                positions = own.get_indexer(wanted) if own.is_unique else np.array([-1])
                covers = -1 not in positions
                array = array.isel({dim: positions}) if covers else array
            if not covers:
                raise ValueError(
                    f"The array {array.name!r} does not cover the variable's {dim!r}. Bring it "
                    "onto the same coordinates, for example with reindex_like(data, "
                    "method='nearest'), after giving both the same range of longitudes."
                )
        _compare_unindexed(array, leader)
    return array


def _compare_unindexed(array: xr.DataArray, leader: xr.DataArray) -> None:
    """Refuse sites in another order, which without an index only their coordinates can show."""
    unindexed = set(array.dims) - (set(array.indexes) & set(leader.indexes))
    for name in set(array.coords) & set(leader.coords):
        own, theirs = array.coords.variables[name], leader.coords.variables[name]
        floats = own.dtype.kind == theirs.dtype.kind == "f"
        if floats and own.ndim and set(own.dims) == set(theirs.dims) <= unindexed:
            ours = own.transpose(*theirs.dims).values
            rounding = 1e-6 * np.nanmax(np.abs(ours), initial=0)
            if not np.allclose(ours, theirs.values, rtol=0, atol=rounding, equal_nan=True):
                raise ValueError(
                    f"The array {array.name!r} has another {name!r} than the variable, so its "
                    "sites differ or are in another order. Sort both alike."
                )
