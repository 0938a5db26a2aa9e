"""Estimators that use medians or ranks within a bin, and users' own functions.

To add an estimator, write its formula and give it an entry in `RANKED`.
"""

from collections.abc import Callable
from functools import partial
from numbers import Real

import numpy as np

from xvario._arrays import Floats
from xvario._engines import terms
from xvario._engines.pairs import Pairs
from xvario._messages import Notes
from xvario.estimators._base import Entry, Estimator, Needs
from xvario.estimators._scores import pair_scores
from xvario.estimators._summed import from_roots

#: A user's estimator: one number from the values at the tails and at the heads of a bin's pairs.
BinFunction = Callable[[Floats, Floats], float]


class Ranked(Entry):
    """An estimator whose ``formula`` turns `Pairs` and `Notes` into semivariances (steps, bins)."""

    def _gather(self, pairs: Pairs, notes: Notes) -> Floats:
        return np.concatenate([pairs.sums(), self.formula(pairs, notes)[:, None]], axis=1)

    def _finish(self, table: Floats) -> Floats:
        return table[..., terms.FIRST_TERM, :]


def from_function(function: BinFunction) -> Ranked:
    name = getattr(function, "__name__", type(function).__name__).strip("<>")
    needs = Needs(whole_bins=True, bytes_per_pair=16, power=None, passes=1)
    return Ranked(name, partial(_call_for_each_bin, function), needs)


def _median(pairs: Pairs, notes: Notes) -> Floats:
    return pairs.order.median(terms.ROOT_SIZE) ** 4 / (2 * 0.457)


def _dowd(pairs: Pairs, notes: Notes) -> Floats:
    return 1.099 * pairs.order.median(terms.SIZE) ** 2


def _biweight(pairs: Pairs, notes: Notes) -> Floats:
    """Take one step of Tukey's biweight away from the median of √|Δ|."""
    scores = pair_scores(pairs, terms.ROOT_SIZE, notes)
    table = pairs.sums([terms.BIWEIGHT_PSI, terms.BIWEIGHT_SLOPE], scores)
    pull, slope = table[:, terms.FIRST_TERM], table[:, terms.FIRST_TERM + 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        step = np.where(scores.factor > 0, pull / slope / scores.factor, 0.0)
        return from_roots(table[:, terms.PAIRS], scores.centre + step)


def _genton(pairs: Pairs, notes: Notes) -> Floats:
    semivariance = np.full(pairs.counts.shape, np.nan)
    for step, cell, differences in pairs.each_bin(lambda tails, heads: heads - tails):
        half = differences.size // 2 + 1
        if half > 1:
            scale = 2.2191 * pairs.smallest_spacing(differences, half * (half - 1) // 2)
            semivariance[step, cell] = scale**2 / 2
        del differences  # The next bin may need all the memory allowed.
    return semivariance


def _call_for_each_bin(function: BinFunction, pairs: Pairs, notes: Notes) -> Floats:
    semivariance = np.full(pairs.counts.shape, np.nan)
    for step, cell, ends in pairs.each_bin(lambda tails, heads: np.stack([tails, heads])):
        value = function(*ends)
        if not isinstance(value, Real) and getattr(value, "shape", None) != ():
            raise TypeError(
                f"The estimator function returned {type(value).__name__}. It must return one "
                "number for the arrays of tail and head values of a bin."
            )
        semivariance[step, cell] = value
        del ends
    return semivariance


RANKED: list[Estimator] = [
    Ranked("median", _median, Needs(whole_bins=True, passes=1)),
    Ranked("dowd", _dowd, Needs(whole_bins=True, passes=1)),
    Ranked("genton", _genton, Needs(whole_bins=True, bytes_per_pair=8, passes=1)),
    Ranked("biweight", _biweight, Needs(whole_bins=True, passes=2)),
]
