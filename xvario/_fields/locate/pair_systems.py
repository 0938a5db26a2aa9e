"""The system that two coordinates are in, which need not be the one that the file declares."""

from collections.abc import Hashable

from xvario._fields.locate.mappings import declared_system, named_mappings
from xvario._fields.locate.placing import beyond
from xvario._fields.locate.reading import read_floats
from xvario._fields.locate.roles import Evidence, Kind, role_of
from xvario._fields.locate.source import Source
from xvario._fields.locate.systems import UNKNOWN, System, true_degrees
from xvario._messages import listing
from xvario._space.units import known_unit


def system_of_pair(source: Source, x: Hashable, y: Hashable) -> System:
    declared = declared_system(source, x)
    east, north = source.variables[x], source.variables[y]
    roles = [role for role in (role_of(x, east.attrs), role_of(y, north.attrs)) if role]
    kinds = [role.kind for role in roles]
    degrees = kinds == [Kind.GEOGRAPHIC, Kind.GEOGRAPHIC]
    on_axes = east.ndim == north.ndim == 1 and east.dims != north.dims
    if not declared.rotated:
        _require_pole(source, y, Kind.ROTATED in kinds, degrees and not on_axes)
    if not degrees:
        lengths = known_unit(east.attrs.get("units")) is not None
        return UNKNOWN if lengths and declared.geographic else declared
    if [role.axis for role in roles] != ["x", "y"]:
        raise ValueError(f"x={x!r} must be a longitude and y={y!r} a latitude. Are they swapped?")
    if declared.rotated and on_axes:
        raise ValueError(
            f"{x!r} and {y!r} look like true longitude and latitude, but the grid mapping has a "
            "rotated pole. If they are true, pass crs='EPSG:4326'; if they are rotated, set their "
            "standard_name to 'grid_longitude' and 'grid_latitude'."
        )
    may_be_misnamed = declared.projected and roles[1].evidence < Evidence.ATTRIBUTE
    if may_be_misnamed and beyond(read_floats(north, y), 90):
        return declared
    return true_degrees(declared)


def _require_pole(source: Source, y: Hashable, rotated: bool, true_degrees_given: bool) -> None:
    """Refuse rotated coordinates, which would pass for true ones and turn every direction."""
    lost = [name for name in named_mappings(source.array.variable) if name not in source.variables]
    if not rotated and any("rotated" in str(name).lower() for name in lost):
        # Some files declare true degrees and leave them full of fill values.
        rotated = not true_degrees_given or beyond(source.variables[y].values, 90)
    if rotated:
        raise ValueError(
            f"The grid has a rotated pole, but {source.title} does not carry the grid mapping"
            f"{f' {listing(lost)}' if lost else ''} that says where it is. Call .vario on the "
            "Dataset, open the file with decode_coords='all', or pass crs=."
        )
