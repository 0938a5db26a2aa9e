"""Drawing the values of a Dataset with ``site_x`` and ``site_y`` as a map."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xvario._arrays import Floats
from xvario._plot.colours import INK, Keywords
from xvario._plot.labels import axis_label
from xvario._plot.view import Inches

#: More cells along a side, or more dots, than any page can show apart.
_MOST_CELLS, _MOST_DOTS = 1_200, 200_000
#: Grey, because white is the colour of zero.
_NO_VALUE = "0.8"


def is_geographic(data: xr.Dataset) -> bool:
    return data["site_x"].attrs.get("units") == "degrees_east"


def in_one_piece(data: xr.Dataset) -> xr.Dataset:
    """Turn the longitudes so that the map's edge falls in the widest gap between the sites."""
    x = data["site_x"].variable
    known = np.unique(x.values[np.isfinite(x.values)])
    if not is_geographic(data) or known.size < 2:
        return data
    gaps = np.diff(known)
    if gaps.max() <= 2 * max(360 - np.ptp(known), np.median(gaps), 5):
        return data
    west = known[gaps.argmax() + 1]
    turned = np.where(x.values < west, x.values + 360, x.values) - 360 * (west > 180)
    return data.assign_coords(site_x=x.copy(data=turned))


def map_labels(data: xr.Dataset) -> list[str]:
    names = ("Longitude", "Latitude") if is_geographic(data) else ("x", "y")
    units = (data[axis].attrs.get("units") for axis in ("site_x", "site_y"))
    return [axis_label(*each) for each in zip(names, units, strict=True)]


def known_sites(data: xr.Dataset, name: str) -> tuple[Floats, Floats, Floats]:
    """Return the x, y and value of the sites that have all three."""
    arrays = xr.broadcast(*(data[each] for each in (name, "site_x", "site_y")))
    value, x, y = (each.values.ravel() for each in arrays)
    known = np.isfinite(x) & np.isfinite(y) & np.isfinite(value)
    return x[known], y[known], value[known].astype(float)


def transect_axis(data: xr.Dataset) -> int | None:
    """Return 0 or 1 if the sites lie on a line along x or y, and otherwise None."""
    x, y = (data[axis].min() == data[axis].max() for axis in ("site_x", "site_y"))
    return 0 if y else 1 if x else None


def shape_of_map(data: xr.Dataset) -> float:
    """Return the map's height over its width."""
    width, height = (float(data[axis].max() - data[axis].min()) for axis in ("site_x", "site_y"))
    return 0.6 if transect_axis(data) is not None else _aspect(data) * height / width


def inches_of_maps(shape: float, bars: int) -> tuple[Inches, Inches]:
    """Return the size of a map with its share of the colour bars: alone, and among others."""
    root = float(np.clip(shape, 0.4, 1.6)) ** 0.5
    alone, among_others = ((side / root + 0.5 * bars, side * root + 0.2) for side in (4.4, 3))
    return alone, among_others


def dot_area(count: int) -> float:
    """Choose a size at which a few dots stand apart, and many close up into a surface."""
    return float(np.interp(np.log10(max(count, 1)), [2.3, 3, 4, 5], [36, 14, 7, 1.5]))


def draw_map(ax: Axes, data: xr.Dataset, name: str, colours: Keywords) -> None:
    """Draw a variable as cells if its sites are a grid with axes, and otherwise as dots."""
    x, y = data["site_x"], data["site_y"]
    if x.ndim == y.ndim == 1 and x.dims != y.dims:
        values = data[name].transpose(*y.dims, *x.dims).values
        if np.isnan(draw_grid(ax, x.values, y.values, values, **colours)).any():
            ax.set_facecolor(_NO_VALUE)
    else:
        _draw_dots(ax, *known_sites(data, name), colours)
    dress_map(ax, data)


def dress_map(ax: Axes, data: xr.Dataset) -> None:
    east, north = map_labels(data)
    ax.set(xlabel=east, ylabel=north, aspect=_aspect(data))


def _aspect(data: xr.Dataset) -> float:
    """Return the aspect ratio at which the map is true to scale at its middle latitude."""
    middle = float(data["site_y"].min() + data["site_y"].max()) / 2
    return 1 / max(math.cos(math.radians(middle)), 0.2) if is_geographic(data) else 1


def draw_grid(ax: Axes, x: Floats, y: Floats, values: Floats, **style: Any) -> Floats:
    """Draw cells in the order of their places, or every few of too many, and return those."""
    picks = []
    for axis in y, x:
        places, first = np.unique(axis, return_index=True)
        picks.append(first[np.isfinite(places)][:: math.ceil(first.size / _MOST_CELLS)])
    cells = values[np.ix_(*picks)]
    ax.pcolormesh(x[picks[1]], y[picks[0]], cells, shading="nearest", rasterized=True, **style)
    return cells


def _draw_dots(ax: Axes, x: Floats, y: Floats, values: Floats, colours: Keywords) -> None:
    """Draw the sites as dots, with the most extreme values on top where nothing hides them."""
    drawn = np.random.default_rng(0).permutation(values.size)[:_MOST_DOTS]
    drawn = drawn[np.argsort(np.abs(values[drawn]))]
    few = values.size <= 2_000
    style: Keywords = {"edgecolors": INK, "linewidths": 0.3 if few else 0, "rasterized": not few}
    ax.scatter(x[drawn], y[drawn], dot_area(values.size), values[drawn], **style, **colours)
    if not few:
        ax.set_facecolor(_NO_VALUE)
