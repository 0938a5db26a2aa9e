"""The Matérn correlation, the distance at which it falls to exp(-3), and a table for fits."""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev

from xvario._arrays import Floats
from xvario.models._parameters import Numbers

_NEWTON_STEPS = 6
#: The knots of the table: logarithms of h / range, and of nu.
_LAGS, _ORDERS = np.linspace(-8, 4, 121), np.linspace(np.log(0.05), np.log(50), 70)
_AT_ONCE = 16_384


def correlation(v: Floats, nu: Numbers) -> Floats:
    """2^(1 - nu) / Gamma(nu) * v^nu * K_nu(v), at v = h / scale."""
    from scipy.special import gamma, kv

    v = np.minimum(v, 1e3)
    with np.errstate(invalid="ignore"):
        values = 2 / gamma(nu) * (v / 2) ** nu * kv(nu, v)
    # At and very near the origin K overflows, where the limit is 1.
    return np.where(np.isnan(v), np.nan, np.fmin(values, 1.0))


def range_per_scale(nu: Numbers) -> Floats:
    """Return the v at which the correlation is exp(-3)."""
    return np.exp(_log_range_per_scale()(np.log(nu)))


@cache
def _log_range_per_scale() -> Chebyshev:
    """Return a polynomial in log(nu), which is right to 1e-12 for every nu that is allowed."""
    return Chebyshev.interpolate(lambda order: np.log(_solve(np.exp(order))), 44, _ORDERS[[0, -1]])


def _solve(nu: Floats) -> Floats:
    """Solve correlation(v) = exp(-3) by Newton's method on its logarithm, nearly a line."""
    from scipy.special import kv

    v = np.sqrt(14 * nu)
    for _ in range(_NEWTON_STEPS):
        v = v + (np.log(correlation(v, nu)) + 3) * kv(nu, v) / kv(nu - 1, v)
    return v


def tabulated_curve(lags: Floats, nu: Numbers) -> Floats:
    """Return 1 - correlation at h / range = ``lags`` from a spline, with no Bessel function.

    It is within 1e-6 from a thousandth of the range on. The spline is of log(-log correlation),
    which is nearly a line, and goes on as one at both ends.
    """
    lags, across = np.broadcast_arrays(lags, (np.log(nu) - _ORDERS[0]) / (_ORDERS[1] - _ORDERS[0]))
    curve, lags, across = np.empty(lags.shape), lags.ravel(), across.ravel()
    for part in (slice(start, start + _AT_ONCE) for start in range(0, lags.size, _AT_ONCE)):
        along = (np.log(np.maximum(lags[part], 1e-300)) - _LAGS[0]) / (_LAGS[1] - _LAGS[0])
        curve.ravel()[part] = -np.expm1(-np.exp(np.minimum(_spline(across[part], along), 5)))
    return curve


def _spline(across: Floats, along: Floats) -> Floats:
    """Evaluate the table at places that are counted in knots."""
    row = np.clip(across, 0, _ORDERS.size - 2).astype(np.intp)
    column = np.clip(along + 1, 0, _LAGS.size).astype(np.intp)
    cell, across, along = row * (_LAGS.size + 1) + column, across - row, along - (column - 1)
    total = np.zeros(cell.size)
    for first, *others in _cubics():
        inner = first.take(cell, mode="clip")
        for coefficients in others:
            inner *= across
            inner += coefficients.take(cell, mode="clip")
        total *= along
        total += inner
    return total


@cache
def _cubics() -> Floats:
    """Return each cell's coefficients, as (power of the lag, power of the order, cell)."""
    from scipy.interpolate import CubicSpline
    from scipy.special import gammaln, kve

    nu = np.exp(_ORDERS)
    v = np.exp(_LAGS)[:, None] * range_per_scale(nu)
    decay = v - np.log(2 * np.exp(-gammaln(nu)) * (v / 2) ** nu * kve(nu, v))
    along = CubicSpline(np.arange(_LAGS.size), np.log(decay))
    ends = np.array([0, _LAGS.size - 1])
    slopes = along(ends, 1)
    lines = np.stack([0 * slopes, 0 * slopes, slopes, along(ends) - slopes * [[1], [0]]])
    pieces = np.concatenate([lines[:, :1], along.c, lines[:, 1:]], axis=1)
    both = CubicSpline(np.arange(_ORDERS.size), pieces, axis=2).c
    return np.ascontiguousarray(both.transpose(2, 0, 1, 3)).reshape(4, 4, -1)
