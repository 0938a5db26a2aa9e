"""The accessor's arguments as options, read from its signatures and docstrings.

A new argument gets its flag and its help from there, so the command cannot fall behind. Only a new
type of argument needs an entry here.
"""

import argparse
import inspect
import re
from functools import cache
from typing import Any

from xvario import VarioAccessor
from xvario._cli import values

#: Keyword arguments, for argparse or for the library. Each has a type of its own.
Keywords = dict[str, Any]

_NAME: Keywords = {"metavar": "NAME"}
_NAMES: Keywords = {"metavar": "NAMES", "type": values.words, "action": "extend"}
_NUMBERS: Keywords = {"metavar": "NUMBERS", "type": values.one_or_more}
_BY_TYPE: dict[str, Keywords] = {
    "bool": {"action": "store_true", "default": None},
    "bool | None": {"action": argparse.BooleanOptionalAction},
    "bool | Column": {"metavar": "NAME", "nargs": "?", "const": True},
    "bool | Literal['each']": {"metavar": "each", "nargs": "?", "type": values.true_or_word},
    "int": {"metavar": "N", "type": int},
    "float": {"metavar": "NUMBER", "type": float},
    "float | str": {"metavar": "SIZE", "type": values.quantity},
    "Length": {"metavar": "LENGTH", "type": values.quantity},
    "Duration": {"metavar": "TIME", "type": values.quantity},
    "int | Sequence[float]": {"metavar": "N|AZIMUTHS", "type": values.count_or_azimuths},
    "int | str | Sequence[Length]": {"metavar": "N|EDGES|log", "type": values.count_or_edges},
    "tuple[float, float]": {"metavar": "NUMBER,NUMBER", "type": values.numbers},
    "Mapping[str, object]": _NAMES | {"metavar": "NAME=VALUE", "type": values.parameters},
    **{name: {"metavar": "FILE|NAME"} for name in ("Shapes", "Shapes | Column")},
    "Shapes | Sequence[Sequence[float]]": {"metavar": "FILE|X,Y"},
    **dict.fromkeys(["float | Sequence[float]", "float | Sequence[float] | str"], _NUMBERS),
    **dict.fromkeys(["Columns", "Estimators", "Hashable | Sequence[Hashable]"], _NAMES),
    "CrsLike": {"metavar": "CRS"},
    **dict.fromkeys(["str", "Hashable", "Column", "TransformLike", "str | Trend"], _NAME),
}
#: The command has its own ways to give these.
_NO_FLAG = ("self", "variable", "model", "ax")
#: The methods that take data, as opposed to a result.
METHODS = [
    name
    for name, method in inspect.getmembers(VarioAccessor, inspect.isfunction)
    if "variable" in inspect.signature(method).parameters
]


@cache
def parameters_of(method: str) -> dict[str, inspect.Parameter]:
    """Return those arguments of a method that are options of the command."""
    parameters = inspect.signature(getattr(VarioAccessor, method)).parameters
    return {name: each for name, each in parameters.items() if name not in _NO_FLAG}


def settings_of(parameter: inspect.Parameter) -> Keywords:
    """Say how argparse reads an argument of this type."""
    written = str(parameter.annotation)
    return _BY_TYPE.get(written) or _BY_TYPE[written.removesuffix(" | None")]


def summary_of(method: str) -> str:
    """Return the first paragraph of a method's docstring."""
    return _plain(str(inspect.getdoc(getattr(VarioAccessor, method))).split("\n\n")[0])


def help_of(method: str, name: str) -> str:
    """Return what a method's docstring says of one argument, and any default."""
    text = inspect.getdoc(getattr(VarioAccessor, method)) or ""
    entry = re.search(rf"^(?:\w+, )*{name}(?:, \w+)* : .*\n((?:    .*\n)+)", text + "\n", re.M)
    default = parameters_of(method)[name].default
    shown = isinstance(default, str | float | int) and not isinstance(default, bool)
    return _plain(entry[1] if entry else "") + (f" Default: {default}." if shown else "")


def _plain(text: str) -> str:
    return " ".join(re.sub(r'``"|"``|`', "", text).split())
