"""Text and codes as labels: numbered as categories, and queried if they look mistyped."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array, Floats
from xvario._checks import is_list
from xvario._fields.field import plain_labels
from xvario._fields.selection import Column, Data, Selection
from xvario._fields.values import column_array
from xvario._messages import listing, warn

#: The key in a table's `attrs` under which `xvario.read` notes, for each column, the numbers that
#: it read from several spellings, such as 1.1 and 1.10, each with those spellings.
MERGED_SPELLINGS = "xvario_merged_spellings"
Labelled: TypeAlias = pd.Series | xr.DataArray


def warn_of_lookalikes(column: pd.Series, argument: str) -> None:
    """Warn if a column that is used as labels merges distinct codes, or splits one name in two.

    `argument` is the name of the argument that chose the column, such as "regions". The column
    must come straight from its table, since its `attrs` tell how its numbers were typed.
    """
    if column.dtype.kind in "iuf":
        if merged := merged_codes(column):
            warn(
                f"The column {column.name!r} was read as numbers, so {argument}= takes these as "
                f"one label: {_in_words(merged)}. If they differ, put a letter before each code "
                "in the file."
            )
    elif split := _alike(column):
        warn(
            f"Some labels in {argument}= differ only in capitals, accents or spaces, and are kept "
            f"apart: {_in_words(split)}. If they mean the same, spell them alike."
        )


def merged_codes(column: pd.Series) -> list[list[str]]:
    """Return each group of codes in a file that became one of the numbers in this column."""
    noted = column.attrs.get(MERGED_SPELLINGS, {}).get(column.name, [])
    return [spellings for number, spellings in noted if (column == number).any()]


def _alike(column: pd.Series) -> list[list[str]]:
    groups = defaultdict(list)
    for label in column.unique() if column.dtype.kind == "O" else ():
        if isinstance(label, str):
            groups[_plain(label)].append(label)
    return [group for group in groups.values() if len(group) > 1]


def _plain(label: str) -> str:
    letters = unicodedata.normalize("NFKD", " ".join(label.replace("_", " ").split()).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _in_words(groups: list[list[str]]) -> str:
    rest = f"; and {len(groups) - 5:,} more" if len(groups) > 5 else ""
    return "; ".join(listing(group) for group in groups[:5]) + rest


def with_codes(data: Data, selection: Selection) -> tuple[Data, Selection, Array | None]:
    """Replace text by each value's position among the categories, which are returned too.

    Numbers are left as they are, and have None for categories.
    """
    found = [_look_up(data, each) for each in selection.variables or [None]]
    columns = [each for each in found if each is not None]
    worded = [each for each in columns if _holds_categories(each)]
    if not worded or len(columns) < len(found):
        return data, selection, None
    if len(worded) < len(columns):
        raise TypeError("Some of the variables hold categories, and some numbers. Take them apart.")
    flat = [_flat(each) for each in columns]
    codes, labels = pd.factorize(pd.concat(flat), sort=True)
    warn_of_lookalikes(pd.Series(labels), "variable")
    parts = np.split(np.where(codes < 0, np.nan, codes), np.cumsum([*map(len, flat)])[:-1])
    coded = list(map(_in_place_of, columns, parts))
    if isinstance(data, xr.DataArray) and selection.variable is None:
        return coded[0], selection, plain_labels(labels)
    variable = coded if is_list(selection.variable) else coded[0]
    return data, replace(selection, variable=variable), plain_labels(labels)


def _look_up(data: Data, given: Column) -> Labelled | None:
    """The column or variable, or else None: opening the field will say what is wrong with it."""
    if given is None and isinstance(data, xr.Dataset) and len(data.data_vars) == 1:
        (given,) = data.data_vars
    if given is None:
        return data if isinstance(data, xr.DataArray) else None
    found = data[given] if isinstance(given, Hashable) and given in data else given
    return found if isinstance(found, Labelled) else None


def _holds_categories(column: Labelled) -> bool:
    if column.dtype.name == "geometry" or column.dtype.kind not in "bOSUT":
        return False
    flat = _flat(column)
    is_boolean = pd.api.types.infer_dtype(flat) == "boolean"
    return is_boolean or column_array(flat).dtype.kind != "f"


def _flat(column: Labelled) -> pd.Series:
    """The values in a row. Empty text is missing, since files have no other way to say so."""
    if isinstance(column, xr.DataArray):
        values = np.asarray(column.values).ravel()
        column = pd.Series(values.astype(object) if values.dtype.kind == "S" else values)
    if pd.api.types.infer_dtype(column) == "bytes":
        column = column.str.decode("utf-8", "replace")
    return column.mask(column.isin([""]))


def _in_place_of(column: Labelled, codes: Floats) -> Labelled:
    if isinstance(column, pd.Series):
        return pd.Series(codes, column.index, name=column.name)
    coded = column.copy(data=codes.reshape(column.shape))
    for own in coded.attrs, coded.encoding:
        for key in {"_FillValue", "missing_value", "dtype"} & own.keys():
            del own[key]
    return coded.chunk(column.chunksizes) if column.chunks else coded
