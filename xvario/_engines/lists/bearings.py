"""The angles of the pairs among sites that have few pairs, however many sites they are."""

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.lists.binning import find_bins, separate, slack_of
from xvario._engines.lists.every_pair import in_order_of_place, near_pairs
from xvario._engines.runtime.sizing import MOST_PLAIN_SITES
from xvario._engines.terms import Bearings
from xvario._space.binning import LagBins
from xvario._space.lags import ROUNDING
from xvario._space.sites import Sites


def list_bearings(sites: Sites, numbers: Integers, bins: LagBins) -> tuple[Bearings, Floats]:
    """List the pairs among some sites that have a bearing, bin by bin.

    Also return the lengths of all their pairs within the longest lag, in a bin or not.
    """
    space, slack, some = sites.space, slack_of(sites, bins), sites.take(numbers)
    order = in_order_of_place(some, some.located())
    points = some.take(order).cartesian()
    reach = space.embedded_reach(bins.longest * (1 + ROUNDING) + slack)
    ends = _pairs_within(points, reach, space.solid)
    apart = separate(space, points.take(ends[0], axis=1), points.take(ends[1], axis=1), slack)
    found = [(which, cells) for which, cells, _ in find_bins(bins, apart, slack)]
    which, cells = map(np.concatenate, zip(*found, strict=True))
    kept = np.argsort(cells.astype(np.min_scalar_type(bins.size)), kind="stable")
    kept = kept[apart.pointed[which[kept]]]
    which = which[kept]
    listed = apart.take(which)
    azimuth, dip = np.degrees(np.arctan2(listed.east, listed.north)), np.zeros(which.size)
    if listed.up is not None:
        plan = listed.in_plan()
        azimuth[~plan.pointed], dip = np.nan, np.degrees(np.arctan2(-listed.up, plan.length))
    tail, head = (order[end[which]] for end in ends)
    return Bearings(tail, head, cells[kept], azimuth, dip), apart.length


def _pairs_within(points: Floats, reach: float, solid: bool) -> Integers:
    """Return the tails and the heads of the pairs within reach."""
    # For few sites, importing SciPy's tree would take longer than trying the pairs.
    if points.shape[1] <= MOST_PLAIN_SITES:
        return np.concatenate(list(near_pairs(points, reach, solid)), axis=1)
    from scipy.spatial import KDTree

    tree = KDTree(points.T, balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query_pairs(reach, output_type="ndarray").T)
