"""Cells of a curvilinear grid whose coordinates are only a filler, as on an ocean model's land."""

import numpy as np

from xvario._arrays import Array, Floats, Mask

#: A filler lies this many times farther from its neighbours than they do from each other.
_LEAP = 5


def without_placeholders(x: Array, y: Array, geographic: bool) -> tuple[Array, Array]:
    """The coordinates, with NaN where cells share one place that is far from their neighbours."""
    if x.ndim != 2 or x.shape != y.shape or min(x.shape) < 2:
        return x, y
    suspects = x == y
    suspects[:, 1:] |= (x[:, 1:] == x[:, :-1]) & (y[:, 1:] == y[:, :-1])
    suspects[1:] |= (x[1:] == x[:-1]) & (y[1:] == y[:-1])
    places, counts = np.unique(x[suspects] + 1j * y[suspects], return_counts=True)
    likely = (counts > 1) | (places.real % 1 == 0)
    for place in places[likely][np.argsort(-counts[likely])[:3]]:
        there = (x == place.real) & (y == place.imag)
        leaps, steps = _steps_beside(there, x, y, geographic)
        if leaps.size and steps.size and np.median(leaps) > _LEAP * np.median(steps) > 0:
            x, y = np.where(there, np.nan, x), np.where(there, np.nan, y)
    return x, y


def _steps_beside(there: Mask, x: Array, y: Array, geographic: bool) -> tuple[Floats, Floats]:
    """For the cells that border on ``there``, the steps to it and their longest other steps."""
    from scipy.ndimage import binary_dilation

    rows, columns = np.nonzero(binary_dilation(there) & ~there)
    near_rows = np.clip(rows + np.array([[-1], [1], [0], [0]]), 0, x.shape[0] - 1)
    near_columns = np.clip(columns + np.array([[0], [0], [-1], [1]]), 0, x.shape[1] - 1)
    east = x[near_rows, near_columns] - x[rows, columns]
    if geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(y[rows, columns]))
    lengths = np.hypot(east, y[near_rows, near_columns] - y[rows, columns])
    leaps = there[near_rows, near_columns]
    steps = np.fmax.reduce(np.where(leaps, np.nan, lengths), axis=0, initial=0)
    return lengths[leaps & (lengths == lengths)], steps[steps > 0]
