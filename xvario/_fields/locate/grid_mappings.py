"""What a grid mapping declares: the CRS and, from GDAL, a raster's transform or control points."""

import json
import re
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from xarray import Variable

from xvario._arrays import Floats
from xvario._fields.locate.coordinates import read_floats
from xvario._fields.locate.layout import beyond
from xvario._fields.locate.roles import Evidence, Kind, role_of
from xvario._fields.locate.source import Source, metadata
from xvario._fields.locate.systems import UNKNOWN, System, system_of, true_degrees
from xvario._fields.locate.unstructured import is_healpix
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
    names = _mapping_names(source, coordinate)
    if not names:
        return _system_of_attributes(source.array.attrs, getattr(source.dataset, "attrs", {}))
    first, *others = (_read_mapping(source, name) for name in names)
    if any(other.crs != first.crs for other in others):
        raise ValueError(
            f"The grid mappings {listing(names)} differ, and {source.title} names none of them. "
            "Set its grid_mapping attribute, or pass crs=."
        )
    return first


def _mapping_names(source: Source, coordinate: Hashable = None) -> list[Hashable]:
    """The grid mapping that the array names; failing that, all those at hand."""
    named = _named_mappings(source.array.variable)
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


def _named_mappings(variable: Variable) -> dict[Hashable, list[str]]:
    """The names in ``grid_mapping``, each with the coordinates that its long form lists.

    >>> _named_mappings(Variable((), 0, {"grid_mapping": "wgs: lat lon osgb: x y"}))
    {'wgs': ['lat', 'lon'], 'osgb': ['x', 'y']}
    """
    short, *long = re.split(r"(\S+?)\s*:", str(metadata(variable, "grid_mapping") or ""))
    served: dict[Hashable, list[str]] = {name: [] for name in short.split()}
    return served | {name: text.split() for name, text in zip(long[::2], long[1::2], strict=True)}


def is_mapping(variable: Variable) -> bool:
    return any(key in variable.attrs for key in _MAPPING_KEYS) and (
        variable.size == 1 or "grid_mapping_name" in variable.attrs
    )


def _read_mapping(source: Source, name: Hashable) -> System:
    attrs = source.variables[name].attrs
    if is_healpix(source.variables[name]):
        attrs = {**attrs, "grid_mapping_name": "latitude_longitude"}
    if any(key in attrs for key in _MAPPING_KEYS):
        try:
            return system_of(_from_cf(_as_json(_offsets_in_metres(attrs, source))))
        except (CRSError, KeyError, TypeError) as error:
            if all(attrs.get(key) is None for key in _CRS_KEYS):
                warn(f"The grid mapping {name!r} is unreadable ({error!r}), so unused. Pass crs=.")
    return _system_of_attributes(attrs)


def _offsets_in_metres(attrs: Mapping[Hashable, Any], source: Source) -> dict[Hashable, Any]:
    """Convert the false origin, which CF gives in the axes' unit and pyproj reads as metres."""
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
    """pyproj is slow to read a mapping, so it comes as JSON, which can be a cache's key."""
    return CRS.from_cf(json.loads(attrs))


def _system_of_attributes(*owners: Mapping[Hashable, Any]) -> System:
    """The system of the first attribute that names a CRS."""
    named = (attrs[key] for attrs in owners for key in _CRS_KEYS if attrs.get(key) is not None)
    crs = next(named, None)
    try:
        return system_of(crs.item() if isinstance(crs, np.generic) else crs)
    except ValueError as error:
        if not isinstance(error.__cause__, CRSError):
            raise
        warn(f"The attribute {crs!r} is no CRS that pyproj knows, so it is unused. Pass crs=.")
        return UNKNOWN


