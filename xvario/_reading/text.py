"""Text tables: comma, semicolon, tab and space separated, and GSLIB."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from string import whitespace

import pandas as pd

from xvario._reading.coordinates import GEOMETRY, Axes
from xvario._reading.decoding import read_text
from xvario._reading.long_tables import read_long_table
from xvario._reading.numerals import Notation, is_number, parse_numbers
from xvario._reading.rows import (
    PREAMBLE,
    Row,
    count_numbers,
    filled_rows,
    header_position,
    split_at_header,
    tabulate,
)

# Commas and spaces come last, because they also occur inside the cells of the others.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def read_text_table(path: Path, axes: Axes, notation: Notation) -> pd.DataFrame:
    """Read a text file as a table of numbers and labels, indexed by row number."""
    text = read_text(path, notation.encoding).replace("\0", "")
    head = text.split("\n", PREAMBLE)[:PREAMBLE]
    separator = " " if _gslib_rows(head) else _separator(head, axes)
    is_xyz = ".xyz" in path.name.lower()
    if len(head) == PREAMBLE and (rows := _rows(head, separator, axes, is_xyz)):
        table = read_long_table(text, *split_at_header(rows, axes), separator, notation)
        if table is not None:
            return table
    rows = _rows(text.split("\n"), separator, axes, is_xyz)
    cells = tabulate(rows, axes, aligned=separator == " ")
    return parse_numbers(cells, notation, comma_separated=separator == ",")


def _rows(lines: list[str], separator: str, axes: Axes, is_xyz: bool) -> list[Row]:
    """Split the lines into rows, and give a .xyz file of three bare columns its header."""
    rows = _gslib_rows(lines) or filled_rows(_split(lines, separator))
    if is_xyz and rows and {axes.x, axes.y} <= {None, "x", "y"}:
        header, body = split_at_header(rows, axes)
        if header.cells == ("", "", ""):
            return [Row(0, ("x", "y", "z")), *body]
    return rows


def _separator(lines: list[str], axes: Axes) -> str:
    """Choose the first separator that gives a header with coordinates, or else most numbers."""
    # The spaces, commas and semicolon within a geometry part no cells.
    lines = [GEOMETRY.sub("POINT(0)", line) for line in lines]
    trials = {}
    for separator in _SEPARATORS:
        trials[separator] = rows = filled_rows(_split_loosely(lines, separator))
        position = header_position(rows, axes)
        if position is not None and any(count_numbers(row) > 1 for row in rows[position + 1 :]):
            return separator
    return max(trials, key=lambda separator: _promise(trials[separator]))


def _promise(rows: list[Row]) -> tuple[int, int]:
    return sum(map(count_numbers, rows)), sum(len(row.cells) for row in rows)


def _split_loosely(lines: list[str], separator: str) -> Iterator[Row]:
    """Split each line on its own, so that a quote which is left open does no harm."""
    for number, line in enumerate(lines, 1):
        if separator == " ":
            yield Row(number, tuple(_words(line)))
        else:
            yield Row(number, tuple(cell.strip('"' + whitespace) for cell in line.split(separator)))


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from _split_loosely(lines, separator)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 0
    # The outline of a polygon may well be longer than the default limit for a cell.
    limit = csv.field_size_limit(2**31 - 1)
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > number:
                _check_quotes(number, cells, separator)
            yield Row(number, tuple(map(str.strip, cells)))
    except csv.Error as error:
        raise ValueError(f"Row {number + 1} cannot be split ({error}). Check its quotes.") from None
    finally:
        csv.field_size_limit(limit)


def _check_quotes(number: int, cells: list[str], separator: str) -> None:
    """Refuse a quote that is left open, which would swallow the rows below it."""
    for cell in cells:
        if any(sum(map(is_number, line.split(separator))) > 1 for line in cell.split("\n")[1:]):
            raise ValueError(f"Row {number} opens a quote and does not close it. Remove the quote.")


def _words(line: str) -> list[str]:
    words = [quoted.strip() or bare for quoted, bare in _WORD.findall(line.strip())]
    # NumPy writes the header as a comment.
    return words[1:] if words[:1] == ["#"] and not any(map(is_number, words)) else words


def _gslib_rows(lines: list[str]) -> list[Row] | None:
    """Return the rows of a GSLIB or Geo-EAS file, or None if the lines are of another kind.

    Such a file has a title, the number of columns, a line for each name, and then the data.
    """
    count = re.fullmatch(r"\s*(\d{1,3})(\s.*)?", lines[1], re.ASCII) if len(lines) > 2 else None
    start = 2 + int(count[1]) if count else 0
    titles = [line.strip() for line in lines[2:start]]
    if len(titles) < 2 or not all(title and not is_number(title.split()[0]) for title in titles):
        return None
    # The unit or description after each name is dropped, where the first word is unique.
    words = [title.split()[0].rstrip(",:;") for title in titles]
    names = [word if words.count(word) == 1 else titles[i] for i, word in enumerate(words)]
    body = filled_rows(row for row in _split_loosely(lines, " ") if row.number > start)
    return [Row(2, tuple(names)), *body]
