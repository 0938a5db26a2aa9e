"""√|Δ| faster than the processor's square-root unit can give it.

That unit is slow, and the multipliers idle while it works, so they take every third vector.
"""

from typing import Any

from xvario._arrays import Floats
from xvario._engines.lanes import above_zero, load, root, rough_inverse_root, size, spread
from xvario._engines.runtime.compiling import inlined

#: The pairs in one round. Runs need missing values after them, for a last round that overshoots.
ROUND = 12


@inlined
def sum_of_roots(tails: Floats, heads: Floats, count: int) -> Any:
    """Four parts of the sum of √|Δ| over the pairs that have both values."""
    total = spread(0.0)
    for k in range(0, count, ROUND):
        by_series = _root_by_series(_sizes(tails, heads, k))
        by_unit = root(_sizes(tails, heads, k + 4)) + root(_sizes(tails, heads, k + 8))
        total = total + (by_series + by_unit)
    return total


@inlined
def _sizes(tails: Floats, heads: Floats, k: int) -> Any:
    return above_zero(size(load(heads, k) - load(tails, k)))


@inlined
def _root_by_series(values: Any) -> Any:
    """With y near 1 / √x and e = 1 − x y², √x = x y (1 + e/2 + 3e²/8 + 5e³/16 + …).

    Two rounds are right to 1e-15, for 0 and for normal numbers.
    """
    one, half, third_term = spread(1.0), spread(1 / 2), spread(3 / 8)
    inverse = rough_inverse_root(values)
    guess = values * inverse
    error = one - guess * inverse
    series = (one + half * error) + (error * error) * (third_term + spread(5 / 16) * error)
    guess, inverse = guess * series, inverse * series
    error = one - guess * inverse
    return guess + (guess * error) * (half + third_term * error)