def system_of_pair(source: Source, x: Hashable, y: Hashable) -> System:
    """The system that two coordinates are in: true degrees may lie beside a projection's axes."""
    declared = declared_system(source, x)
    east, north = source.variables[x], source.variables[y]
    roles = [role for role in (source.role(x), source.role(y)) if role]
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
    lost = [name for name in _named_mappings(source.array.variable) if name not in source.variables]
    if not rotated and any("rotated" in str(name).lower() for name in lost):
        # Some files declare true degrees and leave them full of fill values.
        rotated = not true_degrees_given or beyond(source.variables[y].values, 90)
    if rotated:
        raise ValueError(
            f"The grid has a rotated pole, but {source.title} does not carry the grid mapping"
            f"{f' {listing(lost)}' if lost else ''} that says where it is. Call .vario on the "
            "Dataset, open the file with decode_coords='all', or pass crs=."
        )


def cell_centres(source: Source) -> tuple[Variable, Variable] | None:
    """The x and y of a raster that has a transform and no coordinates."""
    transform = _fitted_transform(source) or _transform(source)
    dims = {role.axis: dim for dim in source.array.dims if (role := role_of(dim, {}))}
    if transform is None or len(dims) < 2:
        return None
    column, row = (Variable([dims[a]], np.arange(source.array.sizes[dims[a]]) + 0.5) for a in "xy")
    west, x_by_column, x_by_row, north, y_by_column, y_by_row = transform
    if not (x_by_row or y_by_column):
        return column * x_by_column + west, row * y_by_row + north
    return (
        row * x_by_row + column * x_by_column + west,
        row * y_by_row + column * y_by_column + north,
    )


def is_tilted(source: Source) -> bool:
    """Whether the raster's rows and columns are turned or sheared against x and y."""
    transform = _transform(source)
    return transform is not None and bool(transform[2] or transform[4])


def counts_cells(source: Source) -> bool:
    """Whether the raster has only the transform that GDAL makes up where a file has none."""
    return _transform(source) == [0, 1, 0, 0, 0, 1] and _control_points(source) is None


def _control_points(source: Source) -> Floats | None:
    """The column, row, x and y of each ground control point."""
    for name in _mapping_names(source):
        if points := source.variables[name].attrs.get("gcps"):
            features = (json.loads(points) if isinstance(points, str) else points)["features"]
            cells = [[each["properties"][key] for key in ("col", "row")] for each in features]
            return np.hstack([cells, [each["geometry"]["coordinates"][:2] for each in features]])
    return None


def _fitted_transform(source: Source) -> list[float] | None:
    """The transform that puts every ground control point within a quarter of a cell."""
    if (points := _control_points(source)) is None:
        return None
    if points[:, :2].max() > 1.25 * max(source.array.shape):
        raise ValueError(
            f"The ground control points of {source.title} lie outside it, so it has been cut or "
            "thinned. Warp the whole raster first, with gdalwarp or .rio.reproject(...)."
        )
    cells, places = np.column_stack([np.ones(len(points)), points[:, :2]]), points[:, 2:]
    fitted, _, rank, _ = np.linalg.lstsq(cells, places - places[0])
    side = np.linalg.norm(fitted[1:], axis=1).min()
    if rank < 3 or np.abs(cells @ fitted + places[0] - places).max() > side / 4:
        raise ValueError(
            f"The ground control points of {source.title} fit no even grid. Warp the raster onto "
            "one first, with gdalwarp or .rio.reproject(...)."
        )
    fitted[np.abs(fitted) < 1e-9 * side] = 0
    fitted[0] += places[0]
    return [float(f"{number:.13g}") for number in fitted.T.ravel()]


def _transform(source: Source) -> list[float] | None:
    """The six numbers of the GeoTransform, in GDAL's order."""
    for name in _mapping_names(source):
        text = source.variables[name].attrs.get("GeoTransform", "")
        try:
            numbers = [float(word) for word in (text.split() if isinstance(text, str) else text)]
        except ValueError:
            continue
        if len(numbers) == 6:
            return numbers
    return None
