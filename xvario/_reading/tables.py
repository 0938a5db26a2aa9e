"""Files of rows: text, whatever GDAL reads as features, Parquet, and Excel workbooks."""

import unicodedata
import warnings
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from xvario._checks import require
from xvario._reading.coordinates import Axes
from xvario._reading.formats import Format, choose_layer, feature_sources, opening
from xvario._reading.numerals import Notation, parse_numbers, with_text_parsed
from xvario._reading.rows import PREAMBLE, Row, filled_rows, header_position, tabulate
from xvario._reading.text import read_text_table

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet


def read_table(
    path: Path, kind: Format, layer: str | None, axes: Axes, notation: Notation
) -> pd.DataFrame:
    """Read a file of rows, with the numbers that it writes as text turned into numbers."""
    if kind is Format.TEXT:
        return read_text_table(path, axes, notation)
    if kind is Format.WORKBOOK:
        return parse_numbers(_read_workbook(path, axes, layer), notation)
    if kind is Format.PARQUET:
        return with_text_parsed(read_parquet(path), notation)
    return with_text_parsed(read_vector(path, layer, notation.encoding), notation)


def read_vector(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    """Read a layer as a GeoDataFrame, or as a DataFrame if it has no geometry."""
    source, name = find_layer(path, layer)
    with opening(Format.VECTOR):
        return gpd.read_file(source, layer=name, encoding=encoding)


def find_layer(path: Path, layer: str | None) -> tuple[str, str]:
    """Return GDAL's source and name for the layer that is asked for, or for the only one."""
    with opening(Format.VECTOR):
        layers = pd.concat(
            gpd.list_layers(source).assign(source=source) for source in feature_sources(path)
        )
        placed = layers.dropna(subset="geometry_type")
        if layer is None and len(placed) > 1:
            # A GPX file has five layers, whichever of them it uses.
            filled = list(map(_has_features, placed["source"], placed["name"]))
            placed = placed[filled] if any(filled) else placed
    name = choose_layer(layer, list(layers["name"]), list(placed["name"]), "layer")
    source, *others = layers["source"][layers["name"] == name]
    if others:
        raise ValueError(f"Several folders hold a layer {name!r}. Unpack the one you want.")
    return source, name


def read_parquet(path: Path) -> pd.DataFrame:
    require("pyarrow", "Reading Parquet")
    from pyarrow.parquet import read_schema

    with opening(Format.PARQUET):
        has_geometry = b"geo" in (read_schema(path).metadata or {})
        return gpd.read_parquet(path) if has_geometry else pd.read_parquet(path)


def _has_features(source: str, layer: str) -> bool:
    import pyogrio

    return len(pyogrio.read_dataframe(source, layer=layer, columns=[], max_features=1)) > 0


def _read_workbook(path: Path, axes: Axes, layer: str | None) -> pd.DataFrame:
    """Return the cells below the header of a sheet, as they are stored."""
    openpyxl = require("openpyxl", "Reading a workbook")
    with warnings.catch_warnings():
        # It warns of styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        with opening(Format.WORKBOOK):
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        with closing(book):
            rows = _rows(book[_sheet_name(book, axes, layer)])
    return tabulate(rows, axes)


def _sheet_name(book: "Workbook", axes: Axes, layer: str | None) -> str:
    starts = {sheet.title: _rows(sheet, PREAMBLE) for sheet in book.worksheets}
    placed = [name for name, rows in starts.items() if header_position(rows, axes) is not None]
    filled = [name for name, rows in starts.items() if rows]
    return choose_layer(layer, list(starts), placed or filled, "sheet")


def _rows(sheet: "ReadOnlyWorksheet", most: int | None = None) -> list[Row]:
    with opening(Format.WORKBOOK):
        # The size that a sheet declares may be too small, which would cut the table short.
        sheet.reset_dimensions()
        values = list(islice(sheet.iter_rows(values_only=True), most))
    width = max(map(len, values), default=0)
    return filled_rows(
        Row(number, tuple(map(_cell, row)) + ("",) * (width - len(row)))
        for number, row in enumerate(values, 1)
    )


def _cell(value: object) -> object:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    return "" if value is None else value
