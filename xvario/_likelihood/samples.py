"""The sites that have values, gathered so that steps with the same ones share their matrices."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from xvario._arrays import Array, Floats, Integers
from xvario._fitting.steps import TOO_FEW_SITES
from xvario._likelihood.obstacles import Obstacle
from xvario._pipeline.groups import Group
from xvario._space import spacing
from xvario._space.sites import Sites

#: The most sites in a region and step that get one covariance matrix.
MOST_SITES = 5000


class Sample(NamedTuple):
    """Maps of values at the same points, with the same covariates."""

    #: Which of the maps that were asked for these are.
    maps: list[int]
    #: Where the points are among the group's sites. Their order owes nothing to the input's.
    numbers: Integers
    sites: Sites
    #: (sites, maps)
    values: Floats
    covariates: list[Array]


class Spread(NamedTuple):
    """The sizes of some samples' distances and values, which scale a search."""

    #: Of the distances to the nearest other place: the first decile and the median.
    close: float
    typical: float
    #: The median angle from the horizontal at which that place lies.
    steepness: float
    #: Bounds on the lengths of the pairs, and their number.
    shortest: float
    longest: float
    pairs: int
    variance: float
    #: Whether any sites share a place, and whether any of those differ in value.
    repeats: bool
    repeats_differ: bool

    @classmethod
    def of(cls, samples: Sequence[Sample], variance: float) -> Self:
        nearest, slopes, repeats, differ = [], [], False, False
        for sample in samples:
            places, first, place = np.unique(
                sample.sites.cartesian().T, axis=0, return_index=True, return_inverse=True
            )
            repeats |= len(places) < place.size
            differ |= bool((sample.values != sample.values[first[place.ravel()]]).any())
            if len(places) > 1:
                chords, others = (each[:, 1] for each in KDTree(places).query(places, 2))
                space = sample.sites.space
                nearest.append(chords * space.radius if space.curved else chords)
                slopes.append(abs(places[others, -1] - places[:, -1]) / chords * space.solid)
        if not nearest:
            raise Obstacle("All sites are at one place. Check the coordinates.", TOO_FEW_SITES)
        shortest, close, typical = np.quantile(np.concatenate(nearest), [0, 0.1, 0.5])
        longest = max(typical, *(spacing.extent(each.sites) for each in samples))
        pairs = sum(each.values.size * (each.sites.size - 1) // 2 for each in samples)
        shortest *= 1e-6 if repeats else 1
        steepness = np.degrees(np.arcsin(min(np.median(np.concatenate(slopes)), 1)))
        return cls(close, typical, steepness, shortest, longest, pairs, variance, repeats, differ)


def samples_of(
    group: Group, maps: Sequence[tuple[int, int]], keys: Sequence[Hashable] | None = None
) -> Iterator[Sample]:
    """Gather some maps, each given by its step and pooled step. Empty ones are left out.

    Only maps with equal ``keys`` share a sample.
    """
    values, alike = group.values[0], defaultdict(list)
    steady = all(each.shape[:2] == (1, 1) for each in group.covariates)
    for number, index in enumerate(maps):
        order = group.sites.in_fixed_order(values[index]).astype(np.intp)
        alike[order.tobytes(), keys and keys[number], steady or number].append(number)
    for (order_bytes, *_), members in alike.items():
        numbers = np.frombuffer(order_bytes, np.intp)
        if numbers.size:
            first = maps[members[0]]
            yield Sample(
                members,
                numbers,
                group.sites.take(numbers),
                np.stack([values[maps[each]][numbers] for each in members], axis=1),
                [np.broadcast_to(each, values.shape)[first][numbers] for each in group.covariates],
            )


def require_few_sites(sample: Sample, remedy: str) -> None:
    if sample.sites.size > MOST_SITES:
        raise ValueError(
            f"A region and step has {sample.sites.size:,} sites, and one covariance matrix takes "
            f"up to {MOST_SITES:,}. {remedy}"
        )
