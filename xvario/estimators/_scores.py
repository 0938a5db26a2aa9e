"""Robust t scores: the distance from the median, in median absolute deviations."""

import numpy as np

from xvario._arrays import Floats
from xvario._engines import terms
from xvario._engines.pairs import Pairs
from xvario._messages import Notes

#: The median of |z| for a standard normal z.
_NORMAL_QUARTILE = 0.6745
#: A spread below this share of the values is none: 0.3 - 0.2 and 0.2 - 0.1 differ by as much.
_ROUNDING = 8 * np.finfo(float).eps
_NO_SPREAD = (
    "More than half of the {} are equal in some steps or bins, so their median absolute "
    "deviation is 0 and none can be told to be an outlier: nothing is dropped or down-weighted "
    "there. For data such as rainfall, mask the zeros first."
)


# NumPy's nanmedian loops over long rows in Python, and warns of empty ones.
def median_along_sites(values: Floats) -> Floats:
    """Return the median (..., 1) of values (..., sites), skipping NaN; NaN if all are."""
    ordered, count = np.sort(values, axis=-1), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    lower, upper = (
        np.take_along_axis(ordered, rank, -1) for rank in ((count - 1) // 2, count // 2)
    )
    return (lower + upper) / 2


def site_scores(values: Floats, notes: Notes) -> Floats:
    """Return each value's t among the values (..., sites); NaN where the deviation is 0."""
    median = median_along_sites(values)
    deviations = values - median
    spread = median_along_sites(np.abs(deviations)) / _NORMAL_QUARTILE
    spread[spread <= _ROUNDING * np.abs(median)] = 0.0
    if ((spread == 0) & ((~np.isnan(values)).sum(axis=-1, keepdims=True) > 1)).any():
        notes.add(_NO_SPREAD, "values")
    return deviations / np.where(spread > 0, spread, np.nan)


def pair_scores(pairs: Pairs, term: terms.Term, notes: Notes) -> terms.Scores:
    """Return the rule for a term's t within each bin; it gives 0 where the deviation is 0."""
    centre, deviation = pairs.order.median_and_deviation(term)
    spread = deviation / _NORMAL_QUARTILE
    rounding = _ROUNDING * median_along_sites(np.abs(pairs.values).reshape(len(centre), -1))
    if term == terms.ROOT_SIZE:
        rounding = np.sqrt(centre**2 + rounding) - centre
    spread[spread <= rounding] = 0.0
    if ((spread == 0) & (pairs.counts > 1)).any():
        notes.add(_NO_SPREAD, "differences")
    return terms.Scores(term, centre, 1 / np.where(spread > 0, spread, np.inf))
