"""The conventions, pair by pair, in plain NumPy. Nothing here comes from the package."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from pyproj import Geod

WGS84 = Geod(ellps="WGS84")
RADIUS = (2 * WGS84.a + WGS84.b) / 3 / 1000
ON_ANGLE = 1e-7


class Pairs(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray
    #: From tail to head, in degrees; NaN where there is no length or no bearing.
    azimuth: np.ndarray

    def where(self, kept):
        return Pairs(*(array[kept] for array in self))


def all_pairs(x, y, metric="euclidean", radius=RADIUS):
    x, y = np.asarray(x, float), np.asarray(y, float)
    tail, head = np.triu_indices(x.size, 1)
    if metric == "euclidean":
        east, north = x[head] - x[tail], y[head] - y[tail]
        length, azimuth = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        return Pairs(tail, head, length, np.where(length > 0, azimuth, np.nan))
    ends, sphere = (x[tail], y[tail], x[head], y[head]), Geod(a=radius, b=radius)
    start, _, length = sphere.inv(*ends)
    _, latitude, back = sphere.fwd(x[tail], y[tail], start, length / 2)
    undefined = (length < 1e-9) | (abs(latitude) > 90 - 1e-8) | (length > np.pi * radius - 1e-6)
    if metric == "geodesic":
        length = WGS84.inv(*ends)[2] / 1000
    return Pairs(tail, head, length, np.where(undefined, np.nan, back + 180))


def in_lag(pairs, lower, upper, slack=0.0):
    above = (pairs.length > lower * (1 + 1e-9) + slack) | (lower == 0)
    return pairs.where(above & (pairs.length <= upper * (1 + 1e-9) + slack))


def in_direction(pairs, direction, tolerance, bandwidth=np.inf):
    off = abs((np.nan_to_num(pairs.azimuth) - direction + 90) % 180 - 90)
    sideways = pairs.length * np.sin(np.radians(off))
    inside = (off <= tolerance + ON_ANGLE) & (sideways <= bandwidth * (1 + 1e-9))
    return pairs.where(inside | (pairs.length < 1e-9))


def pointed(pairs, values, direction=90):
    """The pairs with values at both ends, turned to point within 90° of the direction."""
    pairs = pairs.where(~np.isnan(values[pairs.tail] + values[pairs.head]))
    turn = (pairs.azimuth - direction + 90 + ON_ANGLE) % 360 >= 180
    turn = np.where(np.isnan(pairs.azimuth), values[pairs.tail] > values[pairs.head], turn)
    tail, head = np.where(turn, pairs.head, pairs.tail), np.where(turn, pairs.tail, pairs.head)
    return pairs._replace(tail=tail, head=head)


def binned(pairs, edges, directions=None, tolerance=None, bandwidth=np.inf, slack=0.0):
    """Each bin's pairs and direction, by lag and direction. ``edges`` may be (lower, upper)."""
    for lower, upper in pairwise(edges) if np.ndim(edges) == 1 else zip(*edges, strict=True):
        within = in_lag(pairs, lower, upper, slack)
        if directions is None:
            yield within, 90
        for direction in [] if directions is None else directions:
            yield in_direction(within, direction, tolerance, bandwidth), direction % 180


def scores(values):
    deviation = values - np.nanmedian(values)
    spread = np.nanmedian(abs(deviation)) / 0.6745
    return (deviation / spread if spread > 0 else np.zeros_like(values)), spread


def from_roots(root, count):
    return root**4 / (2 * (0.457 + 0.494 / count))


