"""Opening the data of a call as a field, if there is one to speak of."""

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xvario._checks import as_list
from xvario._fields.cubes import CubeField
from xvario._fields.dates import only_time
from xvario._fields.doubts import doubt_repeats
from xvario._fields.field import Field
from xvario._fields.frames import FrameField
from xvario._fields.long_table import LongTable, split_date_part
from xvario._fields.selection import Column, Data, Selection, name_of
from xvario._messages import listing, suggestion

_FILES = (".shp", ".gpkg", ".geojson", ".zip", ".parquet")


def open_field(data: Data, selection: Selection) -> Field:
    """The variables that the selection names, over their steps and sites."""
    if "xvario_format" in data.attrs and {"lag", "lag_x", "pair"} & set(getattr(data, "dims", ())):
        raise TypeError("This is a result of xvario already, and has no sites. Fit it or plot it.")
    if isinstance(data, xr.DataArray) and selection.variable is not None:
        raise TypeError(
            f"A DataArray takes no variable name, and got {selection.variable!r}. Leave it out; "
            "all other arguments go by keyword."
        )
    is_table = isinstance(data, pd.DataFrame)
    rows = _with_sites(FrameField(data, selection) if is_table else CubeField(data, selection))
    by, labels = as_list(selection.by), _region_labels(rows, selection)
    field = rows if selection.by is None else _with_sites(LongTable(rows, by, labels, not is_table))
    if selection.time is None:
        doubt_repeats(rows, by, labels, pooled=selection.pool is not None)
    return field


def with_time(data: Data, selection: Selection) -> Selection:
    """The selection with its time named, for a method whose pairs cross time."""
    if selection.time is not None:
        return selection
    variables, taken = [*map(name_of, selection.variables)], [*map(name_of, as_list(selection.by))]
    return replace(selection, time=only_time(data, variables, taken))


def _region_labels(field: Field, selection: Selection) -> Column | None:
    regions = selection.regions
    names_file = isinstance(regions, str | Path) and Path(regions).suffix in _FILES
    if names_file and not field.has(str(regions)):
        raise TypeError(
            f"regions= takes polygons, not a file. Give geopandas.read_file({str(regions)!r})."
        )
    return None if selection.has_polygons else regions


def _with_sites(field: Field) -> Field:
    """The field itself, or an error if it has too few sites or no steps."""
    if empty := [dim for dim, size in field.steps.items() if size == 0]:
        raise ValueError(f"The data are empty along {listing(empty)}. Check the selection.")
    has_x, has_y = np.isfinite(field.layout.x), np.isfinite(field.layout.y)
    placed = has_x.sum() * has_y.sum() if has_x.shape != has_y.shape else (has_x & has_y).sum()
    if placed < 2 and not (placed and field.layout.size > field.layout.plan.size):
        raise ValueError(
            f"There is {'only one site' if placed else 'no site'} with a place, and a variogram "
            "needs pairs of points. Check the selection and the geometry."
        )
    return field


def pools_regions(field: Field, selection: Selection) -> bool:
    """Whether ``pool=`` names the regions. A dimension of steps that has the name comes first."""
    named = any(isinstance(dim, str) and dim == "region" for dim in as_list(selection.pool))
    return named and selection.regions is not None and "region" not in field.steps


def pooled_dims(field: Field, selection: Selection) -> list[Hashable]:
    """The dimensions of steps that ``pool=`` names, checked."""
    pooled = as_list(selection.pool)
    if pools_regions(field, selection):
        pooled = [dim for dim in pooled if dim != "region"]
    if isinstance(field, LongTable):
        # by="Date.year" makes the dimension "year", which may be pooled under either name.
        pooled = [split_date_part(field.has, dim)[1] or dim for dim in pooled]
    for dim in pooled:
        if dim not in field.steps:
            remedy = suggestion(dim, field.steps) if field.steps else "A table gets them from by=."
            if dim == "region":
                remedy = "Give regions= too."
            elif "." in str(dim):
                remedy = f"Use groupby({dim!r}).map(...), and pool the time within each group."
            raise ValueError(f"pool={dim!r} is no dimension of steps. {remedy}")
    # The axis of a record comes last, and is always pooled.
    axis = as_list(time_axis(field))
    return list(dict.fromkeys([*(dim for dim in pooled if dim not in axis), *axis]))


def time_axis(field: Field) -> Hashable | None:
    """The dimension of steps along which pairs cross time, unless each site has its own time."""
    times = field.times
    if times is None or times.ndim != 1 or times.dims[0] not in field.steps:
        return None
    return times.dims[0]
