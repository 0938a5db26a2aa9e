"""Sums over the pairs of scattered sites."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from xvario._arrays import Floats
from xvario._engines.formulas import pack
from xvario._engines.points import PointEngine, Walker
from xvario._engines.row import LANES, aligned_zeros
from xvario._engines.runtime.workers import PerThread, slices
from xvario._engines.step_tally import STEPS, StepTally
from xvario._engines.sum_tallies import TURNS, new_sum_tally
from xvario._engines.terms import FIRST_TERM, ONE, PAIRS, ROOT_SIZE, SQUARE, WEIGHT, Scores, Term
from xvario._engines.twin_tally import MOST_BINS, move_sums, new_twin_tally
from xvario._engines.walk import Route

#: From this many steps on, it pays to run the vectors along the steps.
_FEWEST_STEPS_AT_ONCE = 6
_MOST_SUMS_PER_TASK = 4_000_000
_MOST_BINS_TAKING_TURNS = 1000


def sum_steps(
    engine: PointEngine, values: Floats, weights: Floats | None, terms: Sequence[Term]
) -> Floats:
    """The table of sums (steps, rows, bins) for values (steps, sites) in the engine's order."""
    rows = FIRST_TERM + len(terms)
    alone = (
        len(values) < _FEWEST_STEPS_AT_ONCE or STEPS * rows * engine.bins.size > _MOST_SUMS_PER_TASK
    )
    table = np.empty((len(values), rows, engine.bins.size))
    for steps in engine.workers.progress.over(slices(len(values), 1 if alone else STEPS)):
        part = None if weights is None else weights[steps]
        if alone:
            table[steps] = sum_step(engine, values[steps][0], part, terms)
        else:
            table[steps] = _sum_along_steps(engine, values[steps], part, terms)
    return table


def sum_step(
    engine: PointEngine,
    values: Floats,
    weights: Floats | None,
    terms: Sequence[Term],
    scores: Scores | None = None,
) -> Floats:
    """The table of sums (rows, bins) for one step."""
    route = engine.route(values, any(term.signed for term in terms), scores)
    plain = weights is None and scores is None and engine.bins.size <= MOST_BINS
    if plain and list(terms) in ([], [SQUARE], [ROOT_SIZE]):
        return _sum_twins(engine, route, ROOT_SIZE in terms)[: FIRST_TERM + len(terms), :-1]
    return _sum_terms(engine, route, terms, weights)


def _sum_twins(engine: PointEngine, route: Route, roots: bool) -> Floats:
    tallies = PerThread(lambda: new_twin_tally(roots, engine.bins.size))

    def task(walk: Walker) -> Floats:
        walk(tally := tallies.own())
        move_sums(tally, table := np.zeros((FIRST_TERM + 1, engine.bins.size + 1)))
        return table

    total = reduce(np.add, engine.run(route, task))
    total[WEIGHT] = total[PAIRS]
    return total


def _sum_terms(
    engine: PointEngine, route: Route, terms: Sequence[Term], weights: Floats | None
) -> Floats:
    cells = engine.bins.size + 1
    copies, stride = (TURNS, cells) if cells <= _MOST_BINS_TAKING_TURNS else (1, 0)
    summed = terms if weights is None else [ONE, *terms]
    site_weights = np.zeros(0) if weights is None else np.array(weights, order="C").ravel()

    def task(walk: Walker) -> Floats:
        walk(tally := new_sum_tally(summed, site_weights, copies * cells, stride, 0))
        return tally.sums

    total = reduce(np.add, engine.run(route, task, effort=min(1.0, 50_000 / cells)))
    return _table(total.reshape(-1, copies, cells, 4).sum(axis=1), len(terms), weights is not None)


def sum_by_site(
    engine: PointEngine, values: Floats, terms: Sequence[Term], scores: Scores | None = None
) -> Floats:
    """The table of sums (rows, sites, bins) over the pairs that hold each site."""
    cells = engine.bins.size + 1
    tally = new_sum_tally(terms, np.zeros(0), values.size * cells, 0, cells)
    # Tasks have different tails, so they write to different sums.
    engine.fill(engine.route(values, False, scores, both_ways=True), lambda: tally)
    return _table(tally.sums.reshape(-1, values.size, cells, 4), len(terms), weighted=False)


def _table(sheets: Floats, count: int, weighted: bool) -> Floats:
    """From a `SumTally`'s (sheets, ..., bins and one more, 4). Weights are its first term."""
    lengths, pairs, *sums = (sheet[..., :-1, each] for sheet in sheets for each in range(4))
    weights = sums.pop(0) if weighted else pairs
    return np.stack([pairs, weights, lengths, *sums[:count]])


def _sum_along_steps(
    engine: PointEngine, values: Floats, weights: Floats | None, terms: Sequence[Term]
) -> Floats:
    missing = np.isnan(values)
    alike = (missing == missing[0]).all() and (weights is None or (weights == weights[0]).all())
    by_site = _by_site(values)
    site_weights = np.zeros((0, 0)) if weights is None else _by_site(weights)
    packed, signed = pack(terms), any(term.signed for term in terms)
    shape = engine.bins.size, (FIRST_TERM + len(terms)) * STEPS

    def task(walk: Walker) -> StepTally:
        sums = aligned_zeros(*shape)
        walk(tally := StepTally(packed, by_site, site_weights, not alike, signed, sums))
        return tally

    route = engine.route(np.where(missing.all(axis=0), np.nan, 0.0), signed)
    total = np.zeros(shape)
    for tally in engine.run(route, task, effort=by_site.shape[1] / 16):
        total += tally.sums
    table = total.reshape(shape[0], -1, STEPS).transpose(2, 1, 0)[: len(values)]
    if alike:
        table[:, :FIRST_TERM] = sum_step(
            engine, values[0], weights if weights is None else weights[0], []
        )
    elif weights is None:
        table[:, WEIGHT] = table[:, PAIRS]
    return table


def _by_site(values: Floats) -> Floats:
    """(sites, steps), padded with missing steps to whole vectors."""
    steps, sites = values.shape
    turned = aligned_zeros(sites, math.ceil(steps / LANES) * LANES)
    turned[:, :steps], turned[:, steps:] = values.T, np.nan
    return turned
