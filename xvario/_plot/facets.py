"""The options of a plot, and how they spread a result's dimensions over colours and panels.

xarray's FacetGrid cannot do this: it takes no ``ax=``, two dimensions at most, and one scale.
"""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from xvario._checks import flag, whole_number
from xvario._fitting import MATRIX
from xvario._messages import listing, suggestion
from xvario._plot.labels import distinct, labels_of, measure_of, named_labels
from xvario.models import Coregionalization, Model, SpaceTimeModel

MOST_PANELS = 48
_COLOURED = ("time_lag", "direction", "dip", "estimator")
_PANELLED = ("region", "variable")


@dataclass(frozen=True)
class PlotOptions:
    """The arguments of ``plot``, checked as far as they can be without the result."""

    model: xr.Dataset | Model | SpaceTimeModel | Coregionalization | None
    style: str | None
    hue: Hashable | None
    col: Hashable | None
    row: Hashable | None
    col_wrap: int | None
    ax: Axes | Sequence[Axes] | np.ndarray | None
    label: str | None
    figsize: tuple[float, float] | None
    variance: bool
    regions: object

    def __post_init__(self) -> None:
        if not all(isinstance(each, Hashable) for each in self.named.values()):
            raise TypeError("hue=, col= and row= each take one name. Give that of a dimension.")
        if len(set(self.named.values())) < len(self.named):
            raise ValueError("Two of hue=, col= and row= name the same dimension. Leave one out.")
        if not all(isinstance(each, Axes) for each in self.axes):
            raise TypeError("ax= is no matplotlib Axes. Give one, or one for each panel.")
        if self.col_wrap is not None:
            whole_number(self.col_wrap, "col_wrap", 1)
            if self.row is not None or self.ax is not None:
                raise ValueError("With row= or ax= the rows are settled. Leave col_wrap= out.")
        if self.label is not None and not isinstance(self.label, str):
            raise TypeError(f"label={self.label!r} is no text. Give a string.")
        if self.figsize is not None:
            self._check_figsize()
        flag(self.variance, "variance")

    def _check_figsize(self) -> None:
        if self.ax is not None:
            raise ValueError("With ax= the figure has its size already. Leave figsize= out.")
        inches = np.array(self.figsize, dtype=object)
        if inches.shape != (2,) or not all(
            isinstance(each, Real) and 0 < float(each) < np.inf for each in inches
        ):
            raise ValueError(
                f"figsize={self.figsize!r} is no width and height. Give inches, like (8, 4)."
            )

    @property
    def axes(self) -> list[Axes]:
        return [] if self.ax is None else list(np.array(self.ax, dtype=object).flat)

    @property
    def named(self) -> dict[str, Hashable]:
        """The dimensions that the user gave as ``hue``, ``col`` and ``row``."""
        roles = {"hue": self.hue, "col": self.col, "row": self.row}
        return {role: name for role, name in roles.items() if name is not None}


@dataclass(frozen=True)
class Facet:
    """A way to cut a result into series or panels, such as along one of its dimensions."""

    name: Hashable
    labels: list[str]
    titles: list[str]
    take: Callable[[xr.Dataset, int], xr.Dataset]
    ordered: bool = False
    #: Whether each part has a scale of its own, and whether they even differ in unit.
    own_scales: bool = False
    own_units: bool = False
    #: Whether the parts differ in their x axis, so that they cannot share a panel.
    panels_only: bool = False
    #: The row and column of each part, if they have set places when no other facet makes panels.
    cells: list[tuple[int, int]] | None = None

    def __len__(self) -> int:
        return len(self.labels)


class PanelGrid(NamedTuple):
    """Which facet gets the colours, and which get the panels."""

    hue: Facet | None
    #: The panels are all combinations of these; the last runs along a row.
    panels: list[Facet]
    #: The row and the column of each panel.
    cells: list[tuple[int, int]]
    columns: int


def coordinate_of(data: xr.Dataset, dim: Hashable) -> xr.DataArray:
    """Return a dimension's labels. After concat they may be in a coordinate of another name."""
    if dim not in data.coords:
        for each in data.coords.values():
            if each.dims == (dim,) and each.dtype.kind in "UO" and each.to_index().is_unique:
                return each
    return data[dim]


def is_ordered(coordinate: xr.DataArray) -> bool:
    if coordinate.name in ("region", "category") or coordinate.isnull().any():
        return False
    return coordinate.dtype.kind in "iufmM" or hasattr(coordinate.values.flat[0], "calendar")


def along_dimension(data: xr.Dataset, dim: Hashable) -> Facet:
    def values_of(name: str) -> set[str]:
        return distinct(data, name) if name in data.coords and dim in data[name].dims else set()

    coordinate, estimators = coordinate_of(data, dim), values_of("estimator")
    own_units = len(values_of("units")) > 1 or len(set(map(measure_of, estimators))) > 1
    return Facet(
        dim,
        labels_of(coordinate),
        named_labels(coordinate),
        lambda part, index: part.isel({dim: index}),
        ordered=is_ordered(coordinate),
        own_scales=own_units or len(values_of("variable") | values_of("other_variable")) > 1,
        own_units=own_units,
    )


