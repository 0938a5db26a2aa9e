"""The text on a plot: titles, the names of quantities and their units."""

import re
import textwrap
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import rcParams

from xvario._fitting import MATRIX
from xvario._space.units import duration_unit

_ESTIMATORS = {
    "cressie_hawkins": "Cressie–Hawkins",
    "dowd": "Dowd",
    "genton": "Genton",
    "drift_corrected": "drift-corrected",
    "general_relative": "general relative",
    "pairwise_relative": "pairwise relative",
    "pretest_pairs": "pretest of pairs",
}
_TRANSFORMS = {
    "log": "log {}",
    "log10": "log₁₀ {}",
    "normal_score": "normal scores of {}",
    "indicator": "indicator of {}",
}
_SHORT_NAMES = {
    "root_difference": "√|difference|",
    "effective_range": "effective range",
    "azimuth": "azimuth",
    "ratio": "ratio of ranges",
    "vertical_ratio": "vertical ratio",
    "change": "change in semivariance",
    "weight": "biweight weight",
    "mean_squared_z": "mean z²",
    "median_squared_z": "median z²",
    "rmse": "RMSE",
}
_SPELLINGS = {
    r"\bdeg(?:rees?)?_?C(?:elsius)?\b": "°C",
    r"^degrees?$": "°",
    r"^degrees_east$": "°E",
    r"^degrees_north$": "°N",
    r"\^2$": "²",
    r"^(.*)\^0\.5$": r"√\1",
}
#: The variables whose unit is in the coordinate ``units``, if it differs along a dimension.
_IN_VARYING_UNITS = {
    *("semivariance", "lower", "upper", "covariance", "change", "influence", "trend", "residual"),
    *("local_mean", "local_std", "nugget", "partial_sill", "sill"),
}
#: Scalar coordinates that no title needs.
_UNTITLED = {
    "kind",
    "metric",
    "radius",
    "units",
    "dimensions",
    "length_units",
    "time_units",
    "lag_lower",
    "lag_upper",
}
#: The attributes of a coordinate that only describes a CRS or a mesh.
_CRS_KEYS = {"grid_mapping_name", "crs_wkt", "spatial_ref", "topology_dimension"}
_LAGS = {"time_lag": "time lag", "space_lag": "lag", "window_radius": "window radius"}
#: Dimensions whose labels need no name beside them.
_SELF_EVIDENT = {*MATRIX, "estimator", "variogram_model"}


def literal(text: str, width: int | None = None) -> str:
    r"""Escape text that matplotlib would take for a formula, and wrap it at ``width`` letters.

    >>> print(literal("$5 to $10"))
    \$5 to \$10
    """
    text = textwrap.fill(text, width, max_lines=4, placeholder="…") if width else text
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def dimension_label(name: Hashable) -> str:
    return capitalised(str(name).replace("_", " "))


def figures(value: float) -> str:
    """Write a number to three significant figures, or in whole if it is longer.

    >>> figures(0.06159), figures(92831.4), figures(3e-9)
    ('0.0616', '92,831', '3e-09')
    """
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def with_interval(value: float, ends: tuple[float, float] | None, units: str | None = None) -> str:
    """Write a number with its unit, and in brackets any interval.

    >>> with_interval(935.25, (520.1, float("inf")), "m"), with_interval(30.0, None, "°")
    ('935 m (520 to ∞)', '30°')
    """
    text = figures(value) + (units if units == "°" else f" {units}" if units else "")
    return f"{text} ({' to '.join(map(figures, ends))})".replace("inf", "∞") if ends else text


def interval_label(fit: xr.Dataset) -> str:
    return f"{100 * fit.attrs['level']:g} % interval" if "level" in fit.attrs else "interval"


def symbol(units: object) -> str:
    """Return a unit as it is printed, which for a pure number is nothing.

    >>> symbol("degC^2"), symbol("1")
    ('°C²', '')
    """
    text = "" if units in (None, "1") else str(units)
    for pattern, replacement in _SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    return text


def axis_label(name: str, units: object, width: int | None = None) -> str:
    """Return a name with its unit in brackets, as `literal` text."""
    return literal(f"{name} ({symbol(units)})" if symbol(units) else name, width)


def sole(data: xr.Dataset, name: str) -> str | None:
    """Return a coordinate's value as text if it has just one, else None."""
    values = distinct(data, name)
    return values.pop() if len(values) == 1 else None


def distinct(data: xr.Dataset, name: str) -> set[str]:
    return set(map(str, data[name].values.flat)) if name in data.coords else set()


def joined(*texts: str | None) -> str:
    return ", ".join(filter(None, texts))


def common(texts: list[str], otherwise: str) -> str:
    """Return the text that all have, or ``otherwise`` if they differ."""
    return texts[0] if len(set(texts)) == 1 else otherwise


def length_units(data: xr.Dataset) -> str | None:
    lengths = (data[name] for name in ("lag", "distance", "lag_x", "lag_y") if name in data)
    known = (each.attrs["units"] for each in lengths if "units" in each.attrs)
    return next(known, sole(data, "length_units"))


def runs_along_time(series: xr.Dataset) -> bool:
    """Whether the lags are times: those of a margin in time, or of a plain series."""
    return "space_lag" in series.coords or bool(duration_unit(length_units(series)))


def distance_label(data: xr.Dataset, name: str = "Distance") -> str:
    return axis_label(name, length_units(data))


