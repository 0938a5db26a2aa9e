"""Labels that may not group the rows as their author meant."""

import unicodedata
from collections import defaultdict

import pandas as pd

from xvario._messages import listing, warn

#: The key in a table's `attrs` under which `xvario.read` notes, for each column, the numbers that
#: it read from several spellings, such as 1.1 and 1.10, each with those spellings.
MERGED_SPELLINGS = "xvario_merged_spellings"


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
