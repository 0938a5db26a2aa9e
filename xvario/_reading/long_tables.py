"""Text tables of many rows, which pandas reads quickly wherever it gives the same table."""

import io
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd
from pandas.api.types import is_numeric_dtype

from xvario._fields.labels import MERGED_SPELLINGS
from xvario._reading.numerals import (
    NO_NUMBER,
    Notation,
    evident_mark,
    is_missing,
    is_number,
    parse_numbers,
)
from xvario._reading.rows import COMMENTS, Row, column_names, is_row_of_units, under_header

_MISSING = ["NaN", *NO_NUMBER, *map(str.upper, NO_NUMBER)]
# Before version 3.1, pandas gets the last digit of a number right only on request.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_long_table(
    text: str, header: Row, first_rows: list[Row], separator: str, notation: Notation
) -> pd.DataFrame | None:
    """Read a table with pandas, or return None if anything below its header is irregular.

    `first_rows` are the top of the table, and show what each column holds.
    """
    rows = first_rows[1:] if first_rows and is_row_of_units(first_rows[0]) else first_rows
    if {len(row.cells) for row in rows} != {len(header.cells)}:
        return None
    *above, body = text.split("\n", rows[0].number - 1)
    body = body.rstrip("\n")
    samples = list(zip(*(row.cells for row in rows), strict=True))
    numeric = [place for place, cells in enumerate(samples) if _are_numbers(cells)]
    mark = _only_mark(body, samples, separator, notation.decimal)
    # A quoted line break above the data would put rows and lines out of step.
    if not (numeric and mark) or any(line.count('"') % 2 for line in above):
        return None
    # Numbers that repeat may be codes, whose spelling matters, so they are read as text.
    varied = [place for place in numeric if 2 * len(set(samples[place])) > len(rows)]
    cells = _split(body, separator, mark, len(samples), varied)
    if cells is None:
        return None
    # In a column that holds labels too, a comma need not be a decimal mark.
    labels = cells.drop(columns=numeric)
    if mark == "," and any("," in cell for name in labels for cell in labels[name].unique()):
        return None
    cells.index = pd.Index(cells.index.to_numpy() + rows[0].number, name="row")
    table = _with_text_parsed(under_header(cells, header), replace(notation, decimal=mark))
    # Blank rows, notes and repeats of the header show as rows without numbers, or as text.
    numbers = table[[column_names(header)[place] for place in numeric]]
    regular = all(map(is_numeric_dtype, numbers.dtypes)) and numbers.notna().any(axis=1).all()
    return table if regular else None


def _with_text_parsed(table: pd.DataFrame, notation: Notation) -> pd.DataFrame:
    """Parse the columns of text in place, going through each distinct cell only once."""
    merged: dict[Hashable, object] = {}
    for name, column in table.select_dtypes(exclude="number").items():
        places, cells = pd.factorize(column)
        parsed = parse_numbers(pd.DataFrame({name: cells.str.strip()}, dtype=object), notation)
        table[name] = parsed[name].take(places).set_axis(table.index)
        merged |= parsed.attrs.get(MERGED_SPELLINGS, {})
    table.attrs = {MERGED_SPELLINGS: merged} if merged else {}
    return table


def _are_numbers(cells: Sequence[object]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return bool(present) and all(map(is_number, present))


def _only_mark(
    body: str, samples: Sequence[Sequence[object]], separator: str, decimal: str | None
) -> str | None:
    """Return the decimal mark if the table has no other, and cannot mean it to part thousands."""
    used = [mark for mark in ".," if mark != separator and mark in body]
    mark = used[0] if used else "."
    if len(used) > 1 or (used and decimal not in (None, mark)):
        return None
    certain = not used or decimal or separator == "," or mark in map(evident_mark, samples)
    return mark if certain else None


def _split(
    body: str, separator: str, mark: str, width: int, varied: list[int]
) -> pd.DataFrame | None:
    """Split lines into `width` columns, of numbers where `varied` and of text elsewhere."""
    texts = [place for place in range(width) if place not in varied]
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            cells = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                dtype=dict.fromkeys(texts, object),
                decimal=mark,
                na_values=dict.fromkeys(varied, _MISSING),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                **_EXACT,
            )
    except (ValueError, OverflowError):
        return None
    height = body.count("\n") + 1
    if cells.shape != (height, width) or any(cells[i].dtype.kind not in "if" for i in varied):
        return None
    if 0 in texts and any(cell.strip().startswith(COMMENTS) for cell in cells[0].unique()):
        return None
    # pandas fills up a row that is too short without a word.
    if separator == " ":
        last = cells[width - 1]
        whole = '"' not in body and not (last.isna() | (last == "")).any()
    else:
        quoted = any(separator in cell for place in texts for cell in cells[place].unique())
        whole = not quoted and body.count(separator) == height * (width - 1)
    return cells if whole else None
