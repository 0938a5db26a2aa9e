"""Estimators that drop suspect values or pairs, and hand the rest to another estimator."""

from dataclasses import dataclass

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._checks import number, positive
from xvario._engines import terms
from xvario._engines.pairs import Pairs
from xvario._messages import Notes
from xvario.estimators._base import Estimator, Needs
from xvario.estimators._lookup import look_up
from xvario.estimators._ranked import RANKED, BinFunction
from xvario.estimators._scores import pair_scores, site_scores
from xvario.estimators._summed import SUMMED


@dataclass(frozen=True)
class _Screen(Estimator):
    """An estimator that hands what passes its test to ``then``, by default the classical one."""

    @property
    def _next(self) -> Estimator:
        return look_up(getattr(self, "then", "classical"), SUMMED + RANKED)

    @property
    def _needs(self) -> Needs:
        needs = self._next._needs
        return needs._replace(terms=(), screens=True, passes=needs.passes + 1)

    @property
    def _own_rows(self) -> int:
        return self._next._own_rows

    def _tabulate_without(self, dropped: Mask, pairs: Pairs, notes: Notes) -> Floats:
        rest = pairs.with_values(np.where(dropped, np.nan, pairs.values))
        return rest.by_draw(lambda drawn: self._next._tabulate(drawn, notes))

    def _finish(self, table: Floats) -> Floats:
        return self._next._finish(table)


@dataclass(frozen=True)
class Trimmed(_Screen):
    """The classical estimator without the largest values (Gunst and Hartfield 1996).

    Parameters
    ----------
    fraction : float
        The share of each region's and step's values to drop, rounded down. Values tied with one
        that is kept stay. It drops them whether or not they are outliers, so it runs low.

    Examples
    --------
    >>> from xvario.estimators import Trimmed
    >>> print(Trimmed(fraction=0.1))
    trimmed(fraction=0.1)
    """

    fraction: float = 0.05
    _name = "trimmed"

    def __post_init__(self) -> None:
        fraction = number(self.fraction, "fraction", "a share from 0 to below 1", 0, 1)
        object.__setattr__(self, "fraction", fraction)

    def _tabulate(self, pairs: Pairs, notes: Notes) -> Floats:
        count = (~np.isnan(pairs.values)).sum(axis=-1, keepdims=True)
        dropped = np.floor(self.fraction * count * (1 + 1e-12)).astype(int)
        highest = np.take_along_axis(np.sort(pairs.values, axis=-1), count - dropped - 1, -1)
        return self._tabulate_without(pairs.values > highest, pairs, notes)


@dataclass(frozen=True)
class Pretest(_Screen):
    """Another estimator, without the values that fail a robust test (Gunst and Hartfield 1996).

    Parameters
    ----------
    threshold : float
        Drop values more than this many robust standard deviations from the median of their
        region and step. These are the ones that ``outliers`` flags.
    then : str, Estimator or function
        The estimator for the values that are left.

    Examples
    --------
    >>> from xvario.estimators import Pretest
    >>> print(Pretest(threshold=2.5, then="cressie_hawkins"))
    pretest(threshold=2.5, then=cressie_hawkins)
    """

    threshold: float = 3.0
    then: str | Estimator | BinFunction = "classical"
    _name = "pretest"

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", positive(self.threshold, "threshold"))
        object.__setattr__(self, "then", self.then if isinstance(self.then, str) else self._next)
        _ = self._next

    def _tabulate(self, pairs: Pairs, notes: Notes) -> Floats:
        suspect = np.abs(site_scores(pairs.values, notes)) > self.threshold
        return self._tabulate_without(suspect, pairs, notes)


@dataclass(frozen=True)
class PretestPairs(_Screen):
    """Another estimator, without the differences that fail a robust test in their bin.

    Parameters
    ----------
    threshold : float
        Drop signed differences more than this many robust standard deviations from their median.
    then : str or Estimator
        The estimator for the pairs that are left: one built on sums, such as
        ``"cressie_hawkins"``.

    Examples
    --------
    >>> from xvario.estimators import PretestPairs
    >>> print(PretestPairs(threshold=4))
    pretest_pairs(threshold=4.0)
    """

    threshold: float = 3.0
    then: str | Estimator | BinFunction = "classical"
    _name = "pretest_pairs"

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", positive(self.threshold, "threshold"))
        if not self._next._needs.terms:
            raise ValueError(
                f"then={self.then!r} cannot follow a test of the pairs. Choose one built on sums: "
                f"{', '.join(map(str, SUMMED))}."
            )

    @property
    def _needs(self) -> Needs:
        return self._next._needs._replace(terms=(), whole_bins=True, passes=2)

    def _gather(self, pairs: Pairs, notes: Notes) -> Floats:
        scores = pair_scores(pairs, terms.DIFFERENCE, notes)
        return pairs.sums(self._next._needs.terms, scores._replace(limit=self.threshold))


SCREENING: list[Estimator] = [Trimmed(), Pretest(), PretestPairs()]
