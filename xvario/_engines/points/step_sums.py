"""Sums for many steps on the same sites, which share the work of binning each pair."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import iadd
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._engines.points.fan import LANES, Fan, aligned_zeros
from xvario._engines.points.formulas import add_term, low_to_high, pack
from xvario._engines.points.walk import PointEngine, Walker
from xvario._engines.runtime.compiling import inlined
from xvario._engines.terms import FIRST_TERM, LENGTH, PAIRS, SQUARED_DIFFERENCE, WEIGHT, Term

#: The room for steps in each row of sums. Being fixed, it shows the compiler that rows are apart.
STEPS = 128


def sum_along_steps(
    engine: PointEngine,
    values: Floats,
    weights: Floats | None,
    terms: Sequence[Term],
    counting: bool,
) -> Floats:
    """Return the table of sums (steps, rows, bins) for values (steps, sites), up to `STEPS` steps.

    The rows of pairs, weight and length are filled in only if ``counting``.
    """
    by_site = _by_site(values)
    site_weights = np.zeros((0, 0)) if weights is None else _by_site(weights)
    packed, signed = pack(terms), any(term.signed for term in terms)
    shape = engine.bins.size, (FIRST_TERM + len(terms)) * STEPS

    def task(walk: Walker) -> Floats:
        sums = aligned_zeros(*shape)
        walk(_StepTally(packed, by_site, site_weights, counting, signed, sums))
        return sums

    route = engine.route(np.where(np.isnan(values).all(axis=0), np.nan, 0.0), signed)
    total = reduce(iadd, engine.run(route, task, effort=by_site.shape[1] / 16))
    table = total.reshape(shape[0], -1, STEPS).transpose(2, 1, 0)[: len(values)]
    if weights is None:
        table[:, WEIGHT] = table[:, PAIRS]
    return table


def _by_site(values: Floats) -> Floats:
    """Turn (steps, sites) into (sites, steps), padded with missing steps to whole vectors."""
    steps, sites = values.shape
    turned = aligned_zeros(sites, math.ceil(steps / LANES) * LANES)
    turned[:, :steps], turned[:, steps:] = values.T, np.nan
    return turned


class _StepTally(NamedTuple):
    """A tally that bins each pair once, and runs its vectors along the steps."""

    terms: Floats
    #: (sites, steps); ``weights`` may be empty.
    values: Floats
    weights: Floats
    #: Whether the gaps or weights differ between steps, so that pairs must be counted for each.
    counting: bool
    signed: bool
    #: (bins, rows of the table one after the other, `STEPS` each)
    sums: Floats

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        steps, weighted = self.values.shape[1], self.weights.size > 0
        squares = self.terms.shape[0] == 1 and self.terms[0, 0] == SQUARED_DIFFERENCE
        for step in range(steps):
            fan.factors[step] = 1.0
        for k in range(count):
            if fan.bins[k] == self.sums.shape[0]:
                continue
            head, sums = np.uintp(fan.site[k]), self.sums[fan.bins[k]]
            starts, ends = self.values[tail], self.values[head]
            if self.signed and fan.signs[k] < 0:
                starts, ends = ends, starts
            elif self.signed and fan.signs[k] == 0:
                starts, ends = low_to_high(
                    starts, ends, fan.starts[:steps], fan.ends[:steps], steps
                )
            if squares and not weighted:
                _add_squares(starts, ends, self.counting, fan.lengths[k], sums)
                continue
            if weighted:
                _weigh(starts, ends, self.weights[tail], self.weights[head], fan, sums)
            if self.counting:
                _count(starts, ends, fan.lengths[k], fan, sums)
            for number in range(self.terms.shape[0]):
                out = sums[np.uintp((FIRST_TERM + number) * STEPS) :]
                add_term(self.terms[number], starts, ends, fan.factors, out, steps)


@inlined
def _add_squares(starts: Floats, ends: Floats, counting: bool, length: float, sums: Floats) -> None:
    """Do the work of `_count` and `add_term` for Δ², in one quicker loop."""
    for step in range(0 if counting else starts.size):
        sums[np.uintp(FIRST_TERM * STEPS + step)] += (ends[step] - starts[step]) ** 2
    for step in range(starts.size if counting else 0):
        square = (ends[step] - starts[step]) ** 2
        present = square == square
        sums[np.uintp(PAIRS * STEPS + step)] += 1.0 if present else 0.0
        sums[np.uintp(LENGTH * STEPS + step)] += length if present else 0.0
        sums[np.uintp(FIRST_TERM * STEPS + step)] += square if present else 0.0


@inlined
def _weigh(
    starts: Floats, ends: Floats, of_tails: Floats, of_heads: Floats, fan: Fan, sums: Floats
) -> None:
    for step in range(starts.size):
        fan.factors[step] = of_tails[step] * of_heads[step]
    for step in range(starts.size):
        present = not np.isnan(starts[step] - ends[step])
        sums[np.uintp(WEIGHT * STEPS + step)] += fan.factors[step] if present else 0.0


@inlined
def _count(starts: Floats, ends: Floats, length: float, fan: Fan, sums: Floats) -> None:
    for step in range(starts.size):
        present = 0.0 if np.isnan(starts[step] - ends[step]) else 1.0
        sums[np.uintp(PAIRS * STEPS + step)] += present
        sums[np.uintp(LENGTH * STEPS + step)] += present * (length * fan.factors[step])
