"""The values of coordinates: decoded, and converted from the unit that they declare."""

import math
import re
from collections.abc import Hashable

import numpy as np
from xarray import Variable

from xvario._arrays import Array
from xvario._fields.locate.layout import Pair, beyond
from xvario._fields.locate.roles import Kind, role_of
from xvario._fields.locate.source import Source
from xvario._fields.locate.systems import System
from xvario._fields.stored.decoding import decoded
from xvario._messages import warn
from xvario._space.units import degrees_per, is_blank, known_unit, metres_per, usual_unit

_MULTIPLE = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)\s*([a-z]+)", re.I)
#: MPAS keeps these in radians, and its older files do not say so.
_IN_RADIANS = re.compile(r"(lon|lat)(Cell|Edge|Vertex)")
#: No map of the Earth has a coordinate of more metres than this.
_WIDEST_MAP = 1e8
_STALE = "If arithmetic has converted it already, correct its units attribute."


def read_floats(variable: Variable, name: Hashable) -> Array:
    """Decoded values as float64, or as float32 if they are, which tells how coarse they are."""
    if _was_shifted(variable, name):
        attrs = {key: value for key, value in variable.attrs.items() if "valid_" not in str(key)}
        variable = Variable(variable.dims, variable.values, attrs, variable.encoding)
    values = np.asarray(decoded(variable, name).values)
    single = values.dtype.kind == "f" and values.dtype.itemsize <= 4
    return values.astype(np.float32 if single else np.float64, copy=False)


def _was_shifted(variable: Variable, name: Hashable) -> bool:
    """Whether these may be longitudes that were moved by 360°, and kept their old valid range."""
    if not any("valid_" in str(key) for key in variable.attrs):
        return False
    role = role_of(name, variable.attrs)
    changed = "dtype" not in variable.encoding or variable.dims == (name,)
    longitude = role is not None and role[:2] == (Kind.GEOGRAPHIC, "x")
    return longitude and changed and not beyond(variable.values, 360)


def read_pair(source: Source, names: Pair, system: System) -> tuple[Variable, Variable, str | None]:
    """Both coordinates in memory and in one unit, and its symbol if they declare a length."""
    pair = [source.variables[name] for name in names]
    if all(_IN_RADIANS.fullmatch(str(name)) for name in names) and not (
        beyond(pair[0].values, 6.3) or beyond(pair[1].values, 1.6)
    ):
        pair = [
            Variable(each.dims, each.values, {"units": "radian", **each.attrs}) for each in pair
        ]
    (x, x_unit), (y, y_unit) = map(read_axis, pair, names, [system] * 2)
    if x_unit and y_unit and x_unit != y_unit:
        y = y * (metres_per(y_unit) / metres_per(x_unit))
    return x, y, x_unit or y_unit


def read_axis(variable: Variable, name: Hashable, system: System) -> tuple[Variable, str | None]:
    """A coordinate in memory, in the unit of ``system`` or in the length unit that is returned."""
    values, units = read_floats(variable, name), str(variable.attrs.get("units", "")).strip()
    if is_blank(units):
        scale, unit = 1.0, None
    elif system.geographic:
        scale, unit = _angle_scale(values, name, units, system), None
    else:
        scale, unit = _length_scale(values, name, units, system)
    return Variable(variable.dims, values if scale == 1 else values * scale, fastpath=True), unit


def _angle_scale(values: Array, name: Hashable, units: str, system: System) -> float:
    degrees = degrees_per(units)
    if degrees is None:
        if not (known_unit(units) or "deg" in units.lower()):
            warn(f"The unit {units!r} of {name!r} is not understood, and is taken for degrees.")
        return 1.0
    if degrees > 1 and beyond(values, 720 / degrees):
        raise ValueError(f"{name!r} is marked as {units}, but is too large for that. {_STALE}")
    # Libraries write "degrees_east" on the axes of every geographic CRS, even one in grads.
    if abs(degrees) == 1:
        return 1.0 if system.axes[0] == "west" else degrees
    return degrees / (system.unit_size or 1.0)


def _length_scale(
    values: Array, name: Hashable, units: str, system: System
) -> tuple[float, str | None]:
    multiple = _MULTIPLE.fullmatch(units)
    scale, unit = (float(multiple[1]), multiple[2]) if multiple else (1.0, units)
    symbol = known_unit(unit)
    if system.unit_size is None:
        return (scale, symbol) if symbol else (1.0, None)
    if symbol is None:
        return _scan_angle_scale(values, name, units, system), None
    metres = scale * metres_per(symbol)
    # pyproj writes a CRS's own feet as "0.3048 metre".
    if math.isclose(metres, system.unit_size, rel_tol=1e-5 if multiple else 1e-9):
        return 1.0, None
    if beyond(values, _WIDEST_MAP / metres):
        raise ValueError(f"{name!r} is marked as {units}, but no map is that large. {_STALE}")
    return (scale, symbol) if usual_unit(symbol) else (metres / system.unit_size, None)


def _scan_angle_scale(values: Array, name: Hashable, units: str, system: System) -> float:
    """The factor from a geostationary satellite's scan angles to its map. Refuse other angles."""
    degrees = degrees_per(units)
    parameters = system.crs.to_cf() if system.crs and degrees else {}
    height = parameters.get("perspective_point_height")
    if degrees and height:
        if beyond(values, 90 / degrees):
            raise ValueError(f"{name!r} is in {units}, but no scan angle is that large. {_STALE}")
        return math.radians(degrees) * height / (system.unit_size or 1.0)
    # Reprojection leaves the attributes of longitude and latitude on axes that are lengths now.
    if degrees == 1 and beyond(values, 360):
        return 1.0
    raise ValueError(
        f"The unit {units!r} of {name!r} is no length, but the CRS is a projection in lengths. "
        "Correct its units attribute, or pass the right crs=."
    )
