"""What the command prints of a result and its fit."""

import re
import textwrap
from collections.abc import Callable

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from xvario._cli.tables import flatten, has_bins
from xvario._messages import listing, printable
from xvario._methods.georeference import GRID_MAPPING
from xvario._methods.layers import widened
from xvario._methods.results import without_empty_regions

#: A table longer than this is cut to its start.
_MOST_ROWS, _ROWS_WHEN_CUT = 400, 60
_FEW_ROWS, _WIDTH = 10, 100
_OF_BINS = (
    *("pairs", "pairs_total", "distance", "time_distance", "semivariance", "root_difference"),
    *("lower", "upper", "covariance", "correlation"),
)
#: The variables that each make a small table after that of the bins.
_BESIDE_BINS = ("regional_mean", "proportion")
_FORMAT_ONLY = ("kind", "metric", "radius", "units", "length_units", "time_units", GRID_MAPPING)
_COUNTS = ("sites", "sites_dropped", "sites_outside")
_OF_CHECKS = ("mean_error", "rmse", "mean_squared_z", "median_squared_z", "status")
#: The variables by whose size sites stand out.
_SCORES = ("t", "z_score", "residual")
_SCORES_OF = tuple(f"{name}_" for name in _SCORES)


def as_text(result: xr.Dataset | gpd.GeoDataFrame, fit: xr.Dataset | None) -> str:
    """Write the heading, the result's tables and any fit."""
    if isinstance(result, gpd.GeoDataFrame):
        names = [name for name in result if re.fullmatch("(t|outlier|trend|residual)(_.*)?", name)]
        ours = [name for name in names if not name.endswith("_input")]
        return "\n\n".join(_sites(xr.Dataset.from_dataframe(pd.DataFrame(result[ours]))))
    parts, shown = [_heading(result)], without_empty_regions(result)
    if shown.sizes != result.sizes:
        unused = result.indexes["region"].difference(shown.indexes["region"], sort=False).tolist()
        parts[0] += f"\nRegions without sites are not shown: {printable(listing(unused, most=3))}."
    if fit is result:
        fit = shown
    else:
        parts += _tables(shown)
    if fit is not None:
        parts += _fits_of_windows(fit) if "window_radius" in fit.coords else _fit(fit)
    return "\n\n".join(parts)


def labels_of(result: xr.Dataset) -> dict[str, str]:
    """Say what a result is of: its scalar labels, and what was done to the values."""
    facts = {
        str(name): cell_text(labels.values[()])
        for name, labels in result.coords.items()
        if labels.ndim == 0 and name not in _FORMAT_ONLY
    }
    treatment = [name for name in ("transform", "trend", "covariates") if name in result.attrs]
    facts |= {name: result.attrs[name] for name in treatment}
    return {printable(name): printable(fact) for name, fact in facts.items()}


def _tables(result: xr.Dataset) -> list[str]:
    if "window_radius" in result.coords:
        return _windows(result)
    if has_bins(result):
        bins = result[[name for name in _OF_BINS if name in result]]
        bins = bins.rename(semivariance=_measure(result)) if "semivariance" in bins else bins
        bins = bins.reset_coords("units") if "units" in result.coords else bins
        return [_table(bins), *(_table(result[[name]]) for name in _BESIDE_BINS if name in result)]
    if "pair" in result.dims:
        return [f"{result.sizes['pair']:,} pairs. Draw them with --plot, or save them with -o."]
    if result["kind"] == "proportional_effect":
        return [_table(result[["local_mean", "local_std", "sites"]]), _table(result[["exponent"]])]
    by_site = result[next(name for name in _SCORES if name in result)].dims
    own = [name for name, each in result.data_vars.items() if each.dims == by_site]
    summary = [name for name in _OF_CHECKS if name in result]
    return [*([_table(result[summary], _rounded)] if summary else []), *_sites(result[own])]


def _sites(scores: xr.Dataset) -> list[str]:
    """List the sites that stand out most."""
    rows = flatten(scores.squeeze())
    key = next(str(name) for name in scores.data_vars if f"{name}_".startswith(_SCORES_OF))
    rows = rows.dropna(subset=key).sort_values(key, key=abs, ascending=False, kind="stable")
    flagged = f", of which {rows['outlier'].sum():,} are outliers" if "outlier" in rows else ""
    title = f"{len(rows):,} values{flagged}. Save them all with -o. The largest by |{key}|:"
    return [printable(title) + "\n" + _lines(rows.head(_FEW_ROWS), scores, _rounded)]


