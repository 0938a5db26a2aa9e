"""Least squares for thousands of small problems at once.

SciPy's solvers take one problem a call, and the calls would cost far more than the arithmetic.
Each problem's answer here is independent of the others in its batch, but for its rivals.
"""

import itertools
from collections.abc import Callable

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.runtime.interrupts import interruptible

_DIFFERENCE = 1e-7
_MOST_ITERATIONS = 300
#: Two descents that come so close in every unknown are bound for one minimum.
_MET = 1e-3


def nonnegative_least_squares(columns: Floats, target: Floats, weight: Floats) -> Floats:
    """The best coefficients of 0 or more for a few ``columns`` of (..., column, row).

    The answer is the plain least squares of some subset of the columns, so all are tried.
    """
    weighted = columns * weight[..., None, :]
    # The columns come first here, as NumPy is slow along a short last axis.
    gram = np.moveaxis(weighted @ columns.mT, (-2, -1), (0, 1)).copy()
    moments = np.moveaxis((weighted @ target[..., None])[..., 0], -1, 0).copy()
    count = len(gram)
    for column in range(count):
        gram[column, column] += 1e-13 * gram[column, column] + 1e-300
    best, best_gain = np.zeros_like(moments), np.zeros(moments.shape[1:])
    for size in range(1, count + 1):
        for subset in map(list, itertools.combinations(range(count), size)):
            trial = np.zeros_like(best)
            trial[subset] = _solve(gram[np.ix_(subset, subset)], moments[subset])
            gain = (trial * moments).sum(axis=0)
            better = (trial >= 0).all(axis=0) & (gain > best_gain * (1 + 1e-12))
            best, best_gain = np.where(better, trial, best), np.where(better, gain, best_gain)
    return np.moveaxis(best, 0, -1).copy()


def _solve(gram: Floats, side: Floats) -> Floats:
    """Solve positive definite systems of (row, column, ...) and (row, ...), overwriting both.

    Gauss's elimination runs along the batch, where LAPACK would take one small system at a time.
    """
    for row in range(len(side) - 1):
        below = slice(row + 1, None)
        factors = gram[below, row] / gram[row, row]
        gram[below, below] -= factors[:, None] * gram[row, below]
        side[below] -= factors * side[row]
    for row in reversed(range(len(side))):
        side[row] /= gram[row, row]
        side[:row] -= gram[:row, row] * side[row]
    return side


def descend(
    residuals_of: Callable[[Integers], Callable[[Floats], Floats]],
    start: Floats,
    lower: Floats,
    upper: Floats,
    rivals: int,
) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt within bounds: the nearest minimum of each problem, and its loss.

    ``start`` and the bounds are (problem, unknown), in units where 1 is a large change.
    ``residuals_of(problems)`` maps (problem, point, unknown) to (problem, point, row). It is given
    one point, and then that point nudged along each unknown in turn.
    Each run of ``rivals`` problems differs only in the start. One that meets an earlier one of its
    run stops there, and leaves the rest of the way to that.
    """
    position, active = start.copy(), np.arange(len(start))
    residuals = residuals_of(active)
    misfit, jacobian = _linearised(residuals, position, upper)
    loss = np.square(misfit).sum(axis=-1)
    damping = np.full(len(start), 1e-3)
    for _ in interruptible(range(_MOST_ITERATIONS if start.shape[-1] else 0)):
        here, low, high = position[active], lower[active], upper[active]
        step = _step(jacobian[active], misfit[active], damping[active], here <= low, here >= high)
        trial = np.clip(here + step, low, high)
        trial_misfit, trial_jacobian = _linearised(residuals, trial, high)
        gain = loss[active] - np.square(trial_misfit).sum(axis=-1)

        better = gain > 0
        moved = active[better]
        position[moved], misfit[moved] = trial[better], trial_misfit[better]
        jacobian[moved] = trial_jacobian[better]
        loss[moved] = np.square(misfit[moved]).sum(axis=-1)
        damping[active] = np.maximum(damping[active] * np.where(better, 0.2, 8), 1e-14)
        settled = (np.abs(gain) <= 1e-13 * loss[active]) | (np.abs(step).max(axis=-1) < 1e-12)
        settled |= _has_met(position, active, rivals)
        if settled.all():
            break
        if settled.any():
            residuals = residuals_of(active := active[~settled])
    return position, loss


def _linearised(
    residuals: Callable[[Floats], Floats], point: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return the residuals at each problem's point, and their slopes along each unknown."""
    nudge = np.where(point + _DIFFERENCE > upper, -_DIFFERENCE, _DIFFERENCE)[..., None]
    here = point[:, None]
    found = residuals(np.hstack([here, here + nudge * np.eye(point.shape[-1])]))
    return found[:, 0], (found[:, 1:] - found[:, :1]) / nudge


def _has_met(position: Floats, active: Integers, rivals: int) -> Mask:
    run, rank = np.divmod(active, rivals)
    met = np.arange(rivals) < rank[:, None]
    for unknown in position.T:
        met &= np.abs(unknown.reshape(-1, rivals)[run] - unknown[active, None]) < _MET
    return np.asarray(met.any(axis=-1))


def _step(
    jacobian: Floats, misfit: Floats, damping: Floats, at_lower: Mask, at_upper: Mask
) -> Floats:
    """Return the damped Gauss-Newton step, holding the unknowns that press against a bound."""
    downhill = -(jacobian @ misfit[..., None])[..., 0]
    free = ~((at_lower & (downhill < 0)) | (at_upper & (downhill > 0)))
    jacobian = jacobian * free[..., None]
    gram = jacobian @ jacobian.mT
    diagonal = np.diagonal(gram, axis1=-2, axis2=-1)
    # The floor restrains an unknown that has almost no effect, such as the range of a tiny sill.
    diagonal = diagonal + np.square(misfit).sum(axis=-1, keepdims=True) + 1e-300
    gram = gram + np.eye(gram.shape[-1]) * (damping[:, None] * diagonal)[..., None]
    return np.linalg.solve(gram, (downhill * free)[..., None])[..., 0]
