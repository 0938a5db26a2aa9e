"""The tally that sums many steps on the same sites at once."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._engines.formulas import add_term, low_to_high
from xvario._engines.row import Row
from xvario._engines.runtime.compiling import inlined
from xvario._engines.terms import FIRST_TERM, LENGTH, PAIRS, SQUARED_DIFFERENCE, WEIGHT

#: The room for steps in each row of sums. Being fixed, it shows the compiler that rows are apart.
STEPS = 128


class StepTally(NamedTuple):
    """Sums for many steps at once: each pair is binned once, and the vectors run along steps."""

    terms: Floats
    #: (sites, steps); ``weights`` may be empty.
    values: Floats
    weights: Floats
    #: Whether the gaps or weights differ between steps, so that pairs must be counted for each.
    counting: bool
    signed: bool
    #: (bins, rows of the table one after the other, `STEPS` each)
    sums: Floats

    def add_row(self, row: Row, tail: int, count: int) -> None:
        steps, weighted = self.values.shape[1], self.weights.size > 0
        squares = self.terms.shape[0] == 1 and self.terms[0, 0] == SQUARED_DIFFERENCE
        for step in range(steps):
            row.factors[step] = 1.0
        for k in range(count):
            if row.bins[k] == self.sums.shape[0]:
                continue
            head, sums = np.uintp(row.site[k]), self.sums[row.bins[k]]
            starts, ends = self.values[tail], self.values[head]
            if self.signed and row.signs[k] < 0:
                starts, ends = ends, starts
            elif self.signed and row.signs[k] == 0:
                starts, ends = low_to_high(
                    starts, ends, row.starts[:steps], row.ends[:steps], steps
                )
            if squares and not weighted:
                _add_squares(starts, ends, self.counting, row.lengths[k], sums)
                continue
            if weighted:
                _weigh(starts, ends, self.weights[tail], self.weights[head], row, sums)
            if self.counting:
                _count(starts, ends, row.lengths[k], row, sums)
            for number in range(self.terms.shape[0]):
                out = sums[np.uintp((FIRST_TERM + number) * STEPS) :]
                add_term(self.terms[number], starts, ends, row.factors, out, steps)


@inlined
def _add_squares(starts: Floats, ends: Floats, counting: bool, length: float, sums: Floats) -> None:
    """What `_count` and `add_term` would do, in one quicker loop."""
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
    starts: Floats, ends: Floats, of_tails: Floats, of_heads: Floats, row: Row, sums: Floats
) -> None:
    for step in range(starts.size):
        row.factors[step] = of_tails[step] * of_heads[step]
    for step in range(starts.size):
        present = not np.isnan(starts[step] - ends[step])
        sums[np.uintp(WEIGHT * STEPS + step)] += row.factors[step] if present else 0.0


@inlined
def _count(starts: Floats, ends: Floats, length: float, row: Row, sums: Floats) -> None:
    for step in range(starts.size):
        present = 0.0 if np.isnan(starts[step] - ends[step]) else 1.0
        sums[np.uintp(PAIRS * STEPS + step)] += present
        sums[np.uintp(LENGTH * STEPS + step)] += present * (length * row.factors[step])
