"""Finding the least deviance with no start values, and the other minima that come near it."""

import math
from collections.abc import Iterator

import numpy as np

from xvario._arrays import Floats
from xvario._fitting.least_squares import unit_cube
from xvario._likelihood.scoring import descend
from xvario._likelihood.surface import Quadratic, Surface
from xvario.models._families import Asymptotic

#: By the number of coordinates besides the level: the points scanned, and those descended from.
_EFFORT = ((1, 1), (16, 2), (32, 3), (64, 4), (128, 8), (256, 12))
#: The tolerances of a descent that need only tell which minimum is lowest, and of the last one.
_ROUGH, _FINE = 1e-3, 1e-7
#: How far above a limit the deviance may be, and still be brought below it by a descent.
_PROMISING = 6.0
_MOST_RIPPLES = 8


def minima(surface: Surface, guide: Surface | None, margin: float) -> list[Quadratic]:
    """Return the minima within ``margin`` of the lowest, which is first; none if all is singular.

    A ``guide`` is a cheaper surface, which is scanned in place of this one.
    """
    found = _scanned(guide or surface)
    if guide:
        starts = [surface.levelled(each.point) for each in _distinct(guide, found, _PROMISING)]
        found = _descents(surface, starts[:3]) or _scanned(surface)
    if not found:
        return []
    found += _descents(surface, list(_turned(surface, _lowest(found).point)))
    for axis, (_, name) in enumerate(surface.unknowns.axes):
        if name == "range":
            found += _along_range(surface, _lowest(found), axis, margin)
    return polished(surface, _lowest(found).point, found, margin)


def polished(
    surface: Surface, start: Floats, others: list[Quadratic], margin: float
) -> list[Quadratic]:
    """Return the exact minimum near ``start``, and the others within ``margin`` of it."""
    return _distinct(surface, [descend(surface, start, _FINE), *others], margin)


def _scanned(surface: Surface) -> list[Quadratic]:
    """Descend from the best scanned points that lie apart, and from a start that was given."""
    axes, size = len(surface.unknowns.axes), len(surface.lower) - bool(surface.unknowns.linear)
    count, descents = _EFFORT[min(size, len(_EFFORT) - 1)]
    if size and surface.form.oscillates:
        count, descents = 4 * count, 2 * descents
    cube = np.zeros((count, len(surface.lower)))
    cube[:, :size] = unit_cube(count, size) + 0.5 / count
    points, deviances = [], np.empty(count)
    for number, shares in enumerate(cube):
        point = surface.scan_from + shares * (surface.scan_to - surface.scan_from)
        points.append(surface.levelled(point))
        deviances[number] = surface.deviance(points[-1])
    starts: list[Floats] = []
    while len(starts) < descents and np.isfinite(deviances).any():
        best = deviances.argmin()
        starts.append(points[best])
        deviances[(np.abs(cube - cube[best])[:, : axes or size] < 0.15).all(axis=1)] = np.inf
    if surface.form.start and starts:
        given = surface.unknowns.start(starts[0]).clip(surface.lower, surface.upper)
        starts.append(surface.levelled(given))
    return _descents(surface, starts)


def _descents(surface: Surface, starts: list[Floats]) -> list[Quadratic]:
    return [descend(surface, each, _ROUGH) for each in starts if surface.innovations(each)]


def _turned(surface: Surface, point: Floats) -> Iterator[Floats]:
    """A descent that reaches a ratio of 1 cannot turn any more. Start it in other directions."""
    axes = surface.unknowns.axes
    for axis, (term, name) in enumerate(axes):
        if name == "ratio" and (term, "azimuth") in axes and point[axis] > -0.02:
            for turn in math.pi / 3, -math.pi / 3:
                start = point.copy()
                start[[axis, axes.index((term, "azimuth"))]] += -0.2, turn
                yield start


def _along_range(surface: Surface, best: Quadratic, axis: int, margin: float) -> list[Quadratic]:
    """Find the minima at other values of one range, and at the two bounds of its search."""
    found, limit = [], best.deviance + margin + _PROMISING
    bounds = surface.lower[axis], surface.upper[axis]
    edges = [surface.levelled(moved(best.point, axis, bound)) for bound in bounds]
    # Another structure can take this one's place, and so gain far more than is usual.
    hope = limit + _PROMISING * (1 if len(surface.form.families) == 1 else 30)
    if min(map(surface.deviance, edges)) < hope:
        found += [held_descent(surface, each, axis) for each in edges if surface.innovations(each)]
    if axis not in rippled_axes(surface):
        return found
    ripples = [each for way in (-1, 1) for each in _ripples(surface, best, axis, way, limit)]
    ripples.sort(key=lambda ripple: ripple[0])
    return found + [
        descend(surface, each, _ROUGH, reach=0.05) for _, each in ripples[:_MOST_RIPPLES]
    ]


def rippled_axes(surface: Surface) -> list[int]:
    """Return the ranges along which the deviance has many dips: those that a curve ends at."""
    return [
        axis
        for axis, (term, name) in enumerate(surface.unknowns.axes)
        if name == "range" and not issubclass(surface.form.families[term - 1], Asymptotic)
    ]


def held_descent(surface: Surface, start: Floats, axis: int) -> Quadratic:
    """Descend along all the other axes."""
    box = moved(surface.lower, axis, start[axis]), moved(surface.upper, axis, start[axis])
    return descend(surface, start, 10 * _ROUGH, box)


def moved(point: Floats, axis: int, coordinate: float) -> Floats:
    return np.where(np.arange(len(point)) == axis, coordinate, point)


def _ripples(
    surface: Surface, best: Quadratic, axis: int, way: int, limit: float
) -> list[tuple[float, Floats]]:
    """Walk along a range, and return the deviance and the point at each dip below the limit."""
    point, trace = best.point, [(best.deviance, best.point)]
    while min(deviance for deviance, _ in trace[-4:]) < limit + _PROMISING:
        stride = 0.05 if math.exp(point[axis]) < 1.5 * surface.spread.longest else 0.5
        point = moved(point, axis, point[axis] + way * stride)
        if not surface.scan_from[axis] - 1 < point[axis] < surface.upper[axis]:
            break
        point = surface.levelled(point) if surface.scales else point
        trace.append((surface.deviance(point), point))
    return [
        dip
        for before, dip, after in zip(trace, trace[1:], trace[2:], strict=False)
        if dip[0] < min(before[0] - 1e-9, after[0], limit)
    ]


def _lowest(found: list[Quadratic]) -> Quadratic:
    return min(found, key=lambda each: each.deviance)


def _distinct(surface: Surface, found: list[Quadratic], margin: float) -> list[Quadratic]:
    """Sort the minima, and drop those that are too high or were reached before.

    Their azimuths are turned to lie near that of the first.
    """
    kept: list[Quadratic] = []
    for each in sorted(found, key=lambda each: each.deviance):
        turns = np.round((each.point - _lowest(found).point) / np.pi) * np.isinf(surface.lower)
        point = each.point - np.pi * turns
        repeats = any(np.allclose(point, other.point, rtol=0, atol=0.06) for other in kept)
        if not repeats and each.deviance <= _lowest(found).deviance + margin:
            kept.append(each._replace(point=point))
    return kept