def by_label(data: xr.Dataset, name: Hashable) -> Facet:
    """Cut a result by the values of a coordinate that runs along its pairs or sites."""
    (dim,), values = data[name].dims, pd.factorize(data[name].values, sort=True)[1]
    coordinate = xr.DataArray(np.asarray(values), name=name, attrs=data[name].attrs)
    return Facet(
        name,
        labels_of(coordinate),
        named_labels(coordinate),
        lambda part, index: part.isel({dim: part[name].values == values[index]}),
        ordered=bool(len(values)) and is_ordered(coordinate),
    )


def by_quantity(names: Sequence[Hashable]) -> Facet:
    """Give each of several variables, such as nugget, sill and range, its own panels."""
    return Facet(
        "quantity",
        list(map(str, names)),
        [""] * len(names),
        lambda part, index: part.assign_attrs(quantity=names[index]),
        own_scales=True,
        own_units=True,
    )


def by_margin(titles: list[str], take: Callable[[xr.Dataset, int], xr.Dataset]) -> Facet:
    """Give the margin in space a panel, and the margin in time another."""
    return Facet("margin", ["space", "time"], titles, take, panels_only=True)


def with_triangle(facets: list[Facet], named: Collection[Hashable]) -> list[Facet]:
    """Make a matrix of variables one facet: the panels on and below its diagonal.

    Its rows and columns stay apart if they differ, or if the user has ``named`` one.
    """
    own = [facet for facet in facets if facet.name in MATRIX and facet.name not in named]
    if len(own) < 2 or own[0].labels != own[1].labels:
        return facets
    names = own[0].labels
    cells = [(row, column) for row in range(len(names)) for column in range(row + 1)]
    titles = [" × ".join(dict.fromkeys([names[column], names[row]])) for row, column in cells]
    entries = Facet(
        "variable",
        titles,
        titles,
        lambda part, index: part.isel(dict(zip(MATRIX, cells[index], strict=True))),
        own_scales=True,
        own_units=any(facet.own_units for facet in own),
        cells=cells,
    )
    return [entries, *(facet for facet in facets if facet not in own)]


def arrange(facets: list[Facet], options: PlotOptions, coloured: bool, stacked: bool) -> PanelGrid:
    """Place the facets that the user has named, and then the rest.

    ``coloured`` lets one of the rest take the colours, and ``stacked`` puts the panels of a lone
    facet one below the other.
    """
    spare = {facet.name: facet for facet in facets}
    placed = {role: _claim(spare, role, name) for role, name in options.named.items()}
    rest = [facet for facet in spare.values() if len(facet) > 1]
    every_panel = math.prod(map(len, [*rest, *placed.values()]))
    coloured = coloured and len(options.axes) != every_panel
    colourable = [facet for facet in rest if not facet.panels_only]
    hue = placed.get("hue") or (_default_hue(colourable, options) if coloured else None)
    if hue and (hue.own_units or hue.panels_only):
        raise ValueError(
            f"The units differ along {hue.name!r}, so one axis cannot show them all. "
            f"Use col={hue.name!r}."
        )
    rest = [facet for facet in rest if facet is not hue]
    rest.sort(key=lambda facet: (facet.panels_only, not facet.own_scales, len(facet)))
    panels = [facet for facet in (placed.get("row"), *rest, placed.get("col")) if facet]
    upright = "col" not in placed and (stacked or "row" in placed)
    columns, count = _columns(panels, options.col_wrap, upright), math.prod(map(len, panels))
    if count > MOST_PANELS:
        raise ValueError(
            f"{listing(facet.name for facet in panels)} would make {count:,} panels, and at "
            f"most {MOST_PANELS} can be read. Select fewer along {max(panels, key=len).name!r} "
            "first."
        )
    if len(panels) == 1 and (cells := panels[0].cells) and options.col_wrap is None:
        return PanelGrid(hue, panels, cells, cells[-1][1] + 1)
    return PanelGrid(hue, panels, [divmod(number, columns) for number in range(count)], columns)


def _claim(spare: dict[Hashable, Facet], role: str, name: Hashable) -> Facet:
    if name not in spare:
        remedy = suggestion(name, spare) if spare else f"It has none; leave {role}= out."
        raise ValueError(f"{role}={name!r} is no dimension that this plot has to spare. {remedy}")
    return spare.pop(name)


def _default_hue(facets: list[Facet], options: PlotOptions) -> Facet | None:
    """Colour the time lags, else the directions, the dips, the estimators, or the longest steps.

    Regions and variables are coloured only if they have to share one Axes, or are too many.
    """
    suited = [
        facet
        for facet in facets
        if not facet.own_units
        and (len(options.axes) == 1 or not (facet.own_scales or facet.name in _PANELLED))
    ]
    crowded = [facet for facet in facets if len(facet) > MOST_PANELS and not facet.own_units]
    return max(
        crowded or suited,
        key=lambda facet: (*(facet.name == name for name in _COLOURED), len(facet)),
        default=None,
    )


def _columns(panels: list[Facet], col_wrap: int | None, upright: bool) -> int:
    if col_wrap is not None:
        if len(panels) != 1:
            raise ValueError(
                f"col_wrap= wraps the panels of one dimension, and this plot has {len(panels)} "
                "such dimensions. Name one with col= and select in the others, or leave it out."
            )
        return min(col_wrap, len(panels[0]))
    if len(panels) > 1:
        return len(panels[-1])
    count = len(panels[0]) if panels else 1
    return 1 if upright else count if count <= 3 else math.ceil(math.sqrt(count))
