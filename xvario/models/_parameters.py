"""Every parameter that a model can have: its meaning, its unit and the values it may take."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Literal, NamedTuple

from xvario._arrays import Floats

#: The value of a parameter. A fit tries many at once, as an array that broadcasts with the lags.
Numbers = Floats | float


class Limits(NamedTuple):
    """Where a fit looks for a parameter: it scans an interval, then descends within the bounds."""

    lower: Numbers
    scan_from: Numbers
    scan_to: Numbers
    upper: Numbers


class Rule(NamedTuple):
    """A test of a parameter's value, and the words in which an error describes it."""

    allows: Callable[[float], bool]
    wording: str


class Parameter(NamedTuple):
    long_name: str
    #: The first four stand for the data's own units. A slope has a mixture of them.
    unit: Literal["variance", "length", "time", "speed", "degree", "1"] | None
    rule: Rule
    #: None for angles, and for amplitudes and lengths, whose limits follow from the data.
    limits: Limits | None = None


_NOT_NEGATIVE = Rule(lambda value: value >= 0, "of 0 or more")
_POSITIVE = Rule(lambda value: value > 0, "above 0")

#: The variables of a fit come in this order.
VERTICAL_RATIOS = _FLATTEST, _TALLEST = 1e-4, 1e4
PARAMETERS = {
    "nugget": Parameter("nugget", "variance", _NOT_NEGATIVE),
    "partial_sill": Parameter("partial sill", "variance", _NOT_NEGATIVE),
    "range": Parameter("range", "length", _POSITIVE),
    "scale": Parameter("scale length", "length", _POSITIVE),
    "alpha": Parameter(
        "shape exponent",
        "1",
        Rule(lambda value: 0 < value <= 2, "above 0 and at most 2"),
        Limits(0.1, 0.4, 2, 2),
    ),
    "nu": Parameter(
        "smoothness",
        "1",
        # Beyond these values the Bessel function leaves the range of float64.
        Rule(lambda value: 0.05 <= value <= 50, "from 0.05 to 50"),
        Limits(0.2, 0.2, 5, 20),
    ),
    "period": Parameter("period", "length", _POSITIVE),
    "slope": Parameter("slope", None, _NOT_NEGATIVE),
    "exponent": Parameter(
        "exponent",
        "1",
        Rule(lambda value: 0 < value < 2, "above 0 and below 2"),
        Limits(0.01, 0.1, 1.99, 1.99),
    ),
    "azimuth": Parameter(
        "azimuth of the longest range, clockwise from north",
        "degree",
        Rule(math.isfinite, "of degrees"),
    ),
    "ratio": Parameter(
        "shortest range over longest range",
        "1",
        Rule(lambda value: 0 < value <= 1, "above 0 and at most 1 (shortest / longest range)"),
        Limits(0.01, 0.12, 1, 1),
    ),
    "vertical_ratio": Parameter(
        "vertical range over range",
        "1",
        Rule(
            lambda value: _FLATTEST <= value <= _TALLEST,
            "from 0.0001 to 10,000 (vertical range / range)",
        ),
        Limits(_FLATTEST, 0.004, 3, _TALLEST),
    ),
    "plunge": Parameter(
        "angle of the main axis below the horizontal",
        "degree",
        Rule(lambda value: abs(value) <= 90, "of degrees from -90 to 90"),
    ),
    "roll": Parameter("turn about the main axis", "degree", Rule(math.isfinite, "of degrees")),
    "sill": Parameter("total sill", "variance", _POSITIVE),
    "radius": Parameter("radius of the sphere", "length", _POSITIVE),
}

#: The parts that a space-time model can have, and the dimensions that each spans.
PARTS = {"space": 2, "time": 1, "joint": 3}
PARAMETERS |= {
    f"{part}_{name}": each._replace(
        long_name=f"{each.long_name} of the {part} part",
        unit="time" if (part, each.unit) == ("time", "length") else each.unit,
    )
    for part in PARTS
    for name, each in PARAMETERS.items()
    if name not in ("azimuth", "ratio", "vertical_ratio", "plunge", "roll", "sill", "radius")
}
PARAMETERS |= {
    # Gneiting's may be 2. That of a power in time may not, which `Power` itself checks.
    "time_exponent": PARAMETERS["alpha"]._replace(long_name="exponent of the time lag"),
    "interaction": Parameter(
        "interaction of space and time",
        "1",
        Rule(lambda value: 0 <= value <= 1, "from 0 to 1"),
        Limits(0, 0, 1, 1),
    ),
    "k": Parameter("weight of the product of the parts", None, _POSITIVE),
    "speed": Parameter("distance that equals a unit of time", "speed", _POSITIVE),
}


def checked(name: str, value: object) -> float:
    """Return the value of a parameter as a float, or raise an error that says what it may be."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    allows, wording = PARAMETERS[name].rule
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name}={value!r} is no number. Give one number {wording}.")
    number = float(value)
    if not (math.isfinite(number) and allows(number)):
        raise ValueError(f"{name}={value!r} is out of bounds. Give a finite number {wording}.")
    return number