def genton(a, b, w):
    first, second = np.triu_indices(a.size, 1)
    gaps, half = np.sort(abs((b - a)[first] - (b - a)[second])), a.size // 2 + 1
    return (2.2191 * gaps[half * (half - 1) // 2 - 1]) ** 2 / 2 if a.size > 1 else np.nan


def biweight(a, b, w):
    roots = np.sqrt(abs(b - a))
    t, spread = scores(roots)
    t = t[abs(t) <= 4]
    step = (t * (16 - t**2) ** 2).sum() / ((16 - t**2) * (16 - 5 * t**2)).sum()
    return from_roots(np.median(roots) + spread * step, a.size)


def classical(a, b, w):
    return np.average((b - a) ** 2, weights=w) / 2


def pairwise_relative(a, b, w, floor=0):
    mean = np.maximum((a + b) / 2, floor)
    return np.average(((b - a) / np.where(mean > 0, mean, 1)) ** 2, weights=w) / 2


def general_relative(a, b, w):
    mean = np.average((a + b) / 2, weights=w)
    return classical(a, b, w) / mean**2 if mean else np.nan


def covariance(a, b, w):
    return np.average((a - np.average(a, weights=w)) * (b - np.average(b, weights=w)), weights=w)


def correlation(a, b, w):
    varies = np.ptp(a) > 0 and np.ptp(b) > 0
    return (
        covariance(a, b, w) / np.sqrt(covariance(a, a, w) * covariance(b, b, w))
        if varies
        else np.nan
    )


FORMULAS = {
    "classical": classical,
    "cressie_hawkins": lambda a, b, w: from_roots(np.average(abs(b - a) ** 0.5, weights=w), a.size),
    "madogram": lambda a, b, w: np.average(abs(b - a), weights=w) / 2,
    "drift_corrected": lambda a, b, w: covariance(b - a, b - a, w) / 2,
    "general_relative": general_relative,
    "pairwise_relative": pairwise_relative,
    "median": lambda a, b, w: np.median(abs(b - a) ** 0.5) ** 4 / (2 * 0.457),
    "dowd": lambda a, b, w: 1.099 * np.median(abs(b - a)) ** 2,
    "genton": genton,
    "biweight": biweight,
    "trimmed": classical,
    "pretest": classical,
    "pretest_pairs": classical,
}
ON_SUMS = [*list(FORMULAS)[:6], "trimmed", "pretest"]


def screened(values, estimator):
    present = np.sort(values[~np.isnan(values)])
    if estimator == "trimmed" and present.size:
        return np.where(values > present[present.size - present.size // 20 - 1], np.nan, values)
    if estimator == "pretest" and present.size:
        return np.where(abs(scores(values)[0]) > 3, np.nan, values)
    return values


def variogram(pairs, values, edges, estimator="classical", weights=None, **sectors):
    """Semivariance, pairs and distance by flat bin. Rows of 2-D ``values`` are pooled."""
    steps = [screened(step, estimator) for step in np.atleast_2d(np.asarray(values, float))]
    weights = np.broadcast_to(1.0 if weights is None else weights, np.shape(steps))
    rows = []
    for within, direction in binned(pairs, edges, **sectors):
        columns = []
        for step, weight in zip(steps, weights, strict=True):
            tail, head, length, _ = pointed(within, step, direction)
            columns.append([step[tail], step[head], weight[tail] * weight[head], length])
        columns = np.concatenate(columns, axis=1)
        if estimator == "pretest_pairs" and columns.size:
            columns = columns[:, abs(scores(columns[1] - columns[0])[0]) <= 3]
        a, b, w, length = columns
        formula = FORMULAS.get(estimator, estimator)
        filled = w.sum() > 0
        rows.append(
            (formula(a, b, w), a.size, np.average(length, weights=w))
            if filled
            else (np.nan, a.size, np.nan)
        )
    return np.transpose(rows)


def space_time_variogram(
    pairs, times, values, edges, width, count, estimator="classical", weights=None, **sectors
):
    """Semivariance, pairs, distance and time distance by flat bin, from pairs of observations."""
    values, rows = screened(values, estimator), []
    weights = np.ones(values.size) if weights is None else weights
    gaps, together = times[pairs.head] - times[pairs.tail], pairs.length < 1e-9
    for lag in range(count):
        during = (abs(gaps) <= (lag + 0.5) * width + 1e-9) & (
            abs(gaps) > (lag - 0.5) * width + 1e-9
        )
        here = binned(pairs.where(during & together), [0, 1], **sectors)
        for within, direction in [
            *here,
            *binned(pairs.where(during & ~together), edges, **sectors),
        ]:
            tail, head, length, _ = pointed(within, values, direction)
            back = (length < 1e-9) & (times[tail] > times[head])
            tail, head = np.where(back, head, tail), np.where(back, tail, head)
            w, row = weights[tail] * weights[head], [np.nan, tail.size, np.nan, np.nan]
            if w.sum() > 0:
                row[0] = FORMULAS[estimator](values[tail], values[head], w)
                row[2:] = np.average([length, abs(times[head] - times[tail])], 1, w)
            rows.append(row)
    return np.transpose(rows)


def merge_cells(x, y, values):
    """Cells on the globe at one place become one site that holds their mean."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    key = np.where(abs(y) == 90, 0, x % 360) + 1j * y
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    present = ~np.isnan(values)
    count = np.bincount(inverse, present)
    mean = np.bincount(inverse, np.where(present, values, 0)) / np.where(count > 0, count, np.nan)
    return x[first], y[first], mean


def assert_matches(result, expected, name="semivariance", rtol=1e-9, atol=1e-12):
    semivariance, pairs, distance = expected
    np.testing.assert_array_equal(result["pairs"].values.ravel(), pairs)
    np.testing.assert_allclose(result["distance"].values.ravel(), distance, rtol=rtol, atol=1e-9)
    np.testing.assert_allclose(result[name].values.ravel(), semivariance, rtol=rtol, atol=atol)


def binned_in_volume(
    points,
    edges,
    directions=None,
    tolerance=90,
    bandwidth=np.inf,
    dips=None,
    dip_tolerance=22.5,
    vertical_bandwidth=np.inf,
):
    """Each bin's pairs among points (3, sites), by lag, direction and dip, as they point."""
    plan = all_pairs(*points[:2])
    rise = points[2][plan.head] - points[2][plan.tail]
    length = np.hypot(plan.length, rise)
    for (lower, upper), direction, dip in product(
        pairwise(edges), [None] if directions is None else directions, np.ravel(dips)
    ):
        held = ((length > lower * (1 + 1e-9)) | (lower == 0)) & (length <= upper * (1 + 1e-9))
        turn = (plan.azimuth - (90 if direction is None else direction) + 90 + ON_ANGLE) % 360
        back = np.where(plan.length > 0, turn >= 180, rise > 0)
        if direction is not None and dip != 90:
            off = abs((turn - ON_ANGLE) % 180 - 90)
            narrow = plan.length * np.sin(np.radians(off)) <= bandwidth * (1 + 1e-9)
            held &= ((off <= tolerance + ON_ANGLE) & narrow) | (plan.length == 0)
        if dip is not None:
            slope = np.degrees(np.arctan2(np.where(back, rise, -rise), plan.length))
            off = abs(abs(slope) - abs(dip)) if direction is None else abs(slope - dip)
            against = slope < 0 if direction is None and dip else off > 90 + ON_ANGLE
            back, off = back ^ against, np.minimum(off, 180 - off)
            held &= (off <= dip_tolerance + ON_ANGLE) | (length == 0)
            held &= length * np.sin(np.radians(off)) <= vertical_bandwidth * (1 + 1e-9)
        ends = np.where(back, [plan.head, plan.tail], [plan.tail, plan.head])
        yield Pairs(*ends, length, np.where(length > 0, 90, np.nan)).where(held)


def variogram_in_volume(points, values, edges, estimator="classical", weights=None, **cones):
    """As `variogram`. The pairs of each bin are turned already, and pass for pointing east."""
    each = binned_in_volume(np.reshape(points, (3, -1)), edges, **cones)
    return np.hstack([variogram(pairs, values, [0, np.inf], estimator, weights) for pairs in each])
