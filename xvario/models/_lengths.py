"""The lengths of a model: on a sphere, and where it nears its sill."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._messages import suggestion

# The slowest curve to settle, the wave, stays within 5 % of its sill from 6.4 ranges on.
_MULTIPLES = np.concatenate([np.linspace(0, 1, 65), np.linspace(1, 7, 97)[1:]])
_HALVINGS = 52


class Sphere(NamedTuple):
    """The globe that a model lies on, and whether its curve takes the arc or the chord."""

    radius: float
    metric: str
    units: str

    def __str__(self) -> str:
        """Return the call that puts a model on this sphere, with which its repr ends."""
        return f".on_sphere({self.radius:.8g}, metric={self.metric!r}, units={self.units!r})"


def checked_metric(metric: object) -> str:
    if not isinstance(metric, str) or metric not in ("arc", "chord"):
        raise ValueError(f"Unknown metric {metric!r}. {suggestion(metric, ['arc', 'chord'])}")
    return metric


def chord(arc: Floats, radius: float) -> Floats:
    """Return the straight line through the globe. An arc counts as half a circle at most."""
    return 2 * radius * np.sin(np.minimum(arc / radius, np.pi) / 2)


def effective_range(
    curve: Callable[[Floats], Floats], sill: Floats, lengths: Sequence[Floats], oscillates: bool
) -> Floats:
    """Find where each of many curves first reaches 95 % of its sill.

    ``sill`` and each of ``lengths`` (the ranges and periods) have a last axis of size 1, along
    which ``curve`` is given its distances; at 0 it returns the nugget. A scan comes before the
    bisection because a curve that ``oscillates`` crosses more than once. The answer is infinite
    where there is no crossing, as on too small a globe.
    """
    if not lengths:
        return np.zeros_like(sill)
    level = 0.95 * sill
    multiples = _MULTIPLES if oscillates else _MULTIPLES[::32]
    scan = np.sort(np.concatenate([length * multiples for length in lengths], axis=-1))
    reached = curve(scan) >= level
    first = reached.argmax(axis=-1, keepdims=True)
    below = np.take_along_axis(scan, np.maximum(first - 1, 0), axis=-1)
    above = np.take_along_axis(scan, first, axis=-1)
    # SciPy finds many roots in one call only from version 1.15 on.
    for _ in range(_HALVINGS):
        middle = (below + above) / 2
        high = curve(middle) >= level
        below, above = np.where(high, below, middle), np.where(high, middle, above)
    return np.where(reached.any(axis=-1, keepdims=True), above, np.inf)
