"""Ellipses that show the azimuth and ratio of anisotropic fits on a map."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection

from xvario._arrays import Floats, Integers, Mask
from xvario._plot.places import Places, Raster

#: How many ellipses may stand side by side along the map's longer side.
_FEWEST, _MOST = 8, 24


def draw_ellipses(ax: Axes, places: Places, azimuth: Floats, ratio: Floats, doubtful: Mask) -> None:
    """Draw them all of one length, and in their true shape however the map is stretched."""
    from scipy.spatial import KDTree

    x, y = places.centres()
    known, stretch = np.flatnonzero(np.isfinite(x + y + azimuth + ratio)), float(ax.get_aspect())
    if not known.size:
        return
    extent = max(ax.dataLim.width, stretch * ax.dataLim.height)
    if isinstance(places, Raster):
        shown, gap = _every_few(places, stretch, extent)
        shown = np.intersect1d(shown, known)
    else:
        # Where there is no room for all, the sound ones come first.
        known = known[np.argsort(doubtful[known], kind="stable")]
        tree = KDTree(np.column_stack([x[known], stretch * y[known]]))
        usual = np.median(tree.query(tree.data, k=2)[0][:, 1])
        gap = float(np.clip(usual, extent / _MOST, extent / _FEWEST))
        shown = known[_apart(tree.query_ball_point(tree.data, 0.6 * gap))]
    ellipses = EllipseCollection(
        np.full(shown.size, 0.9 * gap),
        0.9 * gap * ratio[shown],
        90 - (azimuth + places.north())[shown],
        units="x",
        offsets=np.column_stack([x[shown], y[shown]]),
        offset_transform=ax.transData,
        gid="ellipses",
        facecolors=[(1, 1, 1, 0 if each else 0.75) for each in doubtful[shown]],
        edgecolors=["0.55" if each else "black" for each in doubtful[shown]],
        linewidths=0.5,
    )
    ax.add_collection(ellipses, autolim=False)


def _every_few(raster: Raster, stretch: float, extent: float) -> tuple[Integers, float]:
    """Return an even selection of the cells, and the least distance between them."""
    x, y = raster.frame["site_x"].values, stretch * raster.frame["site_y"].values
    steps = [float(np.diff(np.sort(axis)).min()) for axis in (y, x)]
    down, across = (math.ceil(extent / _MOST / step - 1e-6) for step in steps)
    cells = np.arange(x.size * y.size).reshape(y.size, x.size)
    shown = cells[down // 2 :: down, across // 2 :: across]
    return shown.ravel(), min(down * steps[0], across * steps[1])


def _apart(neighbours: np.ndarray) -> list[int]:
    """Keep each place unless one of its neighbours is kept already."""
    kept: set[int] = set()
    for place, near in enumerate(neighbours):
        if kept.isdisjoint(near):
            kept.add(place)
    return sorted(kept)
