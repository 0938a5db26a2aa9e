"""Columns that are meant to hold numbers."""

from collections.abc import Sequence

import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_numeric_dtype

from xvario._reading.angles import is_angle
from xvario._reading.numerals import Notation, parse_numbers, remedy_for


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
            f"number{more}. {remedy_for(str(wrong.iloc[0]))}"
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
