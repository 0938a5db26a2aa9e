"""Length units, and lengths written as text."""

import math
import re
from datetime import timedelta
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from xvario._messages import suggestion, warn

#: A number in the unit of the result, or text such as "25 km". Quantities pass for either.
Length = float | str
#: The metres in each usual unit, and its other spellings. UDUNITS reads all other units; these
#: spare most calls its import, and hold the spellings of GIS.
_USUAL = {
    "mm": (1e-3, "millimetre millimetres millimeter millimeters"),
    "cm": (1e-2, "centimetre centimetres centimeter centimeters"),
    "m": (1.0, "metre metres meter meters"),
    "km": (1e3, "kilometre kilometres kilometer kilometers"),
    "in": (0.0254, "inch inches"),
    "ft": (0.3048, "foot feet international_foot"),
    "US survey foot": (
        1200 / 3937,
        "us_survey_foot us_survey_feet survey_foot us_ft usft ftus foot_us",
    ),
    "yd": (0.9144, "yard yards"),
    "mi": (1609.344, "mile miles"),
    "nmi": (1852.0, "nautical_mile nautical_miles"),
}
_SYMBOLS = {
    spelling: symbol
    for symbol, (_, spellings) in _USUAL.items()
    for spelling in (symbol, *spellings.split())
}
#: Anything larger, such as a parsec, is more likely a slip than a unit of a map.
_LARGEST_UNIT = 1e7
_DEGREES = re.compile(
    r"(decimal[ _]?)?(deg(ree)?s?|°)[ _]?(e|n|east|north|(?P<reversed>w|west|south))?", re.I
)
DAY = "day"
GREGORIAN_YEAR = 365.2425
#: A transect in time measures its lengths in one of these. xarray would reopen plurals as dates.
_DAYS = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, DAY: 1.0, "week": 7.0}
_DAYS |= {"month": GREGORIAN_YEAR / 12, "year": GREGORIAN_YEAR}
_SHORT_DURATIONS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour"}
_SHORT_DURATIONS |= {"d": DAY, "w": "week", "yr": "year"}
_LENGTH = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?", re.ASCII)


def known_unit(name: object) -> str | None:
    """The usual symbol of a length unit, or its name if it has none; None for anything else.

    >>> known_unit("Metres"), known_unit("hm"), known_unit("hPa")
    ('m', 'hm', None)
    """
    text = str(name or "").strip()
    return usual_unit(text) or (text if _size_in("m", text) else None)


def usual_unit(name: object) -> str | None:
    """The symbol of one of the units that maps are made in."""
    return _SYMBOLS.get(re.sub(r"[\s-]+", "_", str(name).strip().lower()))


def unit_symbol(name: object) -> str:
    """The usual symbol of a length unit that a user named."""
    symbol = known_unit(name)
    if symbol:
        return symbol
    if str(name).strip().lower().startswith(("deg", "°")):
        raise ValueError("Degrees are no length unit. Give km: a degree of latitude is 111.2 km.")
    raise ValueError(f"Unknown length unit {name!r}. {suggestion(name, _USUAL)}")


def metres_per(unit: str) -> float:
    symbol = unit_symbol(unit)
    return _USUAL[symbol][0] if symbol in _USUAL else _size_in("m", symbol)


def conversion_factor(unit: str, target: str) -> float:
    """How many of ``target`` make one ``unit``. Both are lengths, or both durations.

    >>> conversion_factor("km", "m"), conversion_factor("week", "day")
    (1000.0, 7.0)
    """
    if unit == target:
        return 1.0
    if (own := duration_unit(unit)) and (other := duration_unit(target)):
        return _DAYS[own] / _DAYS[other]
    return metres_per(unit) / metres_per(target)


def degrees_per(unit: object) -> float | None:
    """The size of a unit of angle, which is negative if it counts west or south."""
    text = str(unit or "").strip()
    if match := _DEGREES.fullmatch(text):
        return -1.0 if match["reversed"] else 1.0
    return (None if is_blank(text) else _size_in("degree", text)) or None


def duration_unit(name: object) -> str | None:
    """The singular name of a unit of time, or None for anything else.

    >>> duration_unit("hours"), duration_unit("D"), duration_unit("m")
    ('hour', 'day', None)
    """
    word = str(name).strip().lower()
    word = word.removesuffix("s") if len(word) > 2 else word
    return word if word in _DAYS else _SHORT_DURATIONS.get(word)


