"""The cells of a raster, from the transform or control points that GDAL and rioxarray record."""

import json

import numpy as np
from xarray import Variable

from xvario._arrays import Floats
from xvario._fields.locate.grid_mappings import mapping_names
from xvario._fields.locate.roles import role_of
from xvario._fields.locate.source import Source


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
    for name in mapping_names(source):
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
    for name in mapping_names(source):
        text = source.variables[name].attrs.get("GeoTransform", "")
        try:
            numbers = [float(word) for word in (text.split() if isinstance(text, str) else text)]
        except ValueError:
            continue
        if len(numbers) == 6:
            return numbers
    return None
