"""What is done with the values of any step, in a form that can be sent to a worker."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._fields.regions import Regions
from xvario._pipeline.transforms import Indicators, Transform
from xvario._space.shared_places import SharedPlaces, find_shared_places
from xvario._space.sites import Sites
from xvario._space.windows import Windows
from xvario.trends import Trend


@dataclass(frozen=True, eq=False)
class Plan:
    """The sites and their regions, and the sample, transform and trend that every step gets."""

    sites: Sites
    shared: SharedPlaces | None
    regions: Regions | None
    transform: Transform | None
    trend: Trend | None
    sample: int | None
    seed: int
    #: The labels along each dimension of steps: the kept ones, then the pooled.
    steps: dict[Hashable, Array]
    #: Whether the weights are areas, which add up where the cells of a pole become one site.
    area_weights: bool = False
    #: Whether the regions share one result, as pooled steps do.
    pool_regions: bool = False
    #: The times along the last dimension of steps, if pairs cross it.
    record: Floats | None = None
    indicators: Indicators | None = None
    #: Moving windows, which take the place of the regions.
    windows: Windows | None = None
    memory_limit: float = math.inf
    #: Whether the whole call is so small that it is quicker without the compiler.
    small: bool = False

    def members(self) -> list[Integers | None]:
        """The sites of each region; a single None where all sites make one region."""
        if self.regions is None:
            return [None]
        return [*replace(self.regions, numbers=self.region_numbers()).members()]

    def slot(self, region: int) -> int:
        """Which of the results a region's sums are added to."""
        return 0 if self.pool_regions else region

    def region_numbers(self) -> Integers:
        """Each site's region, or -1. Cells that are merged into another are in none."""
        assert self.regions is not None
        if self.shared is None:
            return self.regions.numbers
        numbers = self.regions.numbers.copy()
        # A place takes the first region of its cells; read as unsigned, "none" comes last.
        unsigned = numbers.view(f"u{numbers.itemsize}")
        np.minimum.at(unsigned, self.shared.kept, unsigned[self.shared.extra])
        numbers[self.shared.extra] = -1
        return numbers

    def crop(self, rows: slice, columns: slice) -> "Plan":
        """The plan for one tile of a grid."""
        sites, regions = self.sites.crop(rows, columns), self.regions
        if regions is not None:
            numbers = regions.numbers.reshape(self.sites.shape)[rows, columns].ravel()
            regions = replace(regions, numbers=numbers)
        shared = self.shared and find_shared_places(sites)
        return replace(self, sites=sites, shared=shared, regions=regions)

    def describe(self, region: int, steps: Integers) -> list[str]:
        """Some steps of a region, given by their flat numbers, as the user would name them."""
        where = [f"region {self.regions.labels[region]}"] if self.regions else []
        shape = [len(labels) for labels in self.steps.values()]
        if steps.size == math.prod(shape):
            return where or ["all the data"]
        columns = [
            [f"{dim} {label}" for label in _as_text(labels[positions])]
            for (dim, labels), positions in zip(
                self.steps.items(), np.unravel_index(steps, shape), strict=True
            )
        ]
        return [", ".join([*where, *words]) for words in zip(*columns, strict=True)]


def _as_text(labels: Array) -> Array:
    return np.datetime_as_string(labels, "auto") if labels.dtype.kind == "M" else labels
