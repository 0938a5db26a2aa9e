"""Where moving windows are centred: on an even grid, or at the user's points."""

import math
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from xvario._arrays import Array, Floats
from xvario._fields.field import plain_labels
from xvario._fields.locate.layout import Layout
from xvario._fields.locate.systems import system_of, transformer
from xvario._fields.outlines import as_series, system_of_shapes
from xvario._messages import listing
from xvario._space.lags import ROUNDING
from xvario._space.space import unwrapped_longitudes


class Centres(NamedTuple):
    """In the coordinates of a layout: the axes (1, columns) and (rows, 1), or labelled points."""

    x: Floats
    y: Floats
    labels: Array | None = None


class Axis(NamedTuple):
    """The multiples of ``step``, from the ``first`` on. It is known how many before they exist."""

    step: float
    first: int
    size: int

    @classmethod
    def spanning(cls, values: Array, step: float) -> "Axis":
        low, high = (float(end(values)) / step for end in (np.nanmin, np.nanmax))
        first = math.floor(low + ROUNDING)
        return cls(step, first, math.ceil(high - ROUNDING) - first + 1)

    def values(self) -> Floats:
        return self.step * (self.first + np.arange(self.size, dtype=float))


def even_axes(layout: Layout, spacing: float) -> tuple[Axis, Axis]:
    """Return the axes in x and y that span the sites. On a globe ``spacing`` is in degrees."""
    if not layout.geographic:
        return Axis.spanning(layout.x, spacing), Axis.spanning(layout.y, spacing)
    counts = max(math.floor(90 / spacing), 1), math.ceil(90 / spacing)
    count = min(counts, key=lambda count: abs(90 / count - spacing))
    given = layout.x[np.isfinite(layout.x)].astype(float)
    unwrapped = unwrapped_longitudes(given)
    unwrapped += 360 * np.rint((given - unwrapped)[unwrapped.argmin()] / 360)
    x = Axis.spanning(unwrapped, 90 / count)
    if x.size >= 4 * count:
        x = Axis(x.step, -2 * count if given.min() < 0 else 0, 4 * count)
    return x, Axis.spanning(layout.y, 90 / count)


def centres_at(at: object, given: Layout, measured: Layout) -> Centres:
    """Bring points into the ``measured`` layout's coordinates. By default they are as ``given``."""
    points = _as_points(at)
    own = system_of_shapes(at, points, given.system, "points in at=")
    x, y = points.x.to_numpy(), points.y.to_numpy()
    if system_of(points.crs).crs is None:
        x, y = x * given.crs_scale, y * given.crs_scale
    if given.crs is not None:
        x, y = transformer(own, measured.system).transform(x, y)
    lost = ~np.isfinite(x + y) | (measured.geographic & (abs(y) > 90 * measured.crs_scale))
    if lost.any():
        raise ValueError(
            f"The points {listing(points.index[lost])} in at= have no place in the data's CRS. "
            "Check their own CRS, and that x comes before y."
        )
    return Centres(x / measured.crs_scale, y / measured.crs_scale, plain_labels(points.index))


def _as_points(at: object) -> gpd.GeoSeries:
    try:
        if isinstance(at, list | tuple | np.ndarray) and np.asarray(at).dtype.kind in "iuf":
            at = shapely.points(np.atleast_2d(at))
        points = as_series(at)
    except (TypeError, ValueError):
        raise TypeError(
            "at= takes a GeoDataFrame or GeoSeries of points, shapely points, or (x, y) pairs."
        ) from None
    if (others := (points.geom_type != "Point") | points.is_empty).any() or points.empty:
        raise ValueError(
            f"at= takes one point or more, and {listing(points.index[others]) or 'it'} is none. "
            "For polygons, give their centroid, or use variogram(regions=...)."
        )
    return points
