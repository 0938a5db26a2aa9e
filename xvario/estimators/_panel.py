"""The estimators of one call, which share their passes over the pairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from xvario._arrays import Floats
from xvario._checks import as_list, is_list, require_memory
from xvario._engines.pairs import Pairs
from xvario._engines.terms import FIRST_TERM, LENGTH, PAIRS, WEIGHT
from xvario._messages import Notes, listing, numbered
from xvario.estimators._base import Estimator, Needs
from xvario.estimators._lookup import look_up
from xvario.estimators._ranked import RANKED
from xvario.estimators._screening import SCREENING
from xvario.estimators._summed import SUMMED

OneEstimator = str | Estimator | Callable[[Floats, Floats], float]
Estimators = OneEstimator | Sequence[OneEstimator]
NAMED = SUMMED + RANKED + SCREENING


@dataclass(frozen=True)
class Panel:
    """Estimators in the order given. If they were ``listed``, they make a dimension."""

    estimators: tuple[Estimator, ...]
    listed: bool
    max_memory: float

    @classmethod
    def of(cls, given: object, max_memory: float) -> Self:
        estimators = tuple(look_up(each, NAMED) for each in as_list(given))
        if not estimators:
            raise ValueError("No estimator is given. Name at least one, such as 'classical'.")
        if len(set(map(repr, as_list(given)))) < len(estimators):
            raise ValueError(
                f"An estimator is repeated in {listing(map(str, estimators))}. Give each once."
            )
        return cls(estimators, is_list(given), max_memory)

    @property
    def labels(self) -> list[str]:
        """The names, numbered where functions share one."""
        return numbered([str(estimator) for estimator in self.estimators])

    @property
    def needs(self) -> list[Needs]:
        return [estimator._needs for estimator in self.estimators]

    @property
    def rows(self) -> list[int]:
        return [FIRST_TERM + estimator._own_rows + 1 for estimator in self.estimators]

    def those_that(self, need: str) -> str:
        """Name the estimators that have this need, for a message; empty if none has."""
        return listing(str(each) for each in self.estimators if getattr(each._needs, need))

    def gather(self, pairs: Pairs, notes: Notes) -> Floats:
        """Return every estimator's table, one under the other, as (steps, rows, bins)."""
        if all(needs.screens for needs in self.needs) and not self.those_that("bytes_per_pair"):
            return self._gather(pairs, notes)  # Each draws from the sites that it keeps.
        return pairs.by_draw(lambda drawn: self._gather(drawn, notes))

    def _gather(self, pairs: Pairs, notes: Notes) -> Floats:
        if held := max(needs.bytes_per_pair for needs in self.needs):
            require_memory(
                held * pairs.fullest_bin(self.max_memory / held),
                self.max_memory,
                f"Holding the fullest bin's pairs for {self.those_that('bytes_per_pair')}",
                "Use fewer pairs with pairs_per_bin=, fewer sites with sample=, narrower bins "
                "with lag= or max_lag=, or raise max_memory=.",
            )
        elif self.those_that("whole_bins"):
            pairs.rehearse(lambda few: self._gather(few, Notes()))
        pairs.workers.progress.expect(1 + sum(needs.passes for needs in self.needs))
        if shared := [term for needs in self.needs for term in needs.terms]:
            pairs.sums(shared)
        return np.concatenate([each._tabulate(pairs, notes) for each in self.estimators], axis=1)

    def finish(self, tables: Floats) -> dict[str, Floats]:
        """Turn such tables into the variables of a variogram, each (..., estimators, bins)."""
        split = np.split(tables, np.cumsum(self.rows)[:-1], axis=-2)
        with np.errstate(invalid="ignore", divide="ignore"):
            semivariance = [
                each._finish(table[..., :-1, :])
                for each, table in zip(self.estimators, split, strict=True)
            ]
        pairs, distance = pairs_and_distance(
            np.stack([table[..., :FIRST_TERM, :] for table in split], axis=-3)
        )
        total = np.stack([table[..., -1, :] for table in split], axis=-2)
        semivariance_or_nan = np.where(pairs > 0, np.stack(semivariance, axis=-2), np.nan)
        return {
            "semivariance": semivariance_or_nan,
            "pairs": pairs,
            "distance": distance,
            "pairs_total": total,
        }


def pairs_and_distance(table: Floats) -> tuple[Floats, Floats]:
    """Return the number of pairs and their mean length, each (..., bins), from a table."""
    pairs, weight = table[..., PAIRS, :], table[..., WEIGHT, :]
    return pairs, table[..., LENGTH, :] / np.where((pairs > 0) & (weight > 0), weight, np.nan)
