"""The kernel for records, whose vectors run along time."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.points.formulas import add_term, pack
from xvario._engines.records.links import Links, Record, Shift
from xvario._engines.runtime.compiling import inlined, reordering_kernel
from xvario._engines.terms import FIRST_TERM, LENGTH, PAIRS, SQUARED_DIFFERENCE, WEIGHT, Term


def _runs_of(shifts: Sequence[Shift], count: int) -> Integers:
    """Cut the shifts into runs of one time lag: (steps, start, stop, lag)."""
    runs = []
    for steps, _, lags in shifts:
        edges = [0, *(np.flatnonzero(np.diff(lags)) + 1), lags.size]
        runs += [
            (steps, start, stop, lags[start])
            for start, stop in pairwise(edges)
            if lags[start] < count
        ]
    return np.array(runs, np.int64).reshape(-1, 4)


def add_runs(
    table: Floats, links: Links, shifts: Sequence[Shift], record: Record, terms: Sequence[Term]
) -> None:
    """Do as `add_plainly` does, for links that all have a sense."""
    runs, times, (values, weights) = _runs_of(shifts, table.shape[1]), record.times, record.by_site
    if weights is None and [term.shape for term in terms] == [SQUARED_DIFFERENCE]:
        _add_squares(table, links, runs, times, values)
    else:
        weights = np.ones((1, times.size)) if weights is None else weights
        _add_terms(table, links, runs, times, values, weights, pack(terms))


@reordering_kernel
def _add_squares(
    table: Floats, links: Links, runs: Integers, times: Floats, values: Floats
) -> None:
    for link in range(links.first.size):
        cell = links.bin[link]
        for run in range(runs.shape[0]):
            steps, start, stop, lag = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
            firsts = values[links.first[link], start:stop]
            seconds = values[links.second[link], start + steps : stop + steps]
            early, late = times[start:stop], times[start + steps : stop + steps]
            count, squares, gaps = 0, 0.0, 0.0
            for k in range(firsts.size):
                # A sum that is itself conditional would not be vectorised.
                difference = seconds[k] - firsts[k]
                present = difference == difference
                difference = difference if present else 0.0
                count += present
                squares += difference * difference
                gaps += present * (late[k] - early[k])
            _add_counts(table[:, lag, cell], count, count, links.length[link], gaps)
            table[FIRST_TERM, lag, cell] += squares


@reordering_kernel
def _add_terms(
    table: Floats,
    links: Links,
    runs: Integers,
    times: Floats,
    values: Floats,
    weights: Floats,
    terms: Floats,
) -> None:
    """``weights`` may have a single row, for all sites."""
    factors, added = np.empty(times.size), np.empty(times.size)
    for link in range(links.first.size):
        first, second, cell = links.first[link], links.second[link], links.bin[link]
        for run in range(runs.shape[0]):
            steps, start, stop, lag = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
            size, later = stop - start, start + steps
            tails, heads = values[first, start:], values[second, later:]
            of_tails = weights[first % weights.shape[0], start:]
            of_heads = weights[second % weights.shape[0], later:]
            early, late = times[start:], times[later:]
            count, weight, gaps = 0, 0.0, 0.0
            for k in range(size):
                present = not np.isnan(tails[k] - heads[k])
                factors[k] = present * of_tails[k] * of_heads[k]
                count, weight = count + present, weight + factors[k]
                gaps += factors[k] * (late[k] - early[k])
            _add_counts(table[:, lag, cell], count, weight, links.length[link], gaps)
            if links.sense[link] < 0:
                tails, heads = heads, tails
            for number in range(terms.shape[0]):
                added[:size], total = 0.0, 0.0
                add_term(terms[number], tails, heads, factors, added, size)
                for k in range(size):
                    total += added[k]
                table[FIRST_TERM + number, lag, cell] += total


@inlined
def _add_counts(rows: Floats, count: float, weight: float, length: float, gaps: float) -> None:
    rows[PAIRS] += count
    rows[WEIGHT] += weight
    rows[LENGTH] += weight * length
    rows[-1] += gaps