def lag_label(data: xr.Dataset, name: str = "Distance") -> str:
    """Return the label of an axis of lags, which has this ``name`` unless they are times."""
    if runs_along_time(data):
        return axis_label("Time lag", sole(data, "time_units") or length_units(data))
    return distance_label(data, name)


def subject(data: xr.Dataset) -> str:
    """Name the variable, with its transform."""
    variable, transform = sole(data, "variable"), data.attrs.get("transform")
    if "other_variable" in data.coords:
        names = dict.fromkeys([variable, sole(data, "other_variable")])
        variable = " × ".join(name or "each variable" for name in names) if any(names) else None
    if transform is None:
        return variable or ""
    return _TRANSFORMS.get(transform, "{1}({0})").format(variable or "values", transform)


def quantity_label(data: xr.Dataset, name: Hashable, width: int = 44) -> str:
    """Return the label of an axis or a colour bar that shows this variable."""
    varying = sole(data, "units") if name in _IN_VARYING_UNITS else None
    text = _SHORT_NAMES.get(str(name)) or data[name].attrs.get("long_name", str(name))
    if name == "semivariance":
        text = measure(data)
    units = data[name].attrs.get("units", varying)
    return axis_label(capitalised(text), units, width)


def measure_of(estimator: str) -> str:
    if re.match(r"(general|pairwise)_relative", estimator):
        return "relative semivariance"
    return "madogram" if estimator == "madogram" else "semivariance"


def measure(data: xr.Dataset) -> str:
    """Say what the variable ``semivariance``, or a curve fitted to it, really measures."""
    kind = sole(data, "kind")
    if "other_variable" in data.coords:
        alike = distinct(data, "variable") | distinct(data, "other_variable")
        return "semivariance" if len(alike) == 1 else "cross-semivariance"
    if kind == "cross_variogram":
        return "cross-semivariance"
    # Of all fits, only that of a local relative variogram inherits an exponent.
    if kind == "local_relative" or (kind == "fit" and "exponent" in data.attrs):
        return "relative semivariance"
    measures = set(map(measure_of, distinct(data, "estimator")))
    return measures.pop() if len(measures) == 1 else "semivariance"


def _estimator_label(text: str) -> str:
    name, bracket, arguments = text.partition("(")
    return f"{_ESTIMATORS.get(name, name)} {bracket}{arguments}".rstrip()


def labels_of(coordinate: xr.DataArray) -> list[str]:
    """Return a short text for each value of a coordinate."""
    values = coordinate.values.ravel()
    if values.dtype.kind == "M" or (values.size and hasattr(values[0], "calendar")):
        return _dates(values)
    if values.dtype.kind == "m":
        return [str(each).removesuffix(" 00:00:00") for each in pd.to_timedelta(values)]
    if coordinate.name == "estimator":
        return [_estimator_label(str(each)) for each in values]
    if coordinate.name == "variogram_model":
        return [model_label(str(each)) for each in values]
    if values.dtype.kind not in "iuf":
        return [str(each) for each in values]
    units = "°" if coordinate.name == "direction" else symbol(coordinate.attrs.get("units"))
    suffix = units if units in ("", "°", "°E", "°N") else f" {units}"
    plural = f"{suffix}s" if duration_unit(units) == units else suffix
    form = ".6g" if values.dtype.kind == "f" else "d"
    return [f"{each:{form}}{suffix if each == 1 else plural}" for each in values]


def model_label(name: str) -> str:
    return (
        name.replace("_", " ")
        .replace("gaussian", "Gaussian")
        .replace("matern", "Matérn")
        .replace("gneiting", "Gneiting")
    )


def _dates(values: np.ndarray) -> list[str]:
    """Write dates as briefly as still tells the steps apart."""
    texts = [str(each).replace("T", " ")[:19] for each in values]
    for ending in (":00", " 00:00", "-01"):
        if not all(text.endswith(ending) for text in texts) or (ending, len(texts)) == ("-01", 1):
            break
        texts = [text.removesuffix(ending) for text in texts]
    return texts


def named_labels(coordinate: xr.DataArray) -> list[str]:
    """Return the labels, with the coordinate's name where they would mean nothing alone."""
    labels = labels_of(coordinate)
    wordy = coordinate.dtype.kind in "OSUM" and not any(each.isdigit() for each in labels)
    if wordy or coordinate.name in _SELF_EVIDENT:
        return labels
    name = _LAGS.get(str(coordinate.name), coordinate.name)
    return [f"{name} {label}" for label in labels]


def heading(data: xr.Dataset) -> str:
    """Say what all panels share: the variable, what was done to it, and what was selected."""
    selected = [
        named_labels(coordinate)[0]
        for name, coordinate in data.coords.items()
        if coordinate.ndim == 0 and name not in MATRIX and _is_worth_naming(coordinate)
    ]
    return joined(subject(data), _treatment(data), *dict.fromkeys(selected))


def _is_worth_naming(coordinate: xr.DataArray) -> bool:
    is_default = coordinate.name == "estimator" and coordinate.values == "classical"
    return not (coordinate.name in _UNTITLED or is_default or _CRS_KEYS & set(coordinate.attrs))


def _treatment(data: xr.Dataset) -> str:
    trend, covariates = data.attrs.get("trend"), data.attrs.get("covariates")
    terms = [] if trend in (None, "constant") else [f"{trend} trend".replace("_", " ")]
    terms += [f"effect of {covariates}"] if covariates else []
    verb = "" if sole(data, "kind") == "detrend" else " removed"
    return " and ".join(terms) + verb if terms else ""
