"""Whether whole blocks are quicker than a visit to every pair.

The choice depends only on the data and the bins, never on the threads or the compiler's cache.
"""

import math
from collections.abc import Sequence

import numpy as np

from xvario._arrays import Floats
from xvario._engines.blocks.rings import MOST_SECTORS
from xvario._engines.points.geometry import ANY_ARCS, PLANE, SHORT_ARCS
from xvario._engines.points.sums import FEWEST_STEPS_AT_ONCE
from xvario._engines.points.walk import PointEngine
from xvario._engines.terms import Term
from xvario._space.binning import LagBins
from xvario._space.directions import narrowest_gap

#: Fewer pairs would not repay the compiling, and fewer for each site would not repay the tree.
_FEWEST_PAIRS, _FEWEST_PAIRS_PER_SITE = 1e9, 3000
#: The most that a leaf of the point engine may be across, as a share of a bin's width: for a step
#: alone, and for steps that the point engine would take together.
_WIDEST_LEAF, _WIDEST_LEAF_FOR_STEPS = 1.4, 0.4
#: Twigs of 32 heads double in size below each of these widths.
_WIDEST_LEAVES_FOR_LARGER_TWIGS = 1.0, 0.5


def blocks_pay(engine: PointEngine, values: Floats, terms: Sequence[Term]) -> bool:
    """Tell whether to sum these terms by blocks, given the values (steps, sites)."""
    steps, sites = values.shape
    if steps * sites**2 / 2 < _FEWEST_PAIRS or not _blocks_serve(engine, terms):
        return False
    filled = np.count_nonzero(~np.isnan(values)) / values.size
    pairs = engine.pairs_in_reach * filled**2
    if steps * pairs < _FEWEST_PAIRS or pairs < _FEWEST_PAIRS_PER_SITE * sites * filled:
        return False
    widest = _WIDEST_LEAF if steps < FEWEST_STEPS_AT_ONCE else _WIDEST_LEAF_FOR_STEPS
    return _coarseness(engine, filled) <= widest


def twig_size(engine: PointEngine, filled: float) -> int:
    """Choose the heads in a twig. Larger twigs make fewer blocks, but more strays."""
    coarseness = _coarseness(engine, filled)
    return 32 << sum(coarseness <= widest for widest in _WIDEST_LEAVES_FOR_LARGER_TWIGS)


def _coarseness(engine: PointEngine, filled: float) -> float:
    """Return a leaf's width as a share of a bin's, if only this share of the sites hold a value."""
    assert isinstance(engine.bins, LagBins)
    return engine.leaf_width / math.sqrt(filled) / _typical_width(engine.bins)


def _blocks_serve(engine: PointEngine, terms: Sequence[Term]) -> bool:
    bins = engine.bins
    if not isinstance(bins, LagBins) or not all(term.polynomial for term in terms):
        return False
    banded = bins.directions is not None and bins.directions.bandwidth < math.inf
    methods = (PLANE,) if banded else (PLANE, SHORT_ARCS, ANY_ARCS)
    return engine.metric.method in methods and math.prod(bins.shape[1:]) <= MOST_SECTORS


def _typical_width(bins: LagBins) -> float:
    """Return the room between the edges and borders of the bins that most pairs are in."""
    lower, upper = bins.lags.lower, bins.lags.upper
    width = float(np.average(upper - lower, weights=upper + lower))
    if bins.directions is None:
        return width
    angle = min(2 * bins.directions.tolerance, narrowest_gap(bins.directions.azimuths))
    return 1 / (
        1 / width + 1 / min(math.radians(angle) * bins.longest / 2, bins.directions.bandwidth)
    )