def _windows(result: xr.Dataset) -> list[str]:
    """Sum the windows up, since they are too many to list."""
    places = [dim for dim in ("y", "x", "window") if dim in result.dims]
    filled = result["local_mean"].notnull()
    typical = result[[name for name in _OF_BINS if name in result]].where(filled)
    count = f"{int(filled.sum()):,} of {filled.size:,} windows have enough sites."
    if not filled.any():
        return [count]
    return [f"{count} Their medians:\n{_table(typical.median(places, keep_attrs=True))}"]


def _fits_of_windows(fit: xr.Dataset) -> list[str]:
    statuses = pd.Series(fit["status"].values.ravel()).value_counts()
    tally = ", ".join(f"{status} {count:,}" for status, count in statuses.items())
    sound = widened(fit).where(fit["status"] == "ok").drop_vars(["status_code", "loss"])
    rows = [
        (_title(str(name), array), *np.nanquantile(array, [0.05, 0.5, 0.95]))
        for name, array in sound.data_vars.items()
        if array.dtype.kind == "f" and array.notnull().any()
    ]
    table = pd.DataFrame(rows, columns=["of those that are ok", "5 %", "median", "95 %"])
    return [f"Fits: {tally}\n{_lines(table, xr.Dataset(), _rounded)}"]


def _measure(result: xr.Dataset) -> str:
    estimators = {
        str(each).partition("(")[0] for each in np.ravel(result.coords.get("estimator", ""))
    }
    relative = estimators <= {"general_relative", "pairwise_relative"}
    if relative or result["kind"].values == "local_relative":
        return "relative_semivariance"
    return "madogram" if estimators == {"madogram"} else "semivariance"


def _heading(result: xr.Dataset) -> str:
    title = str(result["kind"].item()).replace("_", " ").capitalize()
    if result["kind"].values == "local_relative":
        title += " variogram"
    facts = labels_of(result)
    facts["distance"] = result["metric"].item()
    counted = "sites" in result and "window_radius" not in result.coords
    if counted and "pool" in result.attrs:
        # A site counts once in each step that is pooled.
        facts |= {"pooled over": result.attrs["pool"], "values": _span(result["sites"])}
    elif counted:
        facts["values" if "time" in result.attrs else "sites"] = _span(result["sites"])
    if counted and result["sites_dropped"].values.any():
        facts["dropped"] = _span(result["sites_dropped"])
    # Lines break between the facts, never within one.
    whole = (printable(f"{name}: {fact}").replace(" ", "\0") for name, fact in facts.items())
    return wrapped(f"{title} ({'; '.join(whole)})").replace("\0", " ")


def wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _span(counts: xr.DataArray) -> str:
    # In NumPy, since xarray's sum imports SciPy, which a plain command has no other use for.
    areas = counts.get_axis_num([dim for dim in ("region", "window") if dim in counts.dims])
    totals = counts.values.sum(areas)
    low, high = int(totals.min()), int(totals.max())
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _fit(fit: xr.Dataset) -> list[str]:
    model = fit.coords.get("variogram_model")
    title = f"Fit: {model.item()}" if model is not None and model.ndim == 0 else "Fits"
    effects = fit[[name for name, each in fit.data_vars.items() if "term" in each.dims]]
    fit = _with_intervals(
        fit.drop_dims("term", errors="ignore").drop_vars(_COUNTS, errors="ignore")
    )
    obvious = {"model_name": model, "model_metric": "euclidean"}
    fit = widened(fit.drop_vars([name for name, same in obvious.items() if _is(fit[name], same)]))
    if fit.sizes:
        body = _table(fit, _rounded)
    else:
        width = max(len(str(name)) for name in fit.data_vars)
        body = "\n".join(f"  {name:<{width}}  {_quantity(each)}" for name, each in fit.items())
    return [f"{printable(title)}\n{body}", *([_table(effects, _rounded)] if effects else [])]


def _is(texts: xr.DataArray, same: xr.DataArray | str | None) -> bool:
    """Tell whether a variable only repeats what is known already, spaces aside."""
    # In NumPy, since xarray's operations import dask, which a plain command has no other use for.
    known = same.broadcast_like(texts).values if isinstance(same, xr.DataArray) else same
    ours, theirs = (np.char.replace(np.asarray(each, str), " ", "") for each in (texts, known))
    return bool((ours == theirs).all())


