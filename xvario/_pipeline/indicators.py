"""Indicators: the values as 1 or 0, for each of some thresholds or categories."""

from dataclasses import dataclass

import numpy as np

from xvario._arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Indicators:
    """Each of the ``levels`` is a step, along the first dimension of steps.

    The values are compared a block at a time, so that all indicators never exist at once.
    """

    #: Thresholds, or the codes of categories.
    levels: Floats
    categorical: bool

    def apply(self, values: Floats, positions: Integers, stored_as: np.dtype) -> Floats:
        """Compare values (..., sites) with the levels at ``positions`` (...). NaN stays NaN."""
        levels = self.rounded(stored_as)[positions, None]
        holds = values == levels if self.categorical else values <= levels
        return np.where(np.isnan(values), np.nan, holds)

    def rounded(self, stored_as: np.dtype) -> Floats:
        """The levels in the values' precision. Otherwise a float32 of 0.1 would be above 0.1."""
        with np.errstate(over="ignore"):
            return self.levels.astype(stored_as if stored_as.kind == "f" else float).astype(float)
