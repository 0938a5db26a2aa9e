"""Results as flat tables, and the report that the command prints."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xvario._cli.terminal import printable
from xvario._messages import listing
from xvario._methods.results import without_empty_regions

#: A table longer than this is cut to its start.
_MOST_ROWS, _ROWS_WHEN_CUT = 400, 60
_COLUMNS = ("pairs", "pairs_total", "distance", "semivariance")
_FORMAT_ONLY = ("kind", "metric", "radius", "units", "length_units")


def report(result: xr.Dataset, fit: xr.Dataset | None) -> str:
    """Write the heading, the table of bins and any fit as text."""
    parts = [_heading(result)]
    shown = without_empty_regions(result)
    if shown.sizes != result.sizes:
        unused = result.indexes["region"].difference(shown.indexes["region"], sort=False).tolist()
        parts[0] += f"\nRegions without sites are not shown: {printable(listing(unused, most=3))}."
        result = shown
    columns = [name for name in _COLUMNS if name in result]
    bins = result[columns].rename(semivariance=_measure(result))
    if "units" in result.coords:
        bins = bins.reset_coords("units")
    parts.append(_table(bins))
    if "regional_mean" in result:
        parts.append(_table(result[["regional_mean"]]))
    if fit is not None:
        parts.append(_fit(fit))
    return "\n\n".join(parts)


def flatten(result: xr.Dataset, *, scalars: tuple[str, ...] = ()) -> pd.DataFrame:
    """Make a row for each bin or fit, with the bins of one curve together.

    The labels come first, then the variables. ``scalars`` are the scalar coordinates to keep.
    """
    dims = sorted(_dimensions(result), key=lambda dim: dim == "lag")
    kept = [name for name in scalars if name in result.coords and name not in dims]
    edges = ["lag_lower", "lag_upper"] if "lag" in dims else []
    rows = result.to_dataframe(dims) if dims else result.expand_dims("_").to_dataframe()
    return rows.reset_index()[[*kept, *dims, *edges, *result.data_vars]]


def _dimensions(result: xr.Dataset) -> list[Hashable]:
    widest_first = sorted(result.data_vars.values(), key=lambda array: -array.ndim)
    return list(dict.fromkeys(dim for array in widest_first for dim in array.dims))


def _measure(result: xr.Dataset) -> str:
    estimators = {str(each).partition("(")[0] for each in result["estimator"].values.ravel()}
    relative = estimators <= {"general_relative", "pairwise_relative"}
    if relative or result["kind"].values == "local_relative":
        return "relative_semivariance"
    return "madogram" if estimators == {"madogram"} else "semivariance"


def _heading(result: xr.Dataset) -> str:
    title = str(result["kind"].item()).replace("_", " ").capitalize()
    if result["kind"].values == "local_relative":
        title += " variogram"
    facts = {
        name: _text(labels.values[()])
        for name, labels in result.coords.items()
        if labels.ndim == 0 and name not in _FORMAT_ONLY
    }
    facts |= {name: result.attrs[name] for name in ("transform", "trend") if name in result.attrs}
    facts["distance"] = result["metric"].item()
    if "pool" in result.attrs:
        # A site counts once in each step that is pooled.
        facts |= {"pooled over": result.attrs["pool"], "values": _span(result["sites"])}
    else:
        facts["sites"] = _span(result["sites"])
    if result["sites_dropped"].values.any():
        facts["dropped"] = _span(result["sites_dropped"])
    return printable(f"{title} ({'; '.join(f'{name}: {fact}' for name, fact in facts.items())})")


def _span(counts: xr.DataArray) -> str:
    counts = counts.sum("region") if "region" in counts.dims else counts
    low, high = int(counts.values.min()), int(counts.values.max())
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _fit(fit: xr.Dataset) -> str:
    model = fit.coords.get("variogram_model")
    title = f"Fit: {model.item()}" if model is not None and model.ndim == 0 else "Fits"
    if fit.sizes:
        return f"{title}\n{_table(fit)}"
    width = max(len(str(name)) for name in fit.data_vars)
    lines = [f"  {name:<{width}}  {_quantity(array)}" for name, array in fit.data_vars.items()]
    return "\n".join([title, *lines])


def _quantity(array: xr.DataArray) -> str:
    unit = "" if array.isnull() else _unit(array)
    return f"{_text(array.item())} {unit}".rstrip()


def _table(result: xr.Dataset) -> str:
    rows = flatten(result).drop(columns="lag", errors="ignore")
    shown = rows if len(rows) <= _MOST_ROWS else rows.head(_ROWS_WHEN_CUT)
    columns = [_column(cells, _unit(result[name])) for name, cells in shown.items()]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if len(shown) < len(rows):
        lines.append(f"... and {len(rows) - len(shown):,} more rows. Save them all with -o.")
    return "\n".join(lines)


def _column(cells: pd.Series, unit: str) -> list[str]:
    title = printable(cells.name) + (f" ({unit})" if unit else "")
    texts = [title, *_texts(cells)]
    width = max(map(len, texts))
    return [text.rjust(width) if cells.dtype.kind in "iuf" else text.ljust(width) for text in texts]


def _texts(cells: pd.Series) -> list[str]:
    """Write the cells as text, with the time of day of all dates if any has one."""
    texts = list(map(_text, cells))
    dated = [hasattr(cell, "hour") and not pd.isna(cell) for cell in cells]
    if not any(is_date and ":" in text for is_date, text in zip(dated, texts, strict=True)):
        return texts
    return [
        str(cell) if is_date else _text(cell) for is_date, cell in zip(dated, cells, strict=True)
    ]


def _unit(array: xr.DataArray) -> str:
    unit = array.attrs.get("units", "")
    return "" if unit == "1" else printable(unit)


def _text(value: object) -> str:
    if isinstance(value, str):
        return printable(value)
    if pd.isna(value):
        return "-"
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e6 <= abs(float(value)) < 1e12 else f"{value:.6g}"
    return printable(re.sub(r"[T ]00:00:00(\.0+)?$", "", str(value)))
