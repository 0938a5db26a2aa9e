"""The Matérn correlation, and the distance at which it falls to exp(-3)."""

import numpy as np

from xvario._arrays import Floats
from xvario.models._parameters import Numbers

_NEWTON_STEPS = 6


def correlation(v: Floats, nu: Numbers) -> Floats:
    """2^(1 - nu) / Gamma(nu) * v^nu * K_nu(v), at v = h / scale."""
    from scipy.special import gamma, kv

    v = np.minimum(v, 1e3)
    with np.errstate(invalid="ignore"):
        values = 2 / gamma(nu) * (v / 2) ** nu * kv(nu, v)
    # At and very near the origin K overflows, where the limit is 1.
    return np.where(np.isnan(v), np.nan, np.fmin(values, 1.0))


def range_per_scale(nu: Numbers) -> Floats:
    """Solve correlation(v) = exp(-3) by Newton's method on its logarithm, nearly a line."""
    from scipy.special import kv

    orders, positions = np.unique(nu, return_inverse=True)
    v = np.sqrt(14 * orders)
    for _ in range(_NEWTON_STEPS):
        v = v + (np.log(correlation(v, orders)) + 3) * kv(orders, v) / kv(orders - 1, v)
    return v[positions].reshape(np.shape(nu))
