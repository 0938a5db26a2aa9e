"""The styles of each kind of result, and the choice of the view that draws one."""

import math
from typing import NamedTuple

import pandas as pd
import xarray as xr

from xvario._fitting import MATRIX, kind_of, require_one_length_unit
from xvario._fitting.restore import is_space_time
from xvario._fitting.space_time import margins
from xvario._messages import listing, suggestion
from xvario._methods.results import without_empty_regions
from xvario._plot.facets import PlotOptions
from xvario._plot.sites import table_as_result
from xvario._plot.view import View
from xvario._plot.views.along import SERIES_DIMS, Along, Parameters
from xvario._plot.views.area_maps import AreaMap
from xvario._plot.views.cross_validation import Checks, Summaries
from xvario._plot.views.diagnostics import Boxes, Cloud, Influence, ProportionalEffect
from xvario._plot.views.fits import Curves
from xvario._plot.views.site_maps import FlagCounts, SiteMap
from xvario._plot.views.surfaces import HeatMap, LagHeatMap, OffsetMap, Polar
from xvario._plot.views.variograms import Lines, Margins

#: Past so many steps, lines give way to a heat map, and maps of outliers to a count.
_MOST_LINES, _MOST_MAPS = 16, 12
#: Past so many models and steps, the checks of a cross-validation give way to its summaries.
_MOST_CHECKS = 4


class Style(NamedTuple):
    view: type[View]
    #: It shows the first of these that the result holds; with none, whatever it holds.
    variables: tuple[str, ...] = ()


_BY_LAG = {"lines": Style(Lines), "heatmap": Style(HeatMap), "polar": Style(Polar)}
_SQUARES, _ROOTS = ("semivariance",), ("root_difference",)
#: The default is the first style that can be drawn.
_STYLES: dict[str, dict[str, Style]] = {
    **dict.fromkeys(("variogram", "cross_variogram", "indicator_variogram"), _BY_LAG),
    **dict.fromkeys(("local_relative", "envelope"), _BY_LAG),
    "moving_variogram": _BY_LAG | {"map": Style(AreaMap)},
    "covariogram": _BY_LAG | {"correlation": Style(Lines, ("correlation",))},
    "variogram_map": {"map": Style(OffsetMap)},
    "cloud": {"squared": Style(Cloud, _SQUARES), "root": Style(Cloud, _ROOTS)},
    "lag_quantiles": {
        "root": Style(Boxes, _ROOTS),
        "squared": Style(Boxes, _SQUARES),
        "lines": Style(Lines),
    },
    "influence": {
        "lines": Style(Influence, ("change", "influence")),
        "map": Style(SiteMap, ("change", "influence", "t", "weight")),
    },
    "proportional_effect": {"scatter": Style(ProportionalEffect, ("local_std",))},
    "outliers": {"map": Style(SiteMap), "count": Style(FlagCounts, ("outlier",))},
    "detrend": {"map": Style(SiteMap)},
    "fit": {
        "lines": Style(Curves, ("nugget",)),
        "parameters": Style(Parameters),
        "map": Style(AreaMap),
    },
    margins.KIND: {"lines": Style(Lines), "heatmap": Style(LagHeatMap), "margins": Style(Margins)},
    "space-time fit": {"lines": Style(Curves, ("sill",)), "parameters": Style(Parameters)},
    "cross_validation": {
        "checks": Style(Checks, ("z_score",)),
        "map": Style(SiteMap),
        "summary": Style(Summaries, ("rmse",)),
    },
}
#: The variables that a result is about.
_MAIN = (
    "semivariance",
    "covariance",
    "correlation",
    "change",
    "t",
    "residual",
    "local_mean",
    "z_score",
    "regional_semivariance",
)


def choose_view(result: object, options: PlotOptions) -> View:
    data, kind = _as_dataset(result, options)
    styles = _STYLES[kind]
    if options.regions is None:
        data = without_empty_regions(data, lone=isinstance(result, xr.DataArray))
    if options.regions is not None:
        view = _on_polygons(data, options)
    elif options.style is None:
        view = _default(data, kind, options)
    elif isinstance(options.style, str) and options.style in styles:
        view = _build(styles[options.style], data, options)
    else:
        remedy = suggestion(options.style, styles)
        if options.style == "map" and "region" in data.dims:
            remedy = "For a map of its regions, give their polygons as regions=."
        raise ValueError(f"A result of kind {kind!r} has no style {options.style!r}. {remedy}")
    if options.hue is not None and not view.coloured:
        raise ValueError("This plot has no series for hue= to colour. Use col= or row=.")
    if options.label is not None and not view.coloured:
        raise ValueError("This plot has no series for label= to name. Use set_title() on its Axes.")
    if options.model is not None and isinstance(view, AreaMap):
        raise ValueError(
            "A map has no place for the curves of model=. Call plot() on the fit for maps of its "
            "parameters, or select one window or region for its curve."
        )
    if options.model is not None and not (view.modelled and view.name == "semivariance"):
        raise ValueError(
            "model= goes with the semivariance of a variogram, as lines, a heat map, a polar view, "
            "a map or a cloud of squares. Leave it out here."
        )
    if options.variance and not (isinstance(view, Lines) and view.name == "semivariance"):
        raise ValueError(
            "variance=True goes with the semivariance of a variogram, as lines. Leave it out, or "
            "pass style='lines'."
        )
    return view


