"""What the methods share: the accessor that holds the data, and the parameters' documentation."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from xvario._fields.selection import Data
    from xvario._pipeline.study import Study

Method = TypeVar("Method", bound=Callable[..., Any])

_DOCUMENTATION = """
variable : name or list of names
    The column or variable. A DataArray takes none, and a Dataset with one spatial variable
    needs none. A list makes the dimension ``variable``.

lag : float or str, optional
    The width of a bin: a number in the result's length unit, text such as ``"25 km"``, or
    ``"nearest"`` for the mean distance to the nearest neighbour. By default points get 15
    bins, and grids at most 30 that are whole cells wide.

max_lag : float or str, optional
    The longest pair, written as ``lag`` is. By default a third of the diagonal of the sites'
    bounding box (on the globe, of their diameter), or of a typical region's.

lag_tolerance : float or str, optional
    Centre the bins on the multiples of ``lag``, reaching this far to each side.

bins : int, list or "log", optional
    In place of ``lag``: the number of bins, or their edges. ``"log"`` makes edges that grow by √2
    from a cell's diagonal, or from the mean distance to the nearest neighbour.

pairs_per_bin : int, optional
    Draw about this many pairs at random from each fuller bin, so that the time no longer depends
    on the number of pairs. ``pairs`` then counts those used, and ``pairs_total`` all of them.
    ``influence`` and ``space_time_variogram`` refuse it.

directions : int or list of float, optional
    Degrees clockwise from north, or a count from 2 to 18 to spread evenly.

tolerance : float, optional
    The half-angle of each direction. By default half the least gap between them, or 22.5.

bandwidth : float or str, optional
    The widest sideways offset from a direction.

dips : float or list of float, optional
    With ``z``, degrees below the horizontal, towards each direction: 0 is horizontal and 90
    vertical. A list makes the dimension ``dip``.

dip_tolerance : float, optional
    The half-angle of each dip. By default 22.5.

vertical_bandwidth : float or str, optional
    The widest offset from a dip: up or down at dip 0, and sideways at dip 90.

estimator : str, Estimator, function, or a list of these
    ``"classical"``, ``"cressie_hawkins"``, ``"median"``, ``"dowd"``, ``"genton"``,
    ``"biweight"``, ``"madogram"``, ``"drift_corrected"``, ``"general_relative"``,
    ``"pairwise_relative"``, ``"trimmed"``, ``"pretest"`` or ``"pretest_pairs"``; an object
    from `xvario.estimators`; or ``f(tail, head) -> float``, called with the values of each
    bin's pairs. A list makes the dimension ``estimator``.

distance : str or CRS
    ``"auto"`` is ``"great_circle"`` for longitude and latitude and else ``"projected"``, which
    for degrees means their UTM zone. ``"geodesic"`` is exact on the ellipsoid, and slower for
    points. A projected CRS measures in that projection.

units : str, optional
    The length unit of the lags given and returned. By default km on the globe, else the
    coordinates' own. Coordinates that have none are taken to be in it.

regions : polygons, name or DataArray
    Keep pairs within regions: a GeoDataFrame or GeoSeries of polygons, labelled by its index;
    shapely polygons; or a column or variable of labels.

transform : str or function, optional
    ``"log"``, ``"log10"``, ``"log1p"``, ``"sqrt"``, ``"normal_score"``, or a function of an
    array of values. It is applied first, within each region and step.

trend : str or Trend, optional
    Remove, within each region and step, a ``"linear"``, ``"quadratic"``, ``"cubic"``,
    ``"local_linear"``, ``"local_quadratic"`` or ``"median_polish"`` trend, or an object from
    `xvario.trends`.

covariates : name, DataArray, or a list of these, optional
    More terms of a polynomial trend. Text and categories become dummies.

weights : name or DataArray, optional
    A pair weighs the product of its sites' weights. ``"area"`` is that of the grid's cells, the
    mesh's faces or the polygons, unless the data hold something of that name.

pool : name or list of names, optional
    Dimensions whose steps share one result. Pairs never cross steps. ``"region"`` pools the
    regions likewise, for the variogram within them.

by : name or list of names, optional
    Columns, or coordinates along the sites, that split the rows into steps. Each becomes a
    dimension. ``"Date.year"`` takes a part of a date.

x : name, optional
    The coordinate or column to the east, where it is not found or is found wrongly. Alone, it
    is the axis of a transect.

y : name, optional
    The coordinate or column to the north.

z : True or name, optional
    Measure in three dimensions. ``True`` takes the z of the points, or the vertical axis; a name
    takes that column or coordinate of heights or depths. ``variogram_map``, ``moving_variogram``
    and ``space_time_variogram`` refuse it.

crs : CRS, optional
    The CRS that the coordinates are in, overruling any that the data declare.

sample : int, optional
    Use this many of each step's sites, drawn at random from those with a value.

seed : int
    The seed of all random draws.

threads : int, optional
    By default, the cores that this process may use, shared among dask's tasks.

progress : bool, optional
    By default a bar shows after two seconds, in a terminal or notebook.

max_memory : float or str
    Refuse work that must hold more than this at once, such as a bin's pairs for ``"genton"``.
"""


def _by_name(entries: str) -> dict[str, str]:
    """Split a list of parameters at the lines that are not indented."""
    return {entry.split()[0]: entry for entry in re.findall(r"^\S.*(?:\n .*)+", entries, re.M)}


_ENTRIES = _by_name(_DOCUMENTATION)


def with_parameters(method: Method) -> Method:
    """Replace ``{parameters}``, and the method's own entries below it, by the whole section."""
    if method.__doc__:
        before, rest = inspect.cleandoc(method.__doc__).split("{parameters}")
        own, after = rest.split("\n\n", 1)
        entries = _ENTRIES | _by_name(own)
        _, *names = inspect.signature(method).parameters
        section = "\n".join(["Parameters", "----------", *(entries[name] for name in names)])
        method.__doc__ = f"{before}{section}\n\n{after}"
    return method


class Accessor:
    """Holds the object and nothing else, because xarray caches accessors.

    Methods import their work when they are called, which keeps ``import xvario`` quick.
    """

    def __init__(self, data: Data) -> None:
        self._data = data

    def _study(self, arguments: Mapping[str, Any], across_time: bool = False) -> Study:
        """Open the data with the shared options among a method's arguments."""
        from xvario._pipeline.options import Options
        from xvario._pipeline.study import Study

        return Study(self._data, Options.of(arguments), across_time)
