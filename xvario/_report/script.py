"""Lines of Python that are written, run and kept, with the warnings and figures that they give."""

import io
import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from xvario import VarioWarning

_WIDTH = 88
#: A picture has more pixels than it is shown with, to be sharp on dense screens.
_DOTS_PER_INCH, _PIXELS_PER_INCH = 150, 96


class Code(str):
    """Text that stands in a line as it is. It must never be a user's text."""


class Picture(NamedTuple):
    png: bytes
    width: int


def literal(value: object) -> str:
    r"""Write a value as Python. This is the only way by which users' text gets into a line.

    >>> print(literal({"name": "a\nb", "ends": [1, float("inf")]}))
    {"name": "a\nb", "ends": [1, float("inf")]}
    """
    if isinstance(value, Code):
        return value
    if isinstance(value, np.generic):
        return literal(value.item())
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(literal, value)) + "]"
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, str) and not set(value) & set("'\""):
        return f'"{repr(value)[1:-1]}"'
    return repr(value)


def call(head: str, /, *values: object, **keywords: object) -> str:
    """Write a call that begins with ``head``, without the keywords that are None.

    >>> print(call("wells = read", "wells.csv", nodata=[-9], crs=None))
    wells = read("wells.csv", nodata=[-9])
    """
    named = [f"{name}={literal(value)}" for name, value in keywords.items() if value is not None]
    arguments = [*map(literal, values), *named]
    joined = ", ".join(arguments)
    if len(head) + len(joined) + 2 <= _WIDTH:
        return f"{head}({joined})"
    lines = [joined] if len(joined) + 4 <= _WIDTH else [f"{each}," for each in arguments]
    return "\n".join([f"{head}(", *(f"    {line}" for line in lines), ")"])


class Script:
    """Keeps only the statements that ran to their end, so that its text runs too."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._variables: dict[str, Any] = {}
        self._topic = ""
        #: Each warning, and the topic under which it first came.
        self.warnings: dict[str, str] = {}

    def __getitem__(self, name: str) -> Any:
        return self._variables[name]

    def __contains__(self, name: str) -> bool:
        return name in self._variables

    @property
    def text(self) -> str:
        return "\n".join(self._lines) + "\n"

    def begin(self, topic: str) -> None:
        self._topic = topic
        self._lines += ["", f"# {topic}"]

    def run(self, *statements: str) -> None:
        for statement in statements:
            with warnings.catch_warnings(record=True, action="always") as caught:
                exec(compile(statement, "<report>", "exec"), self._variables)
            self._lines.append(statement)
            for each in caught:
                if each.category is VarioWarning:
                    self.warnings.setdefault(str(each.message), self._topic)

    def draw(self, *statements: str) -> Picture:
        """Run statements that make one figure, and return it."""
        from matplotlib import pyplot

        before, png = set(pyplot.get_fignums()), io.BytesIO()
        try:
            self.run(*statements)
            figure = pyplot.gcf()
            figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
            return Picture(png.getvalue(), round(figure.get_figwidth() * _PIXELS_PER_INCH))
        finally:
            for number in set(pyplot.get_fignums()) - before:
                pyplot.close(number)
