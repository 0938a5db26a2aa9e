"""What every kind of picture has in common."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import ClassVar, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xvario._arrays import Mask
from xvario._fitting import MATRIX, kind_of
from xvario._plot.axes import span_from_zero
from xvario._plot.colours import Keywords, Pen
from xvario._plot.facets import Facet, PlotOptions, along_dimension, by_quantity, with_triangle
from xvario._plot.labels import distance_label, quantity_label, runs_along_time
from xvario._plot.legend import Legend
from xvario._plot.matching import Models
from xvario._plot.model_curves import ModelCurves

#: A bin with fewer pairs is thin: too few to trust.
FEW_PAIRS = 30
THIN = f"fewer than {FEW_PAIRS} pairs"
#: The id of each line that shows a series of a result.
SERIES = "series"
BIN_EDGES = ("lag_lower", "lag_upper")
Inches = tuple[float, float]
_BINS = ("lag", "lag_x", "lag_y", "pair")


class Series(NamedTuple):
    data: xr.Dataset
    pen: Pen


class Panel(NamedTuple):
    ax: Axes
    data: xr.Dataset
    series: list[Series]


class View(ABC):
    """One kind of picture of the variable ``name``, such as lines or a heat map.

    A new kind is a subclass with a `draw`, and an entry in the table of styles. It is handed its
    panels, with their series and pens, so it needs to know nothing of facets or figures.
    """

    #: The dimensions that one series takes whole, and the other variables that it needs.
    dims: ClassVar[tuple[str, ...]] = ()
    needs: ClassVar[tuple[str, ...]] = ()
    #: Whether a panel can hold several series, and whether it can show a model of the variable.
    coloured: ClassVar[bool] = False
    modelled: ClassVar[bool] = False
    projection: ClassVar[str] = "rectilinear"
    layout: ClassVar[str] = "constrained"
    #: The id of the lines that each use up a pen, so that a second plot can go on with the next.
    pen_holder: ClassVar[str] = SERIES
    #: The inches beside the panels, for a legend or a colour bar.
    margin: ClassVar[float] = 2
    #: What a graph has along x, if `axis_labels` is not overridden.
    x_name: ClassVar[str] = "Distance"
    #: Whether panels go one below the other.
    stacked = False
    #: The width and height of a panel: if it is alone, and if it is one of several.
    inches: tuple[Inches, Inches] = (5.2, 3.6), (3.1, 2.5)

    def __init__(self, data: xr.Dataset, name: str, options: PlotOptions) -> None:
        self.name, self.options, self.legend = name, options, Legend()
        #: The variables that each get panels of their own.
        self.quantities: list[str] = [name]
        #: The dimensions that `draw` deals with. The others are spare, and become facets.
        self.own: list[Hashable] = list(self.dims)
        self.data, self.curves = data, ModelCurves(self.legend)
        self.prepare()
        if kind_of(data) == "fit" and "term" not in self.data[self.quantities].dims:
            # A likelihood's only term, the intercept, would be taken for a label of its model.
            self.data = self.data.drop_dims("term", errors="ignore")
        kept = {*self.own, *options.named.values()}
        self.data = self.data.squeeze(
            [dim for dim, size in self.data.sizes.items() if size == 1 and dim not in kept]
        )
        self.models: Models | None = None

    @classmethod
    def lacks(cls, data: xr.Dataset, name: str) -> str | None:
        """Name what the data lack for this view to show a variable, or return None."""
        missing = [f"the dimension {dim!r}" for dim in cls.dims if dim not in data[name].dims]
        missing += [f"the variable {each!r}" for each in cls.needs if each not in data.variables]
        if not missing and cls.needs == BIN_EDGES and not _has_one_set_of_bins(data):
            return "the same lag bins throughout"
        return next(iter(missing), None)

    @property
    def hue_by_default(self) -> bool:
        return self.coloured

    def prepare(self) -> None:  # noqa: B027
        """Set `data`, `quantities` and `own`, if they are not the usual."""

    def spare_dims(self) -> list[Hashable]:
        dims = (dim for name in self.quantities for dim in self.data[name].dims)
        return [dim for dim in dict.fromkeys(dims) if dim not in self.own]

    def unplaced(self) -> dict[Hashable, int]:
        """Return the size of each spare dimension that the user has not placed."""
        placed = self.options.named.values()
        return {dim: self.data.sizes[dim] for dim in self.spare_dims() if dim not in placed}

    def possible_axes(self) -> dict[Hashable, int]:
        """Return the unplaced dimensions whose steps one axis or colour scale can hold."""
        entries = MATRIX if set(MATRIX) <= set(self.data.dims) else ()
        return {
            dim: size
            for dim, size in self.unplaced().items()
            if size > 1 and dim not in entries and not along_dimension(self.data, dim).own_units
        }

    def facets(self) -> list[Facet]:
        facets = [along_dimension(self.data, dim) for dim in self.spare_dims()]
        facets = with_triangle(facets, self.options.named.values())
        return [by_quantity(self.quantities), *facets] if len(self.quantities) > 1 else facets

    def load(self) -> None:
        """Compute a lazy result, once the arguments are known to be good."""
        self.data = self.data.compute()
        if self.options.model is not None:
            # Parts find their fit by label, so a dimension that has none is given its positions.
            bare = [dim for dim in self.labelled_by() if dim not in self.data.coords]
            self.data = self.data.assign_coords({dim: self.data[dim] for dim in bare})
            self.models = Models(self.options.model, self.data, self.labelled_by())

    def labelled_by(self) -> list[Hashable]:
        """Return the dimensions along which the model may differ."""
        return [dim for dim in self.data[self.name].dims if dim not in _BINS]

    def sample(self, pen: Pen) -> Keywords:
        """Return the style in which the legend shows a series."""
        return {"marker": pen.marker, "markersize": 5, "linestyle": "none"}

    def heading(self, text: str) -> str:
        return text

    def shown(self, data: xr.Dataset) -> str:
        """Return the name of the variable that a panel's data are to show."""
        return str(data.attrs["quantity"]) if len(self.quantities) > 1 else self.name

    @abstractmethod
    def draw(self, panels: list[Panel]) -> None:
        """Draw panels that share their scales."""

    def explain(self) -> None:
        """Add to the legend what can be said only once all panels are drawn."""
        self.curves.explain()

    def axis_labels(self, data: xr.Dataset) -> tuple[str, str]:
        return distance_label(data, self.x_name), quantity_label(data, self.name)

    def span_and_label(self, panels: list[Panel]) -> None:
        """Give graphs their `axis_labels` and shared ranges from zero. Time has its own range."""
        for ax, data, _ in panels:
            xlabel, ylabel = self.axis_labels(data)
            ax.set(xlabel=xlabel, ylabel=ylabel)
        for in_time in False, True:
            span_from_zero([ax for ax, data, _ in panels if runs_along_time(data) == in_time], "x")
        span_from_zero([panel.ax for panel in panels], "y")


def _has_one_set_of_bins(data: xr.Dataset) -> bool:
    return all(data[name].dims == ("lag",) and data[name].notnull().all() for name in BIN_EDGES)


def pairs_behind(data: xr.Dataset, name: str) -> xr.DataArray | None:
    pairs = data.get("regional_pairs" if name == "regional_semivariance" else "pairs")
    return pairs if pairs is not None and set(pairs.dims) <= set(data[name].dims) else None


def thin_bins(data: xr.Dataset, name: str, *dims: Hashable) -> Mask:
    values, pairs = data[name].variable.transpose(*dims, ...), pairs_behind(data, name)
    if pairs is None:
        return np.zeros(values.shape, bool)
    return (pairs.variable.set_dims(values.sizes).values < FEW_PAIRS) & np.isfinite(values.values)


def longest_lag(data: xr.Dataset) -> float:
    return float(data["lag_upper" if "lag_upper" in data.coords else "lag"].max())
