"""From the rows of a text file or a sheet to the cells under their header."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from xvario._messages import warn
from xvario._reading.angles import is_angle, may_be_angle
from xvario._reading.coordinates import Axes, is_geometry
from xvario._reading.numerals import is_number

#: Rows searched for the header.
PREAMBLE = 1000
#: What a comment starts with.
COMMENTS = ("#", "```")


class Row(NamedTuple):
    #: Counted from 1, as a spreadsheet shows it.
    number: int
    #: Trimmed, and "" where empty. Lists would keep the garbage collector busy on long tables.
    cells: tuple[object, ...]


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if _filled(row)]


def header_position(rows: Sequence[Row], axes: Axes) -> int | None:
    """Find the last row that names the coordinates before the numbers start."""
    found = None
    for position, row in enumerate(rows[:PREAMBLE]):
        if axes.are_among(row.cells) or axes.are_among(column_names(row)):
            found = position
        elif found is not None and count_numbers(row) >= 2:
            break
    return found


def count_numbers(row: Row) -> int:
    """Count a row's numbers. An angle counts as one, and a geometry as two."""
    return sum(is_number(cell) or is_angle(cell) or 2 * is_geometry(cell) for cell in row.cells)


def tabulate(rows: list[Row], axes: Axes, *, aligned: bool = False) -> pd.DataFrame:
    """Return the cells below the header, indexed by row number.

    `aligned` says that only spaces part the cells, so that an empty one leaves no trace.
    """
    header, body = split_at_header(rows, axes)
    names = column_names(header)
    written = axes.are_absent(names) and any(any(map(is_geometry, row.cells)) for row in body)
    coordinates = [] if written else [names.index(name) for name in axes.find(names)]
    body = _data_rows(body, header, coordinates)
    if not body:
        raise ValueError("There are no rows below the header. Export the table again.")
    if aligned and _has_row_names(body, len(names)):
        body = [Row(row.number, row.cells[1:]) for row in body]
    cells = pd.DataFrame(_even_cells(body, header, aligned), dtype=object)
    cells.index = pd.Index([row.number for row in body], name="row")
    return under_header(cells, header)


def under_header(cells: pd.DataFrame, header: Row) -> pd.DataFrame:
    """Name the numbered columns, and drop those that have neither a name nor a value."""
    unused = [i for i, cell in enumerate(header.cells) if cell == "" and _is_blank(cells[i])]
    return cells.drop(columns=unused).rename(columns=dict(enumerate(column_names(header))))


def split_at_header(rows: list[Row], axes: Axes) -> tuple[Row, list[Row]]:
    """Return the header, which is blank if the table has none, and the rows below it."""
    if not rows:
        raise ValueError("There is nothing but blank rows. Export the table again.")
    position = header_position(rows, axes)
    if position is not None:
        return rows[position], rows[position + 1 :]
    # No row names any coordinates, so go by where the numbers start.
    start = next((i for i, row in enumerate(rows) if count_numbers(row) >= 2), 1)
    above = [row for row in rows[:start] if _filled(row) > 1]
    if above or start >= len(rows) or count_numbers(rows[start]) < 2:
        return max(reversed(above or rows[:1]), key=_filled), rows[start:]
    return Row(0, ("",) * len(rows[start].cells)), rows[start:]


def is_row_of_units(row: Row) -> bool:
    return not count_numbers(row) and _filled(row) > 1 and sum(map(may_be_angle, row.cells)) < 2


def column_names(header: Row) -> list[Hashable]:
    """Give each column a unique name, without the # that starts a commented header."""
    names = [" ".join(str(cell).split()) for cell in header.cells]
    names[0] = names[0].lstrip("# ") or names[0]
    names = [name or f"column_{place}" for place, name in enumerate(names, 1)]
    counts = Counter([*names, "geometry"])
    return [
        name if counts[name] == 1 else f"{name} (column {place})"
        for place, name in enumerate(names, 1)
    ]


def _data_rows(body: list[Row], header: Row, coordinates: list[int]) -> list[Row]:
    """Return the rows without comments, notes, a row of units and repeats of the header."""
    body = [row for row in body if row.cells != header.cells and not _is_comment(row, coordinates)]
    if body and is_row_of_units(body[0]):
        body = body[1:]
    if notes := [row for row in body if _filled(row) == 1 and not count_numbers(row)]:
        text = next(cell for cell in notes[0].cells if cell != "")
        more = f", as are {len(notes) - 1:,} more" if len(notes) > 1 else ""
        warn(f"Row {notes[0].number} holds only {text!r} and is left out{more}.")
    left_out = {row.number for row in notes}
    return [row for row in body if row.number not in left_out]


def _is_comment(row: Row, coordinates: list[int]) -> bool:
    """Tell whether a row starts with a # that is not part of a sample's name, such as #12."""
    first = row.cells[0]
    return (
        isinstance(first, str)
        and first.startswith(COMMENTS)
        and not first.startswith("#N/A")
        and not _is_placed(row, coordinates)
    )


def _is_placed(row: Row, coordinates: list[int]) -> bool:
    if not coordinates:
        return any(map(is_geometry, row.cells))
    cells = [row.cells[i] if i < len(row.cells) else "" for i in coordinates]
    return all(is_number(cell) or may_be_angle(cell) for cell in cells)


def _has_row_names(body: list[Row], width: int) -> bool:
    """Tell whether the rows are numbered in a column that the header leaves out, as by R."""
    return all(
        len(row.cells) == width + 1 and row.cells[0] == str(count)
        for count, row in enumerate(body, 1)
    )


def _even_cells(body: list[Row], header: Row, aligned: bool) -> list[tuple[object, ...]]:
    width = len(header.cells)
    needed = max((i for i, cell in enumerate(header.cells, 1) if cell != ""), default=width)
    uneven = [row for row in body if len(row.cells) != width]
    for row in uneven:
        if aligned or any(cell != "" for cell in row.cells[width:]):
            raise ValueError(
                f"Row {row.number} has {len(row.cells)} cells, but there are {width} columns. "
                "Quote cells that hold the separator, and write NA in empty ones."
            )
    if short := next((row for row in uneven if len(row.cells) < needed), None):
        warn(
            f"Row {short.number} has {len(short.cells)} cells, but there are {needed} columns. "
            "In such rows the last columns are taken to be empty; check that this is so."
        )
    return [row.cells[:width] + ("",) * (width - len(row.cells)) for row in body]


def _is_blank(column: pd.Series) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in column)


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")
