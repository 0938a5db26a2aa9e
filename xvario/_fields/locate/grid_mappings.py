"""The CRS that an xarray object declares, and the one that a pair of its coordinates is in."""

import json
import re
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from xarray import Variable

from xvario._fields.locate.compressed import is_healpix
from xvario._fields.locate.coordinates import read_floats
from xvario._fields.locate.layout import beyond
from xvario._fields.locate.roles import Evidence, Kind, role_of
from xvario._fields.locate.source import Source, metadata
from xvario._fields.locate.systems import UNKNOWN, System, system_of, true_degrees
from xvario._messages import listing, warn
from xvario._space.units import known_unit, metres_per

_MAPPING_KEYS = ("grid_mapping_name", "crs_wkt", "spatial_ref")
_CRS_KEYS = (
    *("crs", "crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "epsg"),
    *("proj4", "proj4_params", "proj4string", "proj4text", "pyproj_srs"),
)


def declared_system(source: Source, coordinate: Hashable = None) -> System:
    """The system of the grid mapping, or else of an attribute of the array or its Dataset.

    Where several mappings are named, it is that of ``coordinate``.
    """
    if found := {name: _read_mapping(source, name) for name in mapping_names(source, coordinate)}:
        return _only(found, source)
    for owner in (source.array, source.dataset):
        if owner is not None and (crs := _crs_attribute(owner.attrs)) is not None:
            return _read_attribute(crs)
    return UNKNOWN


def mapping_names(source: Source, coordinate: Hashable = None) -> list[Hashable]:
    """The grid mapping that the array names; failing that, all those at hand."""
    named = named_mappings(source.array.variable)
    serving = [name for name, served in named.items() if coordinate in served]
    if not serving and coordinate is None:
        serving = [name for name, served in named.items() if set(served) <= set(source.variables)]
    if present := [name for name in serving or named if name in source.variables]:
        return present[:1]
    if serving and named[serving[0]]:
        return []
    # Arithmetic drops the attribute, and keeps the coordinate.
    attached = [name for name, variable in source.coordinates.items() if is_mapping(variable)]
    if attached or named:
        return attached
    return [name for name, variable in source.variables.items() if is_mapping(variable)]


def named_mappings(variable: Variable) -> dict[Hashable, list[str]]:
    """The names in ``grid_mapping``, each with the coordinates that its long form lists.

    >>> named_mappings(Variable((), 0, {"grid_mapping": "wgs: lat lon osgb: x y"}))
    {'wgs': ['lat', 'lon'], 'osgb': ['x', 'y']}
    """
    short, *long = re.split(r"(\S+?)\s*:", str(metadata(variable, "grid_mapping") or ""))
    served: dict[Hashable, list[str]] = {name: [] for name in short.split()}
    return served | {name: text.split() for name, text in zip(long[::2], long[1::2], strict=True)}


def is_mapping(variable: Variable) -> bool:
    return any(key in variable.attrs for key in _MAPPING_KEYS) and (
        variable.size == 1 or "grid_mapping_name" in variable.attrs
    )


def _only(found: dict[Hashable, System], source: Source) -> System:
    first, *others = found.values()
    if any(other.crs != first.crs for other in others):
        raise ValueError(
            f"The grid mappings {listing(found)} differ, and {source.title} names none of them. "
            "Set its grid_mapping attribute, or pass crs=."
        )
    return first


def _read_mapping(source: Source, name: Hashable) -> System:
    attrs = source.variables[name].attrs
    if is_healpix(source.variables[name]):
        attrs = {**attrs, "grid_mapping_name": "latitude_longitude"}
    if any(key in attrs for key in _MAPPING_KEYS):
        try:
            return system_of(_from_cf(_as_json(_offsets_in_metres(attrs, source))))
        except (CRSError, KeyError, TypeError) as error:
            if _crs_attribute(attrs) is None:
                warn(f"The grid mapping {name!r} is unreadable ({error!r}), so unused. Pass crs=.")
                return UNKNOWN
    crs = _crs_attribute(attrs)
    return UNKNOWN if crs is None else _read_attribute(crs)


def _offsets_in_metres(attrs: Mapping[Hashable, Any], source: Source) -> dict[Hashable, Any]:
    """CF gives the false origin in the unit of the axes, and pyproj reads it as metres."""
    offsets = {key: attrs[key] for key in ("false_easting", "false_northing") if key in attrs}
    for name, variable in source.aligned.items():
        role, unit = role_of(name, variable.attrs), known_unit(variable.attrs.get("units"))
        if role and role.kind is Kind.PLANAR and unit:
            scale = metres_per(unit)
            return {**attrs, **{key: np.float64(value) * scale for key, value in offsets.items()}}
    return dict(attrs)


def _as_json(attrs: Mapping[Hashable, Any]) -> str:
    return json.dumps(attrs, default=lambda value: getattr(value, "tolist", value.__str__)())


@lru_cache(maxsize=64)
def _from_cf(attrs: str) -> CRS:
    return CRS.from_cf(json.loads(attrs))


def _crs_attribute(attrs: Mapping[Hashable, Any]) -> Any:
    return next((attrs[key] for key in _CRS_KEYS if attrs.get(key) is not None), None)


def _read_attribute(crs: Any) -> System:
    try:
        return system_of(crs.item() if isinstance(crs, np.generic) else crs)
    except ValueError as error:
        if not isinstance(error.__cause__, CRSError):
            raise
        warn(f"The attribute {crs!r} is no CRS that pyproj knows, so it is unused. Pass crs=.")
        return UNKNOWN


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
