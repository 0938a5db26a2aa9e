"""The arguments that the methods share, sorted into groups and checked as far as can be.

A group's fields have the names and the defaults of the methods' arguments, which a test holds them
to. An argument that a method does not take keeps its default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self, get_type_hints

from xvario._checks import flag, memory_size, whole_number
from xvario._fields.measuring import Measuring
from xvario._fields.selection import Selection
from xvario._pipeline.transforms import TransformLike
from xvario._space.directions import DirectionOptions
from xvario._space.lags import LagOptions
from xvario._space.times import TimeOptions
from xvario.estimators._panel import Estimators
from xvario.trends import Trend


@dataclass(frozen=True)
class Treatment:
    """What is done to the values, in this order."""

    sample: int | None = None
    seed: int = 0
    transform: TransformLike | None = None
    trend: str | Trend | None = None
    estimator: Estimators = "classical"

    def __post_init__(self) -> None:
        if whole_number(self.seed, "seed", 0) >= 2**63:
            raise ValueError("seed= is too large for a result to record. Give one below 2**63.")
        if self.sample is not None:
            whole_number(self.sample, "sample", 2)


@dataclass(frozen=True)
class Running:
    """How the work is run, which changes no result."""

    threads: int | None = None
    progress: bool | None = None
    max_memory: float | str = "2 GB"

    def __post_init__(self) -> None:
        memory_size(self.max_memory, "max_memory")
        if self.threads is not None:
            whole_number(self.threads, "threads", 1)
        if self.progress is not None:
            flag(self.progress, "progress")

    @cached_property
    def memory_limit(self) -> float:
        """``max_memory`` in bytes."""
        return memory_size(self.max_memory, "max_memory")


@dataclass(frozen=True)
class Options:
    selection: Selection
    measuring: Measuring
    lags: LagOptions
    directions: DirectionOptions
    time_lags: TimeOptions
    treatment: Treatment
    running: Running

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Give each group the arguments that it has a field for."""
        groups = {}
        for name, group in GROUPS.items():
            own = (field.name for field in fields(group) if field.name in arguments)
            groups[name] = group(**{key: arguments[key] for key in own})
        return cls(**groups)


GROUPS = get_type_hints(Options)