def _with_intervals(fit: xr.Dataset) -> xr.Dataset:
    """Write each interval beside its parameter. Likelihoods are compared by their decimals."""

    def written(value: float, lower: float, upper: float) -> str:
        ends = "" if np.isnan(lower) else f" ({_rounded(lower)} to {_rounded(upper)})"
        return _rounded(value) + ends

    for name in [name for name in fit.data_vars if f"{name}_lower" in fit]:
        ends = [f"{name}_lower", f"{name}_upper"]
        text = np.vectorize(written, otypes=[str])(*(fit[each].values for each in (name, *ends)))
        fit = fit.drop_vars(ends).assign({name: fit[name].copy(data=text)})
    for name in [name for name in ("log_likelihood", "aic") if name in fit]:
        fit[name] = fit[name].copy(data=np.char.replace(np.char.mod("%.2f", fit[name]), "nan", "-"))
    return fit


def _quantity(array: xr.DataArray) -> str:
    text = _rounded(array.item())
    return f"{text} {'' if text == '-' else _unit(array)}".rstrip()


def _table(result: xr.Dataset, write: Callable[[object], str] | None = None) -> str:
    rows = flatten(result).drop(columns="lag", errors="ignore")
    shown = rows if len(rows) <= _MOST_ROWS else rows.head(_ROWS_WHEN_CUT)
    rest = f"\n... and {len(rows) - len(shown):,} more rows. Save them all with -o."
    return _lines(shown, result, write) + (rest if len(shown) < len(rows) else "")


def _lines(rows: pd.DataFrame, source: xr.Dataset, write: Callable[[object], str] | None) -> str:
    """Lay rows out. Values to be written in their own way go in blocks that keep to the width."""
    labels: list[list[str]] = []
    blocks: list[list[list[str]]] = [[]]
    for name, cells in rows.items():
        title = _title(str(name), source.get(name))
        if write is None or name in source.coords or name in source.dims:
            labels.append(_column(title, _texts(cells), cells, _WIDTH // 3 if write else None))
            continue
        column = _column(title, [*map(write, cells)], cells, _WIDTH // 2)
        if blocks[-1] and sum(len(each[0]) + 2 for each in (*labels, *blocks[-1], column)) > _WIDTH:
            blocks.append([])
        blocks[-1].append(column)
    return "\n\n".join(
        "\n".join("  ".join(cells).rstrip() for cells in zip(*labels, *block, strict=True))
        for block in blocks
    )


def _title(name: str, array: xr.DataArray | None) -> str:
    unit = "" if array is None else _unit(array)
    return printable(name) + (f" ({unit})" if unit else "")


def _column(title: str, texts: list[str], cells: pd.Series, widest: int | None) -> list[str]:
    texts = [
        text if widest is None or len(text) <= widest else text[: widest - 3] + "..."
        for text in (title, *texts)
    ]
    width = max(map(len, texts))
    return [text.rjust(width) if cells.dtype.kind in "iuf" else text.ljust(width) for text in texts]


def _texts(cells: pd.Series) -> list[str]:
    """Write the cells as text, with the time of day of all dates if any has one."""
    timed = any(":" in cell_text(cell) for cell in cells if _is_date(cell))
    return [str(cell) if timed and _is_date(cell) else cell_text(cell) for cell in cells]


def _is_date(cell: object) -> bool:
    return hasattr(cell, "hour") and not pd.isna(cell)


def _unit(array: xr.DataArray) -> str:
    unit = array.attrs.get("units", "")
    return "" if unit == "1" else printable(unit)


def _rounded(value: object) -> str:
    """Write a number to three figures, which is more than a variogram can tell of a parameter.

    >>> [_rounded(each) for each in (0.0719456, 988.36, 92831.4, 3.2e-9, float("inf"))]
    ['0.0719', '988', '92800', '3.2e-09', 'inf']
    """
    return cell_text(float(f"{value:.3g}") if isinstance(value, float | np.floating) else value)


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return printable(value)
    if pd.isna(value):
        return "-"
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e6 <= abs(float(value)) < 1e12 else f"{value:.6g}"
    return printable(re.sub(r"[T ]00:00:00(\.0+)?$", "", str(value)))
