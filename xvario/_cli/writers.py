"""Results, fits and plots in each format that the command saves."""

import json
import math
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from xvario._cli.destinations import LAYERS, RASTERS
from xvario._cli.gis import write_layer, write_raster
from xvario._cli.tables import as_table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_SHEET_ROWS = 1_048_575


def write_result(
    result: xr.Dataset | gpd.GeoDataFrame,
    fit: xr.Dataset | None,
    polygons: gpd.GeoSeries | None,
    path: Path,
) -> None:
    """Write a result or a fit. The formats that have room for two take its ``fit`` as well."""
    suffix = path.suffix.lower()
    if suffix in LAYERS:
        write_layer(result, polygons, path)
    elif suffix == ".csv":
        _write_csv(as_table(result), path)
    elif suffix == ".xlsx":
        name = "fit" if isinstance(result, xr.Dataset) and result["kind"] == "fit" else "result"
        sheets = {name: result} | ({} if fit is None else {"fit": fit})
        _write_workbook({name: as_table(each) for name, each in sheets.items()}, path)
    elif suffix in RASTERS:
        write_raster(result, path)
    elif suffix == ".nc":
        result.to_netcdf(path, engine="netcdf4")
        if fit is not None:
            fit.to_netcdf(path, mode="a", group="fit", engine="netcdf4")
    else:
        content = result.to_dict() | ({} if fit is None else {"fit": fit.to_dict()})
        path.write_text(json.dumps(_jsonable(content), allow_nan=False) + "\n", "utf-8")


def write_plot(
    result: xr.Dataset | gpd.GeoDataFrame, fit: xr.Dataset | None, path: Path, **options: object
) -> None:
    """Draw the result with the fit's curves, or else maps of the fit by window or by region."""
    from xvario._plot import has_own_map

    polygons = options.pop("regions", None)
    on_polygons = options.get("style") == "map" and not has_own_map(result)
    if on_polygons and isinstance(polygons, gpd.GeoSeries):
        options["regions"] = polygons
    if fit is not None and (on_polygons or "window_radius" in fit.coords):
        result, fit = fit, None
    write_figure(np.ravel(result.vario.plot(model=fit, **options))[0].figure, path)


def write_figure(figure: object, path: Path) -> None:
    from matplotlib import pyplot

    assert isinstance(figure, pyplot.Figure)
    try:
        figure.savefig(path, dpi=200)
    finally:
        pyplot.close(figure)


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = [name for name, column in table.items() if column.dtype.kind == "O"]
    table = table.assign(**{str(name): table[name].map(_inert) for name in texts})
    content = table.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")
    # Excel needs the mark to recognise UTF-8; other programs are better off without it.
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def _write_workbook(sheets: dict[str, pd.DataFrame], path: Path) -> None:
    if (rows := max(map(len, sheets.values()))) > _MOST_SHEET_ROWS:
        raise ValueError(f"A sheet cannot hold {rows:,} rows. Save them as .csv or .nc.")
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name, table in sheets.items():
            cells = table.astype(object).map(_for_a_cell).rename(columns=_for_a_cell)
            cells.to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
            for cell in (cell for row in book.sheets[name].iter_rows() for cell in row):
                # openpyxl takes text such as =1+1 for a formula, and #N/A for an error.
                cell.data_type = "s" if isinstance(cell.value, str) else cell.data_type


def _for_a_cell(value: object) -> object:
    """Spell out what a sheet cannot hold: control codes, and dates with a zone or a calendar."""
    if hasattr(value, "calendar") or getattr(value, "tzinfo", None):
        return str(value)
    if isinstance(value, str):
        return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", lambda code: repr(code[0])[1:-1], value)
    return value


def _jsonable(value: object) -> object:
    """Replace NaN by None and dates by text, since JSON has neither."""
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