def is_blank(unit: object) -> bool:
    """Whether a ``units`` attribute declares nothing."""
    return str(unit or "").strip().lower() in ("", "1", "-", "none", "unknown", "n/a", "no_unit")


@lru_cache(maxsize=256)
def _size_in(target: str, text: str) -> float:
    """How many of ``target`` the unit is, as UDUNITS reads it; 0 if it is another kind."""
    if not text or _DEGREES.fullmatch(text) or is_blank(text):
        return 0.0
    import cf_units

    try:
        with cf_units.suppress_errors():
            origin, one, two = cf_units.Unit(text).convert(np.arange(3.0), target)
    except ValueError:
        return 0.0
    # UDUNITS also converts reciprocals, logarithms and shifted units, which are no multiples.
    multiple = origin == 0 and math.isclose(two, 2 * one)
    return float(one) if multiple and abs(one) < _LARGEST_UNIT else 0.0


def parse_length(length: object, unit: str | None, argument: str) -> float:
    """A number, text such as "25 km", or a quantity with a unit, as a finite number of ``unit``.

    >>> parse_length("2.5 km", "m", "lag")
    2500.0
    """
    if isinstance(length, timedelta | np.timedelta64):
        return parse_length(_duration_text(length), unit, argument)
    if isinstance(length, str):
        number = _parse_text(length, unit, argument)
    elif isinstance(length, Real) and not isinstance(length, bool):
        number = float(length)
    elif getattr(length, "shape", None) in ((), None) and hasattr(length, "magnitude"):
        return parse_length(_quantity_text(length), unit, argument)
    elif getattr(length, "shape", None) == () and hasattr(length, "item"):
        return parse_length(_array_text(length, unit, argument), unit, argument)
    else:
        raise TypeError(f"{argument}={length!r} is no length. Give a number or text like '25 km'.")
    if not math.isfinite(number):
        raise ValueError(f"{argument}={length!r} is not finite. Give a finite length.")
    return number


def _duration_text(duration: timedelta | np.timedelta64) -> str:
    if isinstance(duration, timedelta):
        return f"{duration.total_seconds()!r} s"
    by_calendar = np.datetime_data(duration.dtype)[0] in "YM"
    seconds = duration.astype("m8[s]") if by_calendar else duration
    return f"{float(seconds / np.timedelta64(1, 's'))!r} s"


def _quantity_text(quantity: Any) -> str:
    """A pint quantity, written out."""
    written = "" if quantity.unitless else format(quantity.units, "D")
    return f"{float(quantity.magnitude)!r} {written}"


def _array_text(array: Any, unit: str | None, argument: str) -> object:
    """The one element of an array, with the unit that a DataArray declares."""
    if hasattr(getattr(array, "data", None), "magnitude"):
        return array.data
    if array.dtype.kind == "m":
        return np.asarray(array)[()]
    declared = getattr(array, "attrs", {}).get("units")
    if unit is None and known_unit(declared):
        warn(
            f"{argument}= is in {declared}, and the coordinates, which have no unit, are taken to "
            f"be so too. If they are not, say what they are in with units=."
        )
    return array.item() if unit is None or is_blank(declared) else f"{array.item()} {declared}"


def positive_length(length: object, unit: str | None, argument: str) -> float:
    number = parse_length(length, unit, argument)
    if number <= 0:
        raise ValueError(f"{argument}={length!r} is not positive. Give a length above 0.")
    return number


def _parse_text(text: str, unit: str | None, argument: str) -> float:
    match = _LENGTH.fullmatch(text)
    if not match:
        raise ValueError(f"{argument}={text!r} is no length. Write it like '25 km' or '2.5 m'.")
    number, written = match.groups()
    if not written:
        return float(number)
    if unit in _DAYS:
        if (own := duration_unit(written)) is None:
            raise ValueError(
                f"{argument}={text!r} is no duration. Write it like '6 h' or '3 days'."
            )
        return float(number) * _DAYS[own] / _DAYS[unit]
    if unit is None and duration_unit(written):
        raise ValueError(
            f"{argument}={text!r} is a duration, but the axis has no unit. Give a number."
        )
    metres = metres_per(written)
    if unit is None:
        raise ValueError(
            f"{argument}={text!r} has a unit, but that of the coordinates is unknown. "
            "Give a bare number, or pass crs= or units=."
        )
    target = metres_per(unit)
    return float(number) if metres == target else float(number) * metres / target


def coordinate_units(geographic: bool, unit: str | None) -> tuple[str | None, str | None]:
    """The units of x and of y."""
    return ("degrees_east", "degrees_north") if geographic else (unit, unit)
