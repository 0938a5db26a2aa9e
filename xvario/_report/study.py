"""What the sections share: the data, the script, and what has been found so far."""

import inspect
import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import xarray as xr

from xvario import VarioAccessor
from xvario._report.page import Section, number
from xvario._report.script import Script, call, literal

#: Past this many sites, each bin gets a budget of pairs. The bins then widen with distance, since
#: even ones would hide all the short distances in their first.
_MANY_SITES, _PAIRS_PER_BIN = 20_000, 200_000
#: Work on single cells takes about this many of a larger grid.
_MOST_CELLS = 250_000
_FEWEST_SITES = 10
BINNING = {"lag", "bins", "lag_tolerance"}
#: These options belong to one section each, which asks for them.
DIRECTIONS = ("directions", "tolerance", "bandwidth", "dips", "dip_tolerance", "vertical_bandwidth")
_OF_ONE_SECTION = {*DIRECTIONS, "estimator", "regions", "by"}


class Finding(NamedTuple):
    topic: str
    anchor: str
    text: str
    #: "fine", "advice" or "skipped".
    kind: str
    #: The options that would follow the advice.
    flags: tuple[str, ...] = ()


@dataclass
class Study:
    """A page in the making. Its script holds the one step to study, as ``data``."""

    script: Script
    source: str
    variable: Hashable
    #: The user's arguments for the methods. Any polygons are in the script as ``regions``.
    options: dict[str, Any]
    models: list[str]
    #: The number of sites in the step, with or without a value.
    size: int
    #: The size of each dimension of a grid; nothing for points.
    grid: dict[Hashable, int]
    crs: str | None
    #: The words of the command, and how to put the library's messages in its terms.
    command: list[str]
    reword: Callable[[str | Exception], str]
    #: Where there are several steps: how many, and which is studied. The script has ``steps``.
    steps: int = 1
    step: str = ""
    sections: list[Section] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def variogram(self) -> xr.Dataset:
        """The plain variogram, which the first section computes."""
        return self.script["variogram"]

    @property
    def sites(self) -> int:
        return int(self.variogram["sites"])

    @property
    def section(self) -> Section:
        """The section that is being written."""
        return self.sections[-1]

    @property
    def column(self) -> str:
        """The variable's name, as it is written in a line."""
        return literal(self.variable)

    @property
    def stride(self) -> int:
        """The script's ``thinned`` has every so many rows and columns of a grid."""
        if not self.grid:
            return 1
        return math.ceil((self.size / _MOST_CELLS) ** (1 / len(self.grid)))

    @property
    def cells(self) -> str:
        """The script's name for the data that work on single sites takes."""
        return "thinned" if self.stride > 1 else "data"

    @property
    def lags(self) -> dict[str, Any]:
        """The arguments that make large data quick, where the user has given no others."""
        if self.size <= _MANY_SITES:
            return {}
        budget = {"pairs_per_bin": self.options.get("pairs_per_bin", _PAIRS_PER_BIN)}
        return budget if BINNING & self.options.keys() else {"bins": "log"} | budget

    def begin(self, title: str, anchor: str) -> None:
        self.script.begin(title)
        self.sections.append(Section(title, anchor))

    def line(self, target: str, method: str, on: str = "data", /, **more: object) -> str:
        """Write a call of a method, with those of the user's options that it takes."""
        taken = inspect.signature(getattr(VarioAccessor, method)).parameters.keys()
        shared = self.options | (self.lags if "bins" in taken else {})
        own = {name: each for name, each in shared.items() if name in taken - _OF_ONE_SECTION}
        head = f"{target} = " * bool(target) + f"{on}.vario.{method}"
        variable = [self.variable] if "variable" in taken else []
        return call(head, *variable, **own | more)

    def compute(self, target: str, method: str, on: str = "data", /, **more: object) -> Any:
        self.script.run(self.line(target, method, on, **more))
        if getattr(self.script[target], "chunks", None):
            self.script.run(f"{target} = {target}.compute()")
        return self.script[target]

    def fit(self, target: str, result: str, **more: object) -> Any:
        """Fit a result, weighing by the pairs drawn, or the last few log bins would decide."""
        if "pairs_total" in self.script[result]:
            result += '.drop_vars("pairs_total")'
        return self.compute(target, "fit", result, **more)

    def plot(self, result: str, title: str, caption: str, **more: object) -> None:
        picture = self.script.draw(call(f"{result}.vario.plot", **more))
        self.section.figure(picture, title, caption)

    def note(self, text: str) -> None:
        self.section.say(text, "note")

    def find(self, topic: str, text: str, kind: str = "fine", *flags: str) -> None:
        """State a finding in the current section, and keep it for the summary."""
        self.section.say(f"{topic}: {text}" if kind == "skipped" else text, kind)
        self.findings.append(Finding(topic, self.section.anchor, text, kind, flags))

    @contextmanager
    def attempt(self, topic: str) -> Iterator[None]:
        """Say on the page why a step failed, whatever the cause, and go on with the rest."""
        try:
            yield
        except Exception as error:
            self.find(topic, f"Not done. {self.reword(error)}", "skipped")

    def require_sites(self) -> None:
        if self.sites < _FEWEST_SITES:
            raise ValueError(f"It takes at least {_FEWEST_SITES} sites.")

    def sample(self, most: int, size: int) -> int | None:
        """Return ``size``, as the sample to take, if there are over ``most`` sites."""
        return size if self.sites > most else None

    def length(self, value: float) -> str:
        return f"{number(float(value))} {self.length_unit}".rstrip()

    @property
    def length_unit(self) -> str:
        return str(self.variogram["lag"].attrs.get("units", ""))
