"""What a method computes for one region, and how that is put together."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from xvario._arrays import Floats
from xvario._engines.runtime.workers import Workers
from xvario._messages import Notes
from xvario._space.sites import Sites

Arrays = dict[str, Floats]


class Sample(NamedTuple):
    """One region's values, ready for use. Arrays are (steps, pooled steps, sites)."""

    sites: Sites
    #: After the transform and less the trend; one array for each variable that the job takes.
    values: tuple[Floats, ...]
    trends: tuple[Floats, ...]
    weights: Floats | None
    workers: Workers
    notes: Notes


class Job(ABC):
    #: Its arrays run (steps, sites, ...) and are put together by site, not stacked by region.
    by_site = False
    #: What stops its arrays being added up over pooled steps, and over tiles; empty if nothing.
    needs_whole_pool = ""
    needs_whole_grid = ""
    #: Who refuses negative values, if anyone.
    needs_positive = ""
    #: Whether its method makes random draws of its own.
    draws = False
    #: How far apart the sites of a pair may be.
    longest = 0.0

    @property
    @abstractmethod
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each array that `start` gives, after its steps (and sites)."""

    @abstractmethod
    def start(self, sample: Sample) -> Arrays: ...

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        """The results, from the arrays of all regions or sites: (steps, regions or sites, ...)."""
        return arrays
