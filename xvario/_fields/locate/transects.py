"""Sites along a single axis."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from xvario._fields.locate.coordinates import read_axis
from xvario._fields.locate.grid_mappings import declared_system
from xvario._fields.locate.layout import Layout, place
from xvario._fields.locate.roles import Kind, is_identity, is_vertical
from xvario._fields.locate.source import Source
from xvario._fields.locate.systems import UNKNOWN, System, true_degrees
from xvario._fields.times import times_of
from xvario._messages import warn
from xvario._space.units import is_blank

_DISTANCES = re.compile("dist|chain|along|offset|position|length", re.I)


def locate_transect(source: Source, name: Hashable) -> Layout:
    """A line along x, at y = 0."""
    variable, role = source.variables[name], source.role(name)
    if variable.ndim != 1:
        raise ValueError(
            f"x={name!r} has {variable.ndim} dimensions, and the axis of a transect has one. "
            "Give y= too."
        )
    system = source.given or UNKNOWN
    if not source.given and role and role.kind is Kind.PLANAR:
        # With no y an axis of a map has no place on it, but keeps its unit.
        declared = declared_system(source, name)
        system = UNKNOWN if declared.geographic else replace(declared, crs=None)
    axis, units = read_axis(variable, name, system)
    x = axis.values
    return place(axis.dims, x, np.zeros_like(x), system, units=units, gridded=True)


def locate_series(source: Source, name: Hashable) -> Layout:
    """A transect in time."""
    variable = source.variables[name]
    times = times_of(variable.values, name, variable.attrs)
    return Layout(
        variable.dims, times.values, np.zeros(variable.size), units=times.units, gridded=True
    )


def locate_lone_axis(source: Source, name: Hashable, found: System) -> Layout:
    """An axis that no user named, and that may be an angle."""
    role = source.role(name)
    if not role:
        _doubt_index(source, name)
    if not role or (role.kind is Kind.PLANAR and not found.geographic):
        return locate_transect(source, name)
    if role.axis == "x" or role.kind is Kind.ROTATED or found.rotated:
        raise ValueError(
            f"{name!r} is an angle, whose length is unknown without the other coordinate. Add "
            f"that, as in .assign_coords(lat=45), or pass x={name!r} to measure in degrees."
        )
    # A zonal mean: every meridian gives the same distances.
    system = source.given or true_degrees(found)
    axis, _ = read_axis(source.variables[name], name, system)
    return place(axis.dims, np.zeros_like(axis.values), axis.values, system, gridded=True)


def _doubt_index(source: Source, name: Hashable) -> None:
    """Warn if the axis seems to number the sites, rather than to measure along them."""
    variable = source.variables[name]
    if not is_blank(variable.attrs.get("units")) or is_vertical(name, variable):
        return
    values = variable.values
    counts_up = np.isin(values[:1], (0, 1)).all() and (np.diff(values) == 1).all()
    numbered = variable.dtype.kind in "iu" or counts_up
    if (numbered or is_identity(name, variable)) and not _DISTANCES.search(str(name)):
        array = "t" if source.array.name is None else source.array.name
        remedy = (
            f"If its Dataset holds the positions, call ds.vario.variogram({array!r}) on that."
            if source.dataset is None
            else "If other variables hold the positions, name them with x= and y=."
        )
        warn(
            f"{source.title} has no positions, so lags are measured along {name!r}, which looks "
            f"like an index. {remedy} If it is a distance, pass x={name!r}."
        )
