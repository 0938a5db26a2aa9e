"""The compiled sweep of median polish."""

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.compiling import allocating_kernel


# Sorting the lines in NumPy is as fast on large tables, but 15 times slower on one of 10 by 10.
@allocating_kernel
def sweep(residuals: Floats, order: Integers, borders: Integers) -> float:
    """Take each line's median out of it, and return the sum of the absolute residuals."""
    total = 0.0
    for line in range(len(borders) - 1):
        sites = order[borders[line] : borders[line + 1]]
        median = np.median(residuals[sites])
        for site in sites:
            residuals[site] -= median
            total += abs(residuals[site])
    return total