def _as_dataset(data: object, options: PlotOptions) -> tuple[xr.Dataset, str]:
    if isinstance(data, pd.DataFrame):
        data = table_as_result(data, options.named.values())
    kind = kind_of(data)
    if kind not in _STYLES or not isinstance(data, xr.Dataset | xr.DataArray):
        raise TypeError(
            "plot() draws a result, and this is none. Call .vario.variogram(...) on the data "
            "first and keep the coordinates of its result, or see the data with .vario.overview()."
        )
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="value" if data.name is None else data.name)
    empty = [dim for dim, size in data.sizes.items() if size == 0]
    if empty or not data.data_vars:
        where = f"along {listing(empty)}" if empty else "of variables"
        raise ValueError(f"The result is empty {where}. Check the selection.")
    require_one_length_unit(data)
    if kind == margins.KIND and not margins.has_both_lags(data):
        if options.style == "margins":
            raise ValueError(
                "The margins need several lags and several time lags. "
                "Call plot() on the whole result."
            )
        return margins.as_variogram(data), "variogram"
    return data, "space-time fit" if kind == "fit" and is_space_time(data) else str(kind)


def has_own_map(result: object) -> bool:
    """Tell whether ``style="map"`` draws this result without any polygons."""
    styles = _STYLES.get(str(kind_of(result)), {})
    return isinstance(result, pd.DataFrame) or ("map" in styles and styles["map"].view != AreaMap)


def _on_polygons(data: xr.Dataset, options: PlotOptions) -> View:
    if options.style not in (None, "map"):
        raise ValueError(f"regions= draws a map. Leave it out, or style={options.style!r}.")
    if "region" in data.coords and data["region"].ndim == 0:
        data = data.expand_dims("region")
    data = data[[name for name, each in data.data_vars.items() if "region" in each.dims]]
    if not data.data_vars:
        raise ValueError("This result is not by region. Leave regions= out.")
    return _build(Style(AreaMap), data, options)


def _is_best_as_map(data: xr.Dataset, options: PlotOptions) -> bool:
    """Windows make a map, unless they are at points and few enough for a line each, or curves."""
    if "window_radius" not in data.coords or _obstacle(Style(AreaMap), data):
        return False
    if "window" not in data.dims:
        return True
    few = data.sizes["window"] <= _MOST_LINES and "lag" in data.dims
    return not (few or options.hue or options.variance or options.model is not None)


def _default(data: xr.Dataset, kind: str, options: PlotOptions) -> View:
    if _is_best_as_map(data, options):
        return _build(Style(AreaMap), data, options)
    styles = {name: style for name, style in _STYLES[kind].items() if style.view != AreaMap}
    suited = [name for name, style in styles.items() if not _obstacle(style, data)]
    if not suited:
        if kind == "cloud":
            return _build(styles["root" if "root_difference" in data else "squared"], data, options)
        return _build(Style(Along), data, options)
    view = _build(styles[suited[0]], data, options)
    other = None if options.hue is not None or options.variance else _for_many_steps(view, kind)
    return _build(styles[other], data, options) if other in suited else view


def _for_many_steps(view: View, kind: str) -> str | None:
    """Name the style that takes over where the first would have too many lines or panels."""
    sizes = view.unplaced()
    if kind in ("fit", "space-time fit"):
        return "parameters" if set(sizes) - {*SERIES_DIMS, *MATRIX} else None
    if kind == "cross_validation":
        return "summary" if math.prod(sizes.values()) > _MOST_CHECKS else None
    if kind == "outliers":
        return "count" if max(sizes.values(), default=0) > _MOST_MAPS else None
    steps = [size for dim, size in sizes.items() if dim not in SERIES_DIMS]
    return "heatmap" if max(steps, default=0) > _MOST_LINES else None


def _variable(style: Style, data: xr.Dataset) -> str | None:
    held = [str(name) for name, each in data.data_vars.items() if each.dtype.kind in "biuf"]
    return next((name for name in style.variables or (*_MAIN, *held) if name in held), None)


def _obstacle(style: Style, data: xr.Dataset) -> str | None:
    name = _variable(style, data)
    if name is None:
        return f"the variable {style.variables[0]!r}" if style.variables else "a numeric variable"
    return style.view.lacks(data, name)


def _build(style: Style, data: xr.Dataset, options: PlotOptions) -> View:
    if obstacle := _obstacle(style, data):
        raise ValueError(
            f"This plot needs {obstacle}. Call plot() on a whole result that has it, "
            "or choose another style=."
        )
    return style.view(data, str(_variable(style, data)), options)
