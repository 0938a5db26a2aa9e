"""The bins of many steps as plain arrays, and how a misfit to them is weighed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Mask

#: The weight of a bin, from its pairs and distance. Cressie's also divides by the model squared.
WEIGHTINGS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "cressie": lambda pairs, distance: pairs,
    "pairs": lambda pairs, distance: pairs,
    "gstat": lambda pairs, distance: pairs / distance**2,
    "equal": lambda pairs, distance: np.ones_like(pairs),
}
#: Keeps Cressie's ratio finite where a trial curve is 0.
_LEAST_CURVE = 1e-30


class Bins(NamedTuple):
    """Arrays of (step, 1, bin); the middle axis broadcasts against trial parameters.

    A bin that is skipped has no weight, and a distance that another bin of its step has.
    """

    semivariance: Floats
    pairs: Floats
    weight: Floats
    distance: Floats
    direction: Floats
    relative: bool

    @property
    def used(self) -> Mask:
        return self.weight > 0

    @property
    def first(self) -> Floats:
        return self.distance.min(axis=-1, keepdims=True)

    @property
    def last(self) -> Floats:
        return self.distance.max(axis=-1, keepdims=True)

    @property
    def level(self) -> Floats:
        """The highest semivariance: the unit that the search measures sills in."""
        return self.semivariance.max(axis=-1, keepdims=True)

    def take(self, steps: Array | slice) -> "Bins":
        arrays = (self.semivariance, self.pairs, self.weight, self.distance, self.direction)
        semivariance, pairs, weight, distance, direction = (array[steps] for array in arrays)
        return Bins(semivariance, pairs, weight, distance, direction, self.relative)

    def residuals(self, curve: Floats) -> Floats:
        """The loss is the sum of their squares."""
        if self.relative:
            misfit = self.semivariance / np.maximum(curve, _LEAST_CURVE * self.level) - 1
        else:
            misfit = self.semivariance - curve
        return np.sqrt(self.weight) * misfit

    def loss(self, curve: Floats) -> Floats:
        return np.square(self.residuals(curve)).sum(axis=-1)

    def linearised(self, curve: Floats) -> tuple[Floats, Floats]:
        """The target and weights of a plain least squares that mimics Cressie's near ``curve``."""
        curve = np.maximum(curve, 1e-6 * self.level)
        # The cap keeps a curve that is far too low from overshooting.
        pull = np.minimum(self.semivariance / curve, 1.5) * (self.semivariance - curve)
        return curve + pull, self.weight * (self.level / curve) ** 2

    @property
    def loss_unit(self) -> Floats:
        """The loss of missing every bin by the whole level: the unit of the search's losses."""
        return self.weight.sum(axis=-1) * (1 if self.relative else self.level[..., 0] ** 2)


def make_bins(
    semivariance: Floats, pairs: Floats, distance: Floats, direction: Floats, weighting: str
) -> Bins:
    """Bins from arrays of (step, 1, bin)."""
    used = (pairs > 0) & (distance > 0) & np.isfinite(semivariance) & np.isfinite(distance)
    last = np.max(distance, axis=-1, keepdims=True, where=used, initial=0)
    distance = np.where(used, distance, np.where(last > 0, last, 1))
    weight = np.where(used, WEIGHTINGS[weighting](pairs, distance), 0)
    semivariance, pairs = np.where(used, semivariance, 0), np.where(used, pairs, 0)
    return Bins(semivariance, pairs, weight, distance, direction, weighting == "cressie")
