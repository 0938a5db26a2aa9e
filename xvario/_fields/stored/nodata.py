"""Numbers that files hold in place of a missing value."""

import math

import numpy as np

from xvario._arrays import Array, Floats

_NINES = (999, 999.9, 999.25, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999, 99999999)
_POWERS = (1e20, 1e21, 1e30, 1e31, 1e32, 1e33, 1e34, 1e35, 1e36, 1e37, 1e38)
#: NetCDF's default, Surfer's blank and the largest floats, which people write with few digits.
_LONG_CODES = (
    9.969209968386869e36,
    1.701410009187828e38,
    float(np.finfo(np.float32).max),
    float(np.finfo(np.float64).max),
)
_EITHER_SIGN = (*_NINES, *_POWERS, 9.99e8, 9.99e33, 2**15 - 1, 2**31 - 1)
_ONE_SIGN = (-99, -99.9, -99.99, -(2**15), 2**16 - 1, 2**32 - 1)
_CODES = np.array([*_ONE_SIGN, *_EITHER_SIGN, *np.negative(_EITHER_SIGN)])


def undeclared_code(values: Floats) -> float | None:
    """The smallest or largest value, if it is a customary code and far from the others.

    >>> undeclared_code(np.array([3.5, -9999, 4.1, np.nan]))
    -9999.0
    >>> undeclared_code(np.array([-9200.0, -9999, -8700])) is None
    True
    """
    low = float(np.fmin.reduce(values, axis=None, initial=np.inf))
    high = float(np.fmax.reduce(values, axis=None, initial=-np.inf))
    if low >= high:
        return None
    if math.isinf(low) or math.isinf(high):
        return undeclared_code(values[np.isfinite(values)])
    suspects = [extreme for extreme in (low, high) if _is_customary(extreme)]
    if not suspects:
        return None
    span = _span_without_codes(values, low, high)
    return next((code for code in suspects if span and _stands_apart(code, *span)), None)


def displaced_code(values: Array) -> float | None:
    """An extreme value that repeats, far from all the others: a code that arithmetic has moved.

    >>> displaced_code(np.array([-3047.7, -3047.7, *range(30)]))
    -3047.7
    """
    for extreme in (values.min(), values.max()) if values.size else ():
        rest = values[values != extreme]
        if values.size - rest.size > 1 and rest.size:
            low, high, code = float(rest.min()), float(rest.max()), float(extreme)
            if max(low - code, code - high) > 3 * (high - low) > 0:
                return code
    return None


def stored_forms(code: float) -> list[float]:
    """The values that a code may have in a file: as written, in full, or rounded to float32.

    >>> stored_forms(-99.99)
    [-99.99, -99.98999786376953]
    """
    forms = {code, *(math.copysign(full, code) for full in _long_codes_near(code))}
    if abs(code) <= float(np.finfo(np.float32).max):
        forms.add(float(np.float32(code)))
    return sorted(forms)


def _long_codes_near(value: float) -> list[float]:
    return [code for code in _LONG_CODES if math.isclose(abs(value), code, rel_tol=2e-3)]


def _is_customary(value: float) -> bool:
    return bool(_long_codes_near(value) or (np.abs(_CODES - value) <= 1e-7 * abs(value)).any())


def _span_without_codes(values: Floats, low: float, high: float) -> tuple[float, float] | None:
    """The range of what is left inside the codes, of which a file may use several."""
    while low <= high and _is_customary(low):
        low = float(values.min(where=values > low, initial=np.inf))
    while low <= high and _is_customary(high):
        high = float(values.max(where=values < high, initial=-np.inf))
    return (low, high) if low <= high else None


def _stands_apart(code: float, low: float, high: float) -> bool:
    # Concentrations can span more than the gap to -999, but are never negative.
    if code < 0 <= low:
        return True
    gap = max(low - code, code - high)
    return gap > max(high - low, abs(code) / 2)
