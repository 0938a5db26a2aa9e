"""Which work is small enough for plain NumPy, which answers before a compiler has even loaded.

The choice depends only on the size of the work, so a result never depends on what is in the cache.
"""

MOST_PLAIN_SITES = 2000
_MOST_PLAIN_STEPS = 500
_MOST_PLAIN_PAIRS = 8_000_000
#: A method may multiply the work of a small call, as an envelope does with its permutations.
_MOST_PLAIN_REPEATS = 60


def is_small_call(sites: int, steps: int) -> bool:
    """Tell whether a call is small, given its sites in all regions and the steps of all variables.

    >>> is_small_call(2000, 1), is_small_call(2001, 1), is_small_call(150, 3000)
    (True, False, False)
    """
    pairs = steps * sites**2 / 2
    return sites <= MOST_PLAIN_SITES and steps <= _MOST_PLAIN_STEPS and pairs <= _MOST_PLAIN_PAIRS


def is_small_pass(sites: int, steps: int, copies: float) -> bool:
    """Tell whether one question of a small call is small too. A pair is in ``copies`` bins."""
    pairs = copies * sites**2 / 2
    affordable = steps * pairs <= _MOST_PLAIN_PAIRS * _MOST_PLAIN_REPEATS
    return sites <= MOST_PLAIN_SITES and pairs <= _MOST_PLAIN_PAIRS and affordable
