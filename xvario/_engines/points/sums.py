"""Sums of any terms over the pairs of scattered sites, by bin or by site and bin.

Values and weights are in the engine's order. `two_pair_sums` and `step_sums` hold the shortcuts.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.points.fan import Fan, aligned_zeros
from xvario._engines.points.formulas import fan_biweight, fan_term, pack
from xvario._engines.points.geometry import claim_next_tail, measure_next_tail
from xvario._engines.points.step_sums import STEPS, sum_along_steps
from xvario._engines.points.two_pair_sums import MOST_TWO_PAIR_BINS, sum_two_pairs_at_once
from xvario._engines.points.walk import PointEngine, Route, Walker, Walks
from xvario._engines.runtime.compiling import inlined
from xvario._engines.runtime.vectors import add_at, load, transpose
from xvario._engines.runtime.workers import slices
from xvario._engines.terms import FIRST_TERM, ONE, PSI, ROOT_SIZE, SQUARE, Scores, Term

#: From this many steps on, it pays to run the vectors along the steps.
FEWEST_STEPS_AT_ONCE = 6
_MOST_SUMS_PER_TASK = 4_000_000
_MOST_BINS_TAKING_TURNS = 1000

_TURNS = 8


def sum_steps(
    engine: PointEngine, values: Floats, weights: Floats | None, terms: Sequence[Term]
) -> Floats:
    """Return the table of sums (steps, rows, bins) for values and weights (steps, sites)."""
    rows = FIRST_TERM + len(terms)
    alone = (
        len(values) < FEWEST_STEPS_AT_ONCE or STEPS * rows * engine.bins.size > _MOST_SUMS_PER_TASK
    )
    table = np.empty((len(values), rows, engine.bins.size))
    for steps in engine.workers.progress.over(slices(len(values), 1 if alone else STEPS)):
        part = None if weights is None else weights[steps]
        if alone:
            table[steps] = sum_step(engine, values[steps][0], part, terms)
        else:
            table[steps] = _sum_together(engine, values[steps], part, terms)
    return table


def _sum_together(
    engine: PointEngine, values: Floats, weights: Floats | None, terms: Sequence[Term]
) -> Floats:
    """Sum many steps in one walk. If their gaps and weights are alike, count the pairs once."""
    missing, first_weights = np.isnan(values), None if weights is None else weights[0]
    alike = (missing == missing[0]).all() and (weights is None or (weights == weights[0]).all())
    table = sum_along_steps(engine, values, weights, terms, counting=not alike)
    if alike:
        table[:, :FIRST_TERM] = sum_step(engine, values[0], first_weights, [])
    return table


def sum_step(
    engine: PointEngine,
    values: Floats,
    weights: Floats | None,
    terms: Sequence[Term],
    scores: Scores | None = None,
) -> Floats:
    """Return the table of sums (rows, bins) for one step's values (sites,)."""
    route = engine.route(values, any(term.signed for term in terms), scores)
    return sum_fans(engine, route, terms, weights)


def sum_fans(engine: Walks, route: Route, terms: Sequence[Term], weights: Floats | None) -> Floats:
    """Return the table of sums (rows, bins) over the pairs that the engine walks."""
    plain = weights is None and route.scoring is None and engine.bins.size <= MOST_TWO_PAIR_BINS
    if plain and list(terms) in ([], [SQUARE], [ROOT_SIZE]):
        return sum_two_pairs_at_once(engine, route, ROOT_SIZE in terms)[: FIRST_TERM + len(terms)]
    return _sum_terms(engine, route, terms, weights)


def _sum_terms(
    engine: Walks, route: Route, terms: Sequence[Term], weights: Floats | None
) -> Floats:
    cells = engine.bins.size + 1
    copies, stride = (_TURNS, cells) if cells <= _MOST_BINS_TAKING_TURNS else (1, 0)
    summed = terms if weights is None else [ONE, *terms]
    site_weights = np.zeros(0) if weights is None else np.array(weights, order="C").ravel()

    def task(walk: Walker) -> Floats:
        walk(tally := _new_tally(summed, site_weights, copies * cells, stride, 0))
        return tally.sums

    total = reduce(np.add, engine.run(route, task, effort=min(1.0, 50_000 / cells)))
    return _table(total.reshape(-1, copies, cells, 4).sum(axis=1), len(terms), weights is not None)


