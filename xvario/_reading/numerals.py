"""Columns of text as numbers, whichever marks they were written with."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_numeric_dtype

from xvario._arrays import Array
from xvario._fields.labels import MERGED_SPELLINGS
from xvario._reading.angles import is_angle

_NO_LABEL = {"", "NA", "n/a", "N/A", "#N/A", "NaN", "NULL"}
NO_NUMBER = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "?"}
_LOOK_ALIKES = str.maketrans(
    "０１２３４５６７８９．，－＋−\u00a0\u202f\u2009’", "0123456789.,-+-   '"
)
_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
#: Cells of a column that are enough to tell its decimal mark.
_ENOUGH = 200
#: A column with more distinct cells than this is not taken for a column of codes.
_MOST_CODES = 10_000
#: The share of the detection limit that each choice of `below_limit` puts in a cell.
_SHARES = {"half": 0.5, "limit": 1.0, "missing": np.nan}
_BELOW = re.compile(r"(?:<=?|[≤＜])\s*(.+)")
_NOT_DETECTED = re.compile(
    r"(?:<\s*|b\.?|below )(?:lo[dqr]|m?d\.?l\.?|rl|detection(?: limit)?)"
    r"|<?n\.?\s?d\.?|no[nt][- ]?detect(?:ed)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Notation:
    """What the user said about the way that a file's text and numbers are written."""

    decimal: str | None = None
    below_limit: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal={self.decimal!r} is no decimal mark. Give '.' or ','.")
        if self.below_limit not in (None, *_SHARES):
            raise ValueError(
                f"below_limit={self.below_limit!r} is unknown. Give 'half', 'limit' or 'missing'."
            )
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, UnicodeError):
            message = f"encoding={self.encoding!r} is unknown. Name one like 'cp1252'."
            raise ValueError(message) from None


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])(?:\d{{2,3}}(?P=group))*\d{{3}}"
    mantissa = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:(?:{mantissa})(?:e[-+]?\d+)?|inf(?:inity)?)", re.ASCII | re.I)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_number(cell: object) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return bool(_numeral(cell, ".") or _numeral(cell, ","))


def is_missing(cell: object) -> bool:
    """Tell whether a cell of a column of numbers stands for no value."""
    return cell.lower() in NO_NUMBER if isinstance(cell, str) else cell is None


def parse_numbers(
    cells: pd.DataFrame, notation: Notation, *, comma_separated: bool = False
) -> pd.DataFrame:
    """Turn each column into numbers if all its cells are numbers or missing, and else into text.

    The result's `attrs` note the codes, such as 1.1 and 1.10, that became one number.

    >>> cells = pd.DataFrame({"zinc": ["1.022", "n/a", "<1"], "dist": ["0,25", "1", "2"]})
    >>> parse_numbers(cells, Notation(below_limit="half"))["zinc"].tolist()
    [1022.0, nan, 0.5]
    """
    bare = cells.map(_without_less_than) if notation.below_limit else cells
    marks = {name: notation.decimal or evident_mark(bare[name].tolist()) for name in cells}
    evident = {mark for mark in marks.values() if mark}
    columns, merged = {}, {}
    for name, column in cells.items():
        mark = marks[name] or _likely_mark(bare[name], evident, comma_separated)
        parsed = _parse_column(column.tolist(), mark, notation.below_limit)
        columns[name] = pd.Series(parsed, cells.index)
        if isinstance(parsed, np.ndarray) and (groups := _merged_spellings(column, parsed)):
            merged[name] = groups
    table = pd.DataFrame(columns, cells.index)
    table.attrs = {MERGED_SPELLINGS: merged} if merged else {}
    return table


def _remedy_for(text: str) -> str:
    """Say what can be done about a cell that should be a number."""
    if _NOT_DETECTED.fullmatch(text):
        return "It gives no limit, so write that as in <0.5, or pass below_limit='missing'."
    if is_number(_without_less_than(text)):
        return "Say what it stands for with below_limit='half', 'limit' or 'missing'."
    return "Replace it with a number, or leave the cell empty."


