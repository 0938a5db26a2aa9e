"""Longitudes and latitudes written with degrees, minutes and seconds, or with a hemisphere."""

import re

import pandas as pd

_NUMBER = r"\d\d?(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])? \s* (?P<sign>[-+−])? \s*
    (?P<degrees>\d{{1,3}}(?:[.,]\d+)?)
    (?: \s* (?:[°º˚d:\s-]|deg) \s* (?P<minutes>{_NUMBER})
        (?: \s* m \s* (?P<lettered>{_NUMBER}) \s* (?-i:s)?
          | \s* ['′’´:\s-] \s* (?P<seconds>{_NUMBER}) \s* (?:["″”]+|['′’´]{{2}})?
          | \s* ['′’´m]
        )?
      | \s* (?:[°º˚]|deg)
    )?
    \s* (?P<after>[NSEW])?""",
    re.VERBOSE | re.IGNORECASE,
)
# Times, dates and the names of samples, such as 10:30 and N12, have the form of an angle too.
_UNMARKED = re.compile(r"[-+\d\s:.,]*|[A-Z]?[-\d\s]+[A-Z]?", re.IGNORECASE)


def may_be_angle(cell: object) -> bool:
    return isinstance(cell, str) and bool(_ANGLE.fullmatch(cell))


def is_angle(cell: object) -> bool:
    """Tell whether a cell can hardly be anything but an angle."""
    return may_be_angle(cell) and not _UNMARKED.fullmatch(str(cell))


def parse_angles(column: pd.Series, hemispheres: str) -> pd.Series:
    """Turn the cells that are angles into degrees, and leave the others as they are.

    `hemispheres` is "EW" for longitudes and "NS" for latitudes.

    >>> parse_angles(pd.Series(["6°30'W", "E 6.25"]), "EW").tolist()
    [-6.5, 6.25]
    """
    degrees = {}
    for row, cell in column.dropna().drop_duplicates().items():
        try:
            angle = _ANGLE.fullmatch(str(cell))
            degrees[cell] = _degrees(angle, hemispheres) if angle else cell
        except ValueError as fault:
            raise ValueError(f"Column {column.name!r}, row {row}: {cell!r} {fault}") from None
    return column.map(degrees)


def _degrees(angle: re.Match[str], hemispheres: str) -> float:
    texts = filter(None, angle.group("degrees", "minutes", "seconds", "lettered"))
    parts = [float(text.replace(",", ".")) for text in texts]
    hemisphere = ((angle["before"] or "") + (angle["after"] or "")).upper()
    name, most = ("longitude", 360) if hemispheres == "EW" else ("latitude", 90)
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    if hemisphere not in ("", *hemispheres):
        raise ValueError(f"is no {name}. Correct it, or name the right columns with x= and y=.")
    if any(part >= 60 for part in parts[1:]):
        raise ValueError("has 60 or more minutes or seconds. Correct it.")
    if any(part % 1 for part in parts[:-1]):
        raise ValueError("has decimals before its last part. Correct it.")
    if degrees > most:
        raise ValueError(f"is no {name}, since it is beyond {most}°. Correct it.")
    return -degrees if hemisphere in ("W", "S") or angle["sign"] in ("-", "−") else degrees