def sum_by_site(
    engine: PointEngine, values: Floats, terms: Sequence[Term], scores: Scores | None = None
) -> Floats:
    """Return the table of sums (rows, sites, bins) over the pairs that hold each site."""
    cells = engine.bins.size + 1
    tally = _new_tally(terms, np.zeros(0), values.size * cells, 0, cells)
    # Tasks have different tails, so they write to different sums.
    engine.fill(engine.route(values, False, scores, both_ways=True), lambda: tally)
    return _table(tally.sums.reshape(-1, values.size, cells, 4), len(terms), weighted=False)


def _table(sheets: Floats, count: int, weighted: bool) -> Floats:
    """Unpack a tally's sums (sheets, ..., bins + 1, 4). Any weights are its first term."""
    lengths, pairs, *sums = (sheet[..., :-1, each] for sheet in sheets for each in range(4))
    weights = sums.pop(0) if weighted else pairs
    return np.stack([pairs, weights, lengths, *sums[:count]])


class _SumTally(NamedTuple):
    """A tally that sums, for each bin, the lengths, the number of pairs, and then each term."""

    terms: Floats
    #: One for each site, or none. They weigh lengths and terms.
    weights: Floats
    #: (sheets, groups of four). Each sheet has a group for each bin, and holds four of its sums.
    sums: Floats
    #: Neighbours often share a bin, and would wait for one another's additions, so `_TURNS` copies
    #: of the bins take turns. These are the groups from one copy to the next, or 0 for none.
    turn_stride: int
    #: The groups from one tail's sums to the next's, or 0 to add up all tails.
    tail_stride: int

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        weighted = self.weights.size > 0
        for k in range(count if weighted else 0):
            fan.factors[k] = self.weights[tail] * self.weights[fan.site[k]]
        for k in range(count if weighted else 0):
            fan.terms[0, k] = fan.factors[k] * fan.lengths[k]
        first, second = fan.terms[0] if weighted else fan.lengths[:], fan.ones[:]
        for sheet in range(self.sums.shape[0]):
            for number in range(max(4 * sheet - 2, 0), min(4 * sheet + 2, self.terms.shape[0])):
                fan_term(self.terms[number], weighted, fan, fan.terms[(number + 2) % 4], count)
            sums = self.sums[sheet, 4 * tail * self.tail_stride :]
            _add_by_bin(first, second, fan, sums, self.turn_stride, count)
            first, second = fan.terms[0], fan.terms[1]


class _BiweightTally(NamedTuple):
    """A `_SumTally` for one or two of the biweight's terms, with no weights."""

    shapes: Array
    sums: Floats
    turn_stride: int
    tail_stride: int

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        for number in range(self.shapes.size):
            fan_biweight(self.shapes[number], fan, fan.terms[2 + number], count)
        sums = self.sums[0, 4 * tail * self.tail_stride :]
        _add_by_bin(fan.lengths, fan.ones, fan, sums, self.turn_stride, count)


def _new_tally(
    terms: Sequence[Term], weights: Floats, groups: int, turn_stride: int, tail_stride: int
) -> _SumTally | _BiweightTally:
    sums = aligned_zeros(math.ceil((2 + len(terms)) / 4), 4 * groups)
    if any(term.shape >= PSI for term in terms):
        assert all(term.shape >= PSI for term in terms) and len(terms) <= 2 and not weights.size
        shapes = np.array([term.shape for term in terms])
        return _BiweightTally(shapes, sums, turn_stride, tail_stride)
    return _SumTally(pack(terms), weights, sums, turn_stride, tail_stride)


@inlined
def _add_by_bin(
    first: Floats, second: Floats, fan: Fan, sums: Floats, stride: int, count: int
) -> None:
    """Add four numbers of each pair to its bin. The last two are the fan's last two terms."""
    next_tail, third, fourth = claim_next_tail(fan), fan.terms[2], fan.terms[3]
    for start in range(0, count, _TURNS):
        for turn in range(0, _TURNS, 4):
            k = start + turn
            groups = transpose(load(first, k), load(second, k), load(third, k), load(fourth, k))
            measure_next_tail(next_tail, fan, k)
            for each in range(4):
                group = fan.bins[np.uintp(k + each)] + (turn + each) * stride
                add_at(sums, 4 * group, groups[each])