def _merged_spellings(cells: pd.Series, numbers: Array) -> list[tuple[float, list[str]]]:
    """Return the first few numbers that are spelled in several ways, each with its spellings."""
    if len(pd.unique(numbers)) > _MOST_CODES:
        return []
    first = ~cells.duplicated().to_numpy()
    groups = defaultdict(list)
    for cell, number in zip(cells[first], numbers[first].tolist(), strict=True):
        groups[number].append(str(cell))
    repeated = (
        (number, list(dict.fromkeys(filter(is_number, group))))
        for number, group in groups.items()
        if len(group) > 1
    )
    return [(number, group) for number, group in repeated if len(group) > 1][:20]


def _without_less_than(cell: object) -> object:
    below = _BELOW.fullmatch(cell) if isinstance(cell, str) else None
    return below[1] if below else cell


def _numeral(cell: object, mark: str) -> str | None:
    """Return the number as Python writes it, or None if the cell is no number with this mark."""
    if not isinstance(cell, str):
        return str(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None
    text = cell if cell.isascii() else cell.translate(_LOOK_ALIKES)
    return text.translate(_TO_PYTHON[mark]) if _GRAMMARS[mark].fullmatch(text) else None


def evident_mark(cells: Sequence[object]) -> str | None:
    """Return the mark of most of the numbers that, unlike 1,234, can be read in one way only."""
    if not _mostly_numbers(cells):
        return None
    texts = (cell for cell in cells if isinstance(cell, str) and not cell.isdigit())
    possible = ([mark for mark in _GRAMMARS if _numeral(text, mark)] for text in texts)
    votes = Counter(islice((marks[0] for marks in possible if len(marks) == 1), _ENOUGH))
    return votes.most_common(1)[0][0] if votes else None


def _mostly_numbers(cells: Sequence[object]) -> bool:
    sample = list(islice((cell for cell in cells if not is_missing(cell)), _ENOUGH))
    return 2 * sum(map(is_number, sample)) >= len(sample)


def _likely_mark(column: pd.Series, evident: set[str], comma_separated: bool) -> str:
    """Infer the decimal mark of a column that does not tell from the rest of the file."""
    cells = column.tolist()
    doubtful = [cell for cell in cells if isinstance(cell, str) and _GROUPS.fullmatch(cell)]
    if not doubtful or not _mostly_numbers(cells):
        return "."
    commas = [cell for cell in doubtful if "," in cell]
    if len(evident) == 1 and (commas or not comma_separated):
        return next(iter(evident))
    # Three decimals throughout is a fixed format. Beside whole numbers, they may be thousands.
    beside_whole = any(isinstance(cell, str) and cell.lstrip("+-").isdigit() for cell in cells)
    if not commas and "," not in evident and (comma_separated or not beside_whole):
        return "."
    cell = (commas or doubtful)[0]
    raise ValueError(
        f"Column {column.name!r}, row {column.index[cells.index(cell)]}: {cell!r} may be "
        f"{_numeral(cell, '.')} or {_numeral(cell, ',')}. "
        "Pass decimal='.' for the first or decimal=',' for the second."
    )


def _parse_column(
    cells: Sequence[object], mark: str, below_limit: str | None
) -> list[object] | Array:
    """Return an array if all cells are numbers or missing, and else a list of text and None."""
    if (plain := _plain_numbers(cells, mark)) is not None:
        return plain
    numerals = {cell: _numeral(cell, mark) for cell in set(cells) if not is_missing(cell)}
    if below_limit:
        below = {cell: _substitute(cell, mark, below_limit) for cell in numerals}
        # Among labels, "<5" is a class and "ND" is North Dakota.
        if any(numerals.values()) or all(below.values()):
            numerals = {cell: numerals[cell] or below[cell] for cell in numerals}
    if all(numerals.values()):
        plain = _plain_numbers([numerals.get(cell) or "nan" for cell in cells], ".")
        assert plain is not None
        return plain
    if any(numerals.values()):
        return [
            None if numerals.get(cell, "nan") == "nan" else _label(cell, numerals[cell], mark)
            for cell in cells
        ]
    return _labels(cells)


def _substitute(cell: object, mark: str, below_limit: str) -> str | None:
    """Return the numeral that stands in for a cell such as "<0.5", or None for other cells."""
    if limit := _numeral(_without_less_than(cell), mark):
        return str(float(limit) * _SHARES[below_limit])
    return "nan" if below_limit == "missing" and _NOT_DETECTED.fullmatch(str(cell)) else None


def _plain_numbers(cells: Sequence[object], mark: str) -> Array | None:
    """Convert text that Python reads as it is meant in one quick step, or return None."""
    with suppress(TypeError):
        joined = "".join(cells)  # type: ignore[arg-type]
        if joined.isascii() and "_" not in joined and (mark == "." or "." not in joined):
            for dtype in (np.int64, np.float64):
                with suppress(ValueError, OverflowError):
                    return np.array(cells, dtype)
    return None


def _label(cell: object, numeral: str | None, mark: str) -> str:
    """Write a cell of a mixed column so that only what is no number looks like none."""
    if numeral is None and is_number(cell):
        return f"{cell} (where the decimal mark is {mark})"
    return numeral or str(cell)


def _labels(cells: Sequence[object]) -> list[object]:
    others = {cell for cell in set(cells) - _NO_LABEL if cell is not None}
    # Among codes of two capitals, NA is Namibia or North America.
    coded = all(isinstance(label, str) and re.fullmatch("[A-Z]{2}", label) for label in others)
    missing = _NO_LABEL - {"NA"} if coded else _NO_LABEL
    return [None if cell in missing else cell for cell in cells]


def holds_numbers(column: pd.Series) -> bool:
    """Tell whether a column has any number, even beside text such as "<0.5"."""
    return not is_bool_dtype(column) and bool(_as_numbers(column).notna().any())


def require_numbers(column: pd.Series) -> pd.Series:
    """Return the column as numbers, or raise an error that names its first cell that is none."""
    wrong = column[_as_numbers(column).isna() & column.notna()]
    if len(wrong):
        more = f" (nor are {len(wrong) - 1:,} more)" if len(wrong) > 1 else ""
        raise ValueError(
            f"Column {column.name!r}, row {wrong.index[0]}: {str(wrong.iloc[0])!r} is no "
            f"number{more}. {_remedy_for(str(wrong.iloc[0]))}"
        )
    return column if is_numeric_dtype(column) else column.astype(float)


def with_text_parsed(table: pd.DataFrame, notation: Notation) -> pd.DataFrame:
    """Turn numbers that are stored in text fields, as is common in a .dbf, into numbers."""
    texts = {
        name: column.str.strip().fillna("")
        for name, column in table.items()
        if infer_dtype(column) == "string"
    }
    parsed = parse_numbers(pd.DataFrame(texts), notation)
    table = table.copy()
    for name, column in parsed.items():
        if holds_numbers(column):
            table[name] = column
    table.attrs |= parsed.attrs
    return table


def without_codes(table: pd.DataFrame, codes: Sequence[float]) -> pd.DataFrame:
    """Return the table with the codes missing in every column of numbers or angles."""
    table = table.copy()
    for name, column in table.items():
        numeric = is_numeric_dtype(column) or any(map(is_angle, column.head(1000)))
        if numeric and (coded := _as_numbers(column).astype(float).isin(codes)).any():
            table[name] = column.mask(coded)
    return table


def _as_numbers(column: pd.Series) -> pd.Series:
    if is_numeric_dtype(column):
        return column
    return pd.to_numeric(column.astype(str), errors="coerce")
