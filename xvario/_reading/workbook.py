"""Tables in Excel workbooks."""

import unicodedata
import warnings
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from xvario._checks import require
from xvario._reading.coordinates import Axes
from xvario._reading.formats import Format, choose_layer, opening
from xvario._reading.rows import PREAMBLE, Row, filled_rows, header_position, tabulate

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet


def read_workbook(path: Path, axes: Axes, layer: str | None) -> pd.DataFrame:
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
