"""The windows or polygons that a result belongs to, and how to show their values."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PatchCollection
from scipy.spatial import KDTree
from shapely.plotting import patch_from_polygon

from xvario._arrays import Floats, Integers, Mask
from xvario._fields.locate.systems import system_of
from xvario._fields.outlines import valid_polygons
from xvario._methods.layers import polygons_of
from xvario._plot.colours import INK, Keywords
from xvario._plot.maps import dot_area, draw_grid, in_one_piece, is_geographic, transect_axis
from xvario._space.units import coordinate_units

#: How a place looks whose value is in doubt, and one that has none.
DOUBTFUL: Keywords = {"facecolor": "0.8"}
EMPTY: Keywords = {"facecolor": "white", "edgecolor": "0.6", "linewidth": 0.5}
#: How many ellipses may stand side by side along the map's longer side.
_FEWEST_ELLIPSES, _MOST_ELLIPSES = 8, 24


class Places:
    """The places of a map, each a dot. Arrays of their values run over `dims`, and are flattened.

    ``frame`` is a Dataset whose ``site_x`` and ``site_y`` span the map.
    """

    empty = EMPTY

    def __init__(self, frame: xr.Dataset) -> None:
        self.frame = frame
        self.dims = list(dict.fromkeys(frame["site_y"].dims + frame["site_x"].dims))

    def flat(self, variable: xr.DataArray) -> np.ndarray:
        return variable.transpose(*self.dims).values.ravel()

    def centres(self) -> tuple[Floats, Floats]:
        """Return the x and y of each place."""
        x, y = xr.broadcast(self.frame["site_x"], self.frame["site_y"])
        return self.flat(x), self.flat(y)

    def north(self) -> Floats | float:
        """Return the degrees, clockwise from the top of the map, at which azimuths start."""
        return 0.0

    def fill(self, ax: Axes, values: Floats, doubtful: Mask, colours: Keywords) -> bool:
        """Colour the places by their values, and tell whether any had none."""
        (x, y), empty, area = self.centres(), np.isnan(values), 1.5 * dot_area(values.size)
        rim: Keywords = {"edgecolor": INK, "linewidth": 0.3 if values.size <= 500 else 0}
        sound = ~(empty | doubtful)
        ax.scatter(x[empty], y[empty], area, gid="empty", **EMPTY)
        ax.scatter(x[doubtful], y[doubtful], area, gid="doubtful", **DOUBTFUL, **rim)
        ax.scatter(x[sound], y[sound], area, values[sound], gid="values", **rim, **colours)
        ax.margins(0.08)
        return bool(empty.any())

    def spread(self, candidates: Integers, stretch: float, extent: float) -> tuple[Integers, float]:
        """Choose places that leave room for an ellipse each, and return that room too.

        Earlier ``candidates`` are preferred. Lengths are in the unit of x: ``stretch`` turns y into
        it, and ``extent`` is the map's longer side.
        """
        x, y = self.centres()
        tree = KDTree(np.column_stack([x[candidates], stretch * y[candidates]]))
        usual = np.median(tree.query(tree.data, k=2)[0][:, 1])
        gap = float(np.clip(usual, extent / _MOST_ELLIPSES, extent / _FEWEST_ELLIPSES))
        kept: set[int] = set()
        for place, near in enumerate(tree.query_ball_point(tree.data, 0.6 * gap)):
            if kept.isdisjoint(near):
                kept.add(place)
        return candidates[sorted(kept)], gap

    def draw_ellipses(self, ax: Axes, azimuth: Floats, ratio: Floats, doubtful: Mask) -> None:
        """Draw anisotropies all of one length, and in their true shape on a stretched map."""
        (x, y), stretch = self.centres(), float(ax.get_aspect())
        known = np.flatnonzero(np.isfinite(x + y + azimuth + ratio))
        if not known.size:
            return
        sound_first = known[np.argsort(doubtful[known], kind="stable")]
        extent = max(ax.dataLim.width, stretch * ax.dataLim.height)
        shown, gap = self.spread(sound_first, stretch, extent)
        ellipses = EllipseCollection(
            np.full(shown.size, 0.9 * gap),
            0.9 * gap * ratio[shown],
            90 - (azimuth + self.north())[shown],
            units="x",
            offsets=np.column_stack([x[shown], y[shown]]),
            offset_transform=ax.transData,
            gid="ellipses",
            facecolors=[(1, 1, 1, 0 if each else 0.75) for each in doubtful[shown]],
            edgecolors=["0.55" if each else "black" for each in doubtful[shown]],
            linewidths=0.5,
        )
        ax.add_collection(ellipses, autolim=False)


class Raster(Places):
    """Windows on an even grid, each a cell as wide as their spacing."""

    def fill(self, ax: Axes, values: Floats, doubtful: Mask, colours: Keywords) -> bool:
        x, y = self.frame["site_x"].values, self.frame["site_y"].values
        grey = np.where(doubtful, float(DOUBTFUL["facecolor"]), np.nan).reshape(y.size, x.size)
        draw_grid(ax, x, y, grey, gid="doubtful", cmap="gray", vmin=0, vmax=1)
        sound = np.where(doubtful, np.nan, values).reshape(grey.shape)
        draw_grid(ax, x, y, sound, gid="values", **colours)
        if is_geographic(self.frame):
            ax.set_ylim(*np.clip(ax.get_ylim(), -90, 90))
        return bool(np.isnan(values).any())

    def spread(self, candidates: Integers, stretch: float, extent: float) -> tuple[Integers, float]:
        """Take every few cells, so that the ellipses stand in rows."""
        x, y = self.frame["site_x"].values, stretch * self.frame["site_y"].values
        steps = [float(np.diff(np.sort(axis)).min()) for axis in (y, x)]
        down, across = (math.ceil(extent / _MOST_ELLIPSES / step - 1e-6) for step in steps)
        cells = np.arange(x.size * y.size).reshape(y.size, x.size)
        shown = cells[down // 2 :: down, across // 2 :: across]
        return np.intersect1d(shown, candidates), min(down * steps[0], across * steps[1])


class Polygons(Places):
    """Regions, drawn in the CRS of their polygons, so that ``to_crs`` chooses the projection."""

    empty = EMPTY | {"hatch": "////"}

    def __init__(self, result: xr.Dataset, regions: object) -> None:
        polygons = polygons_of(result, regions).geometry
        self._measured_in = system_of(result.attrs.get("crs")).crs
        self._curved = bool(result["radius"].notnull().any())
        self._system = system_of(polygons.crs or self._measured_in)
        geographic = self._system.geographic or (self._curved and polygons.crs is None)
        self._parts, rows = valid_polygons(polygons, self._system)
        if not rows.size:
            raise ValueError("Every polygon of regions= is empty, so there is no map to draw.")
        #: For each part, the position of its region in the result, or -1.
        self._owners = pd.Index(result["region"].values).get_indexer(polygons.index)[rows]
        self._count, self.dims = result.sizes["region"], ["region"]
        corners = shapely.total_bounds(self._parts).reshape(2, 2).T
        axes = zip("xy", corners, coordinate_units(geographic, self._system.units), strict=True)
        coords = {f"site_{axis}": ("corner", ends, {"units": unit}) for axis, ends, unit in axes}
        self.frame = xr.Dataset(coords=coords)
        # Holes show only if they run against their shell.
        self._patches = list(map(patch_from_polygon, shapely.normalize(self._parts)))

    def centres(self) -> tuple[Floats, Floats]:
        """Return a point inside the largest part of each region."""
        areas = pd.Series(shapely.area(self._parts))[self._owners >= 0]
        largest = areas.groupby(self._owners[self._owners >= 0]).idxmax()
        places = np.full((self._count, 2), np.nan)
        points = shapely.point_on_surface(self._parts[largest])
        places[largest.index] = shapely.get_coordinates(points)
        return places[:, 0], places[:, 1]

    def north(self) -> Floats | float:
        crs = self._system.crs
        source = crs.geodetic_crs if crs is not None and self._curved else self._measured_in
        if crs is None or source is None or source == crs:
            return 0.0
        x, y = self.centres()
        here = gpd.GeoSeries.from_xy(x, y, crs=crs).to_crs(source)
        ahead = here.translate(yoff=1e-4 if source.is_geographic else 1).to_crs(crs)
        shrink = np.cos(y * math.pi / 180) if crs.is_geographic else 1
        return np.degrees(np.arctan2((ahead.x.to_numpy() - x) * shrink, ahead.y.to_numpy() - y))

    def fill(self, ax: Axes, values: Floats, doubtful: Mask, colours: Keywords) -> bool:
        values = np.append(values, np.nan)[self._owners]
        doubtful, empty = np.append(doubtful, False)[self._owners], np.isnan(values)
        sound = ~(empty | doubtful)
        rim: Keywords = {"edgecolor": INK, "linewidth": 0.4 if values.size <= 500 else 0.1}
        for gid, which, style in (
            ("empty", empty, self.empty),
            ("doubtful", doubtful, DOUBTFUL | rim),
            ("values", sound, colours | rim | {"array": values[sound]}),
        ):
            if patches := [self._patches[part] for part in np.flatnonzero(which)]:
                ax.add_collection(PatchCollection(patches, gid=gid, **style))
        ax.margins(0.02)
        ax.autoscale_view()
        return bool(empty.any())


def windows_of(data: xr.Dataset, name: str) -> Places | None:
    """Return the windows of a variable, unless they are too few to spread over a map."""
    prefix = "window_" if "window_x" in data.coords else ""
    if not {"window_radius", f"{prefix}x", f"{prefix}y"} <= set(data.coords):
        return None
    axes = {f"site_{axis}": data[prefix + axis].variable.to_base_variable() for axis in "xy"}
    frame = in_one_piece(xr.Dataset(coords=axes))
    if transect_axis(frame) is not None or not set(frame.dims) <= set(data[name].dims):
        return None
    return Places(frame) if len(frame.dims) == 1 else Raster(frame)
