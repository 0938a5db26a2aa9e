"""The third coordinate: which one ``z=`` means, which way it counts, and in what unit."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xvario._fields.locate.layout import Heights, Layout
from xvario._fields.locate.roles import is_vertical
from xvario._fields.locate.source import Source
from xvario._messages import listing
from xvario._space.units import duration_unit, is_blank, known_unit, metres_per, usual_unit

_DEPTH = re.compile(".*depth.*", re.I)
_PRESSURE = re.compile(r"(.*[ _])?(pres|pressure|plev|isobaric\w*)([ _(\[].*)?", re.I)
_HEIGHT = re.compile(r"z|(.*[ _])?(height|altitude|elevation|elev)([ _(\[].*)?", re.I)
#: The last word of a name such as "depth_cm" or "Depth (ft)".
_UNIT_IN_NAME = re.compile(r".+[ _(\[]([a-z]+)[)\]]?", re.I)
#: The name by which the z of a GeoDataFrame's points can be used as a column.
GEOMETRY_Z = "geometry.z"


def vertical_coordinate(source: Source) -> Hashable:
    """The one coordinate that CF's attributes, or else its name, mark as vertical."""
    variables = {name: each for name, each in source.aligned.items() if name != source.array.name}
    declared = [name for name, each in variables.items() if is_vertical("", each)]
    named = [
        name
        for name, each in variables.items()
        if name in source.coordinates and each.ndim
        if any(_DEPTH.fullmatch(word) or _HEIGHT.fullmatch(word) for word in _words(name, each))
    ]
    for found in [name for name in declared if name in source.coordinates], named, declared:
        found = [name for name in found if variables[name].ndim] or found
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(f"Each of {listing(found)} could be vertical. Name one with z=.")
    raise ValueError(
        f"z=True finds no vertical axis for {source.title}, which lies along "
        f"{listing(source.array.dims)}. Name the coordinate of heights or depths with z=."
    )


def with_heights(layout: Layout, name: Hashable, heights: xr.Variable) -> Layout:
    """The layout in three dimensions.

    A grid under an axis of levels becomes a voxel grid. Anything else becomes points, one for each
    element of the dimensions that the positions and the heights have between them.
    """
    if duration_unit(layout.units):
        raise ValueError("The lags of this series are times, so it has no heights. Leave z= out.")
    along_itself = not layout.y.any() and np.array_equal(layout.x, heights.values, equal_nan=True)
    if along_itself or name in (layout.names or ()):
        raise ValueError(
            f"{name!r} places the sites already, and z= would count it twice. Leave z= out for one "
            "profile or a section, or name the horizontal coordinates with x= and y=."
        )
    metres, down = _unit(layout, name, heights.attrs), _counts_down(layout, name, heights)
    more = [dim for dim in heights.dims if dim not in layout.dims]
    dims = (*more, *layout.dims)
    values = np.asarray(heights.set_dims(dims).values)
    values = values if values.dtype == np.float32 else values.astype(float)
    if not (placed := np.isfinite(values)).any():
        raise ValueError(f"Every height in z={name!r} is missing. Name another, or leave z= out.")
    z = Heights(name, np.where(placed, values, np.nan), metres, down)
    levels = heights.ndim == len(more) <= 1 and np.unique(values[placed]).size == values.size
    if layout.gridded and levels and layout.size > 1:
        return replace(layout, dims=dims, z=z)
    x, y, values = np.broadcast_arrays(layout.x, layout.y, z.values)
    return replace(layout.as_points(dims, x, y), z=z._replace(values=values))


def _words(name: Hashable, variable: xr.Variable) -> tuple[str, str]:
    return str(name), str(variable.attrs.get("standard_name", ""))


def _counts_down(layout: Layout, name: Hashable, heights: xr.Variable) -> bool:
    if (positive := str(heights.attrs.get("positive", "")).strip().lower()) in ("up", "down"):
        return positive == "down"
    if name == GEOMETRY_Z:
        return (layout.crs_height or 0) < 0
    return any(map(_DEPTH.fullmatch, _words(name, heights)))


def _unit(layout: Layout, name: Hashable, attrs: Mapping[Hashable, Any]) -> float | None:
    """The metres in a unit of height: its own, the CRS's vertical one, or the horizontal one."""
    units, in_name = attrs.get("units"), _UNIT_IN_NAME.fullmatch(str(name))
    # A level's number or a sigma coordinate has the unit 1.
    declared = not is_blank(units) or str(units).strip() == "1"
    if own := known_unit(units) if declared else in_name and usual_unit(in_name[1]):
        return metres_per(own)
    if declared or _PRESSURE.fullmatch(str(name)):
        raise ValueError(
            f"z={name!r} is {f'in {units!r}' if declared else 'a pressure'}, which is no length. "
            "Give heights or depths as z=, or leave z= out for a variogram of each level."
        )
    if layout.crs_height or layout.geographic:
        return abs(layout.crs_height or 1.0)
    return layout.metres
