"""Moving over a surface: down to a minimum, and out to the edge of a confidence region.

Both are Fisher scoring within a trusted box. Each value of the deviance costs a factorisation, and
SciPy's solvers, which cannot be told the curvature, need several times as many.
"""

import math
from collections.abc import Callable

import numpy as np

from xvario._arrays import Floats
from xvario._likelihood.surface import NUDGE, Quadratic, Surface

Aim = Callable[[Floats], float]
Box = tuple[Floats, Floats]
_MOST_STEPS = 60
_LONGEST_STEP = 2.0
#: A deviance this far above the limit of a confidence region counts as on it.
SLACK = 1e-3


def descend(
    surface: Surface, start: Floats, tolerance: float, box: Box | None = None, reach: float = 1.0
) -> Quadratic:
    """Go down until a step promises to lower the deviance by less than ``tolerance``."""
    here, box = surface.quadratic(start), box or (surface.lower, surface.upper)
    for _ in range(_MOST_STEPS):
        point = _step(here, _within(box, here.point, reach))
        promised, length = here.deviance - here.expected(point), _length(here, point)
        if abs(promised) < tolerance:
            break
        point = surface.levelled(point) if surface.scales else point
        gain = here.deviance - (deviance := surface.deviance(point))
        if gain > 0:
            here = surface.quadratic(point).coming_from(here)
            longer = min(max(reach, 2 * length), _LONGEST_STEP)
            reach = longer if gain > promised / 4 else length / 2
        else:
            here, reach = here.stiffened(point, deviance), length / 3
    return here


def furthest(surface: Surface, start: Quadratic, aim: Aim, limit: float, box: Box) -> Quadratic:
    """Go from ``start`` to where ``aim`` is highest while the deviance is within a limit."""
    here, best, reach, origin = start, start, 1.0, aim(start.point)
    for _ in range(_MOST_STEPS):
        slope, height = _slope_of(aim, here.point, box), aim(here.point)
        point = _step(here, _within(box, here.point, reach), slope, limit)
        expected, length, rise = here.expected(point), _length(here, point), aim(point) - height
        if here.deviance <= limit + SLACK and abs(rise) <= 1e-5 * abs(height - origin):
            break
        if here.bend(point) < 5e-3 and length < min(0.05, 0.9 * reach):
            if expected <= limit + SLACK:
                gradient = here.gradient + here.curvature @ (point - here.point)
                last = Quadratic(point, expected, gradient, here.curvature)
                return last if aim(point) > aim(best.point) else best
            # The steps have crossed a ridge, into a hollow that lies outside the region.
            here, reach = best, _length(best, here.point) / 3
            continue
        deviance = surface.deviance(point)
        descent = abs(float(here.gradient @ (point - here.point)))
        foreseen = deviance - expected <= 0.45 * max(here.bend(point), descent)
        if foreseen or (deviance <= limit and rise > 0):
            here = surface.quadratic(point).coming_from(here)
            reach = min(max(reach, 1.5 * length), _LONGEST_STEP)
            if deviance <= limit + SLACK and aim(point) > aim(best.point):
                best = here
        else:
            here, reach = here.stiffened(point, deviance), length / 2
    return best


def promise(start: Quadratic, aim: Aim, limit: float, box: Box) -> float:
    """Return how high ``aim`` would be after the first step of `furthest`."""
    slope = _slope_of(aim, start.point, box)
    return aim(_step(start, _within(box, start.point, 1.0), slope, limit))


def _step(
    here: Quadratic, box: Box, slope: Floats | None = None, limit: float = -math.inf
) -> Floats:
    """Go as far up a ``slope`` as the quadratic stays within ``limit``, or else to its minimum.

    Coordinates that press against the box are held there, and the rest are solved for again.
    """
    lower, upper = box
    slope = np.zeros(len(lower)) if slope is None else slope
    point, held = here.point.clip(lower, upper), lower == upper
    for _ in range(2 * len(point) + 2):
        inverse = np.linalg.inv(np.where(held | held[:, None], np.eye(len(point)), here.curvature))
        pressure = here.gradient + here.curvature @ (point - here.point)
        point = point - inverse @ (pressure * ~held)
        way, room = inverse @ (slope * ~held), max(limit - here.expected(point), 0)
        price = math.sqrt(2 * room / max(slope @ way, 1e-100))
        point = point + price * way
        pressure = here.gradient + here.curvature @ (point - here.point) - price * slope
        pressing = ((point <= lower) & (pressure >= 0)) | ((point >= upper) & (pressure <= 0))
        beyond = (point < lower) | (point > upper)
        if not beyond.any() and (pressing >= held).all():
            break
        point, held = point.clip(lower, upper), beyond | (held & pressing)
    return point


def _slope_of(aim: Aim, point: Floats, box: Box) -> Floats:
    """Return the direction in which ``aim`` rises fastest."""
    nudges = np.where(point + NUDGE > box[1], -NUDGE, NUDGE)
    slope = (np.array([aim(each) for each in point + np.diag(nudges)]) - aim(point)) / nudges
    return slope / (np.abs(slope).max(initial=0) or 1.0)


def _within(box: Box, point: Floats, reach: float) -> Box:
    return np.maximum(box[0], point - reach), np.minimum(box[1], point + reach)


def _length(here: Quadratic, point: Floats) -> float:
    return float(np.abs(point - here.point).max(initial=0))
