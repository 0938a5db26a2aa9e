"""The one entry to all formats."""

import os
from collections.abc import Sequence
from numbers import Real
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from xvario._fields.stored.nodata import stored_forms
from xvario._reading.coordinates import Axes, with_geometry
from xvario._reading.formats import Format, format_of
from xvario._reading.grids import read_grid
from xvario._reading.numerals import (
    Notation,
    without_codes,
)
from xvario._reading.tables import read_table

_TABLE = {"x", "y", "crs", "decimal", "below_limit"}
_APPLICABLE = {
    Format.TEXT: _TABLE | {"encoding"},
    Format.WORKBOOK: _TABLE | {"layer"},
    Format.VECTOR: _TABLE | {"layer", "encoding"},
    Format.PARQUET: _TABLE,
    Format.NETCDF: {"layer"},
    Format.ZARR: {"layer"},
    Format.RASTER: {"layer"},
}


def read(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: CRS | str | int | None = None,
    nodata: float | Sequence[float] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    below_limit: str | None = None,
) -> gpd.GeoDataFrame | xr.Dataset:
    """Read a file as the ``xvario`` command does.

    Tables may be as spreadsheets save them: with a title, semicolons, decimal commas, ``n/a``
    and so on. A column that holds something like ``<0.5`` stays text unless
    ``below_limit`` says what that stands for; the other columns can be used.

    Parameters
    ----------
    path : str or path
        A local file: anything GDAL reads as features or as a raster, Parquet, NetCDF, Zarr, or a
        table (CSV, TSV, space-separated, GSLIB, xlsx).
    layer : str, optional
        The layer of a vector file, sheet of a workbook, raster of a container, or group of a
        NetCDF file or Zarr store. Needed only where there are several.
    x, y : str, optional
        The columns of coordinates, where their names do not tell. In a vector file they replace
        the geometry. A lone ``x`` that has no ``y`` to go with it, such as a depth, places the
        rows on a line. Not for NetCDF, Zarr and rasters: there, give them to the ``.vario`` method.
    crs : optional
        The CRS that the coordinates are in, as anything ``pyproj.CRS`` takes. It overrules the
        file's and transforms nothing. Columns named like longitude and latitude are in EPSG:4326
        by default. For NetCDF, Zarr and rasters, as ``x`` and ``y``.
    nodata : float or list of float, optional
        Codes that stand for a missing value, besides those that the file declares.
    encoding : str, optional
        Of a text table or a shapefile, such as ``"cp1251"``. Unicode needs none.
    decimal : {".", ","}, optional
        The decimal mark of numbers written as text, where all of them look like ``1,234``.
    below_limit : {"half", "limit", "missing"}, optional
        What a value below a detection limit becomes: ``<0.5`` gives 0.25, 0.5 or NaN. Cells that
        name no limit, such as ``<LOD`` and ``n.d.``, can only become missing.

    Returns
    -------
    geopandas.GeoDataFrame or xarray.Dataset
        A GeoDataFrame for vector files and tables; a table's index is the row number in the file.
        A lazily opened Dataset for the rest.

    Examples
    --------
    >>> import pathlib, tempfile, xvario
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "wells.csv")
    ...     _ = path.write_text("Lat;Lon;nitrate\\n52,1;5,3;12,5\\n52,2;5,1;-9999\\n")
    ...     wells = xvario.read(path, nodata=-9999)
    >>> wells["nitrate"].to_dict(), wells.crs.to_epsg()
    ({2: 12.5, 3: nan}, 4326)
    """
    path = Path(path).expanduser()
    kind = format_of(path)
    _check_options(
        kind,
        layer=layer,
        x=x,
        y=y,
        crs=crs,
        encoding=encoding,
        decimal=decimal,
        below_limit=below_limit,
    )
    notation = Notation(decimal, below_limit, encoding)
    axes, codes = Axes(x, y, _parse_crs(crs)), _parse_codes(nodata)
    try:
        if kind.gridded:
            return read_grid(path, kind, layer, codes)
        table = read_table(path, kind, layer, axes, notation)
        placed = _placed(without_codes(table, codes) if codes else table, axes)
        placed.attrs = table.attrs | placed.attrs
        return placed
    except (KeyError, ValueError) as error:
        if type(error) in (KeyError, ValueError):
            error.args = (f"{path.name}: {error.args[0]}",)
        raise


def _placed(table: pd.DataFrame, axes: Axes) -> gpd.GeoDataFrame:
    if not isinstance(table, gpd.GeoDataFrame):
        return with_geometry(table, axes)
    if axes.x is not None or axes.y is not None:
        return with_geometry(pd.DataFrame(table.drop(columns=table.geometry.name)), axes)
    return table if axes.crs is None else table.set_crs(axes.crs, allow_override=True)


def _check_options(kind: Format, **options: object) -> None:
    for name, value in options.items():
        if value is None:
            continue
        if name not in _APPLICABLE[kind]:
            remedy = "Give it to the .vario method" if name in ("x", "y", "crs") else "Leave it out"
            raise ValueError(f"{name}= does not apply to reading {kind.value}. {remedy}.")
        if name != "crs" and not isinstance(value, str):
            raise TypeError(f"{name}={value!r} is no text. Give a name in quotes.")


def _parse_crs(crs: object) -> CRS | None:
    try:
        return None if crs is None else CRS.from_user_input(crs)
    except CRSError:
        raise ValueError(f"crs={crs!r} is no known CRS. Give one like 'EPSG:28992'.") from None


def _parse_codes(nodata: float | Sequence[float] | None) -> list[float]:
    codes = [] if nodata is None else np.ravel(nodata).tolist()
    if not all(isinstance(code, Real) and not isinstance(code, bool) for code in codes):
        raise TypeError(f"nodata={nodata!r} is no number. Give one like -9999, or a list.")
    return [form for code in codes for form in stored_forms(float(code))]
