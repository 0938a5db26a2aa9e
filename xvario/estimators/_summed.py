"""Estimators that finish from means of per-pair terms.

To add one, write its formula and give it an entry in `SUMMED`.
"""

from dataclasses import dataclass

import numpy as np

from xvario._arrays import Floats
from xvario._checks import number
from xvario._engines import terms
from xvario.estimators._base import Entry, Estimator, Needs


def from_roots(count: Floats, root: Floats) -> Floats:
    """Turn a typical √|Δ| into the semivariance that Gaussian differences would have."""
    return root**4 / (2 * (0.457 + 0.494 / count))


def _half(count: Floats, mean: Floats) -> Floats:
    return mean / 2


def _without_drift(count: Floats, square: Floats, difference: Floats) -> Floats:
    return np.maximum(square - difference**2, 0.0) / 2


def _relative_to_bin(count: Floats, square: Floats, mean: Floats) -> Floats:
    return square / 2 / mean**2


def term_means(table: Floats) -> Floats:
    """Turn a table (..., rows, bins) into each term's weighted mean (terms, ..., bins)."""
    return np.moveaxis(table[..., terms.FIRST_TERM :, :] / table[..., [terms.WEIGHT], :], -2, 0)


class Summed(Entry):
    """An estimator whose ``formula`` takes the number of pairs, then the mean of each term."""

    def _finish(self, table: Floats) -> Floats:
        return self.formula(table[..., terms.PAIRS, :], *term_means(table))


@dataclass(frozen=True)
class PairwiseRelative(Estimator):
    """Half the mean square of each pair's difference over its mean.

    Parameters
    ----------
    floor : float
        The least mean to divide by. Raise it to about the detection limit if values near zero
        dominate the result.

    Examples
    --------
    >>> from xvario.estimators import PairwiseRelative
    >>> print(PairwiseRelative(floor=0.5))
    pairwise_relative(floor=0.5)
    """

    floor: float = 0.0
    _name = "pairwise_relative"

    def __post_init__(self) -> None:
        object.__setattr__(self, "floor", number(self.floor, "floor", "0 or more", 0))

    @property
    def _needs(self) -> Needs:
        return Needs((terms.relative_square(self.floor),), relative=True, power=0)

    def _finish(self, table: Floats) -> Floats:
        return term_means(table)[0] / 2


SUMMED: list[Estimator] = [
    Summed("classical", _half, Needs((terms.SQUARE,))),
    Summed("cressie_hawkins", from_roots, Needs((terms.ROOT_SIZE,))),
    Summed("madogram", _half, Needs((terms.SIZE,), power=1)),
    Summed("drift_corrected", _without_drift, Needs((terms.SQUARE, terms.DIFFERENCE))),
    Summed(
        "general_relative",
        _relative_to_bin,
        Needs((terms.SQUARE, terms.PAIR_MEAN), relative=True, power=0),
    ),
    PairwiseRelative(),
]
