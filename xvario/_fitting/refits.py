"""Intervals of parameters, from the quantiles of their fits to simulated variograms."""

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._fitting.forms import SILL, Key, Values, interval_keys
from xvario._fitting.steps import SHORT_RANGE, STATUS, Table
from xvario._fitting.unknowns import Unknowns


def intervals(
    unknowns: Unknowns, values: Values, refits: Table, distance: Floats, level: float
) -> dict[Key, float]:
    """Return the ends of each interval of one step, which is fitted by ``values``.

    ``refits`` has an entry for each simulation. A range that ran to the search's bound, which the
    bins' ``distance`` sets, is no measure of anything. So where such fits reach into a quantile,
    that end is infinite.
    """
    table: dict[Key, float] = {}
    shares = [(1 - level) / 2, (1 + level) / 2]
    endless, vanishing = _beyond_the_lags(unknowns, refits, distance)
    for key in unknowns.estimated:
        found = refits[key]
        if key[1] == "azimuth":
            found = _about(found, values[key].item(), unknowns.form.turn(key[0]))
        lower, upper = np.quantile(found, shares)
        if key in endless and np.quantile(endless[key].astype(float), shares[1]) > 0:
            upper = np.inf
        if key in vanishing and np.quantile(vanishing[key].astype(float), shares[1]) > 0:
            lower = 0.0
        table |= dict(zip(interval_keys(key), (lower, upper), strict=True))
    return table


def _beyond_the_lags(
    unknowns: Unknowns, refits: Table, distance: Floats
) -> tuple[dict[Key, Mask], dict[Key, Mask]]:
    """Say in which refits each parameter has no bound above, and in which it has none below."""
    ranges = [key for key in unknowns.form.shapes if key[1] == "range"]
    if not ranges or STATUS not in refits:
        return {}, {}
    bounds = dict(zip(unknowns.axes, unknowns.limits(distance)[-1].ravel(), strict=True))
    endless, vanishing = {}, {}
    for key in ranges:
        if key in unknowns.axes:
            vanishing[key] = refits[STATUS] == SHORT_RANGE
            endless[key] = np.log(refits[key]) > bounds[key] - 0.1
            if (amplitude := (key[0], "partial_sill")) in unknowns.linear:
                endless[amplitude] = endless[key]
                endless[SILL] = endless.get(SILL, False) | endless[key]
    return endless, vanishing


def _about(azimuths: Floats, fitted: float, turn: float) -> Array:
    """Add whole turns to azimuths, so that they lie together and near the fitted one."""
    centre = np.angle(np.exp(2j * np.pi * azimuths / turn).sum()) * turn / (2 * np.pi)
    centre += turn * np.rint((fitted - centre) / turn)
    return centre + (azimuths - centre + turn / 2) % turn - turn / 2
