"""Checks of plain arguments and optional libraries, with errors that say what would do."""

import importlib
import math
import re
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

_BYTES = {"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12}
_BYTES |= {"kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40}


def whole_number(value: object, argument: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{argument}={value!r} is no whole number. Give {least} or more.")
    if int(value) < least:
        raise ValueError(f"{argument}={value} is too small. Give {least} or more.")
    return int(value)


def number(value: object, argument: str, wanted: str, low: float, high: float = math.inf) -> float:
    """A number from ``low`` to below ``high``, which ``wanted`` says in words."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{argument}={value!r} is no number. Give {wanted}.")
    if not low <= float(value) < high:
        raise ValueError(f"{argument}={value} is out of range. Give {wanted}.")
    return float(value)


def positive(value: object, argument: str) -> float:
    return number(value, argument, "a number above 0", math.ulp(0))


def flag(value: object, argument: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{argument}={value!r} is not understood. Give True or False.")
    return bool(value)


def memory_size(value: object, argument: str) -> float:
    """Bytes, from a number or from text.

    >>> memory_size("1.5 GB", "max_memory")
    1500000000.0
    """
    if not isinstance(value, str):
        return positive(value, argument)
    match = re.fullmatch(r"\s*(\d{1,15}(?:\.\d*)?)\s*([a-z]*)\s*", value.lower(), re.ASCII)
    if not match or match[2] not in _BYTES:
        raise ValueError(f"{argument}={value!r} is no size. Write it like '4 GB' or '500 MB'.")
    return positive(float(match[1]) * _BYTES[match[2]], argument)


def require_memory(needed: float, limit: float, what: str, remedy: str) -> None:
    if needed > limit:
        raise ValueError(
            f"{what} would take about {needed / 1e9:,.3g} GB, and the limit is "
            f"{limit / 1e9:,.3g} GB. {remedy}"
        )


def is_list(value: object) -> bool:
    """Whether an argument names several things, and so makes a dimension."""
    return isinstance(value, list | tuple) or (
        getattr(value, "ndim", 0) == 1 and not hasattr(value, "dims") and not hasattr(value, "iloc")
    )


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if is_list(value) else [value]


def require(library: str, purpose: str, extra: str = "io") -> ModuleType:
    try:
        return importlib.import_module(library)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {library}, from xvario's '{extra}' extra. "
            f"Install it with: pip install {library}"
        ) from error
