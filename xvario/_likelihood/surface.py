"""The deviance of a form, as a function of coordinates in which it is easy to search.

A point holds the axes of the unknowns. Then come the shares that the free amplitudes have in their
semivariance at a short lag, and last the logarithm of that semivariance. The data pin these down
whatever the range, so a range can grow without limit while the other coordinates stay put.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from xvario._arrays import Floats
from xvario._fitting.fans import Fan
from xvario._fitting.forms import NUGGET, SILL, Form, Key
from xvario._fitting.steps import in_order
from xvario._fitting.unknowns import Unknowns
from xvario._likelihood.density import Innovations, Likelihood
from xvario._likelihood.obstacles import Obstacle
from xvario._likelihood.samples import Spread
from xvario.models import Model, Nugget
from xvario.models._model import Sum

NUDGE = 1e-5
#: Keeps the curvature invertible along a coordinate that has no effect.
_LEAST_CURVATURE = 1e-6


class Quadratic(NamedTuple):
    """The deviance near a point."""

    point: Floats
    deviance: float
    gradient: Floats
    curvature: Floats

    def bend(self, point: Floats) -> float:
        step = point - self.point
        return float(step @ self.curvature @ step)

    def expected(self, point: Floats) -> float:
        return self.deviance + float(self.gradient @ (point - self.point)) + self.bend(point) / 2

    def stiffened(self, point: Floats, deviance: float) -> Self:
        """Add the curvature that explains a higher deviance than was expected at a point."""
        bend, pull = self.bend(point), self.curvature @ (point - self.point)
        excess = min(max(2 * (deviance - self.expected(point)) / bend, 0), 10)
        return self._replace(curvature=self.curvature + excess * np.outer(pull, pull) / bend)

    def coming_from(self, earlier: Self) -> Self:
        """Correct the curvature by the change of the gradient, as in Powell's damped BFGS."""
        step, change = self.point - earlier.point, self.gradient - earlier.gradient
        bend, pull = self.bend(earlier.point), self.curvature @ step
        if step @ change < 0.2 * bend:
            change = pull + (change - pull) * 0.8 * bend / (bend - step @ change)
        update = np.outer(change, change) / (step @ change) - np.outer(pull, pull) / bend
        return self._replace(curvature=self.curvature + update)


class Surface:
    """The deviance of one form under one likelihood, with the bounds of its coordinates."""

    def __init__(self, unknowns: Unknowns, likelihood: Likelihood, spread: Spread) -> None:
        self.unknowns, self.likelihood, self.spread = unknowns, likelihood, spread
        self.form = form = unknowns.form
        #: Whether the last coordinate only multiplies the matrix, and so needs no new factor.
        self.scales = bool(unknowns.linear) and not any(map(form.fixed.get, form.amplitudes))
        smooth = any(family._smooth or family._smooth_above for family in form.families)
        # A share is a logit out to here, and then reaches 0 or 1. Smooth curves feel a tiny nugget.
        self._reach = reach = 10.0 if smooth or spread.repeats else 4.0
        shares = [(-reach, -2 - reach / 4, 2 + reach / 4, reach)] * (len(unknowns.linear) - 1)
        level = [(-60.0 if self.scales else -15.0, 0, 0, 20)] * bool(unknowns.linear)
        axes = unknowns.limits(np.array([[[spread.close, spread.longest]]]))[:, 0, 0]
        limits = np.hstack([axes, np.reshape(shares + level, (-1, 4)).T])
        self.lower, self.scan_from, self.scan_to, self.upper = limits
        #: The way to a near site, along which the amplitudes are scaled: in a drill hole, down.
        self._near = (
            Fan(np.zeros((1, 1, 1)), dips=np.full((1, 1, 1, 1), spread.steepness))
            if form.solid
            else None
        )
        #: The least deviance that has been seen, and where.
        self.least, self.least_at = math.inf, self.scan_from
        self._innovations = lru_cache(2 * len(self.lower) + 2)(self._factorise)

    def values(self, point: Floats) -> dict[Key, float]:
        """Return the parameters at a point, with the sill."""
        form, linear, axes = self.form, self.unknowns.linear, len(self.unknowns.axes)
        values = self.unknowns.values(point[None, None, :axes])
        if linear:
            curves = form.unit_curves(
                values, np.full((1, 1, 1), 3 * self.spread.typical), self._near
            )
            left = math.exp(point[-1]) - (0 if self.scales else math.exp(self.lower[-1]))
            for key, share in zip(linear, [*map(self._share, point[axes:-1]), 1], strict=True):
                curve = np.maximum(curves[form.amplitudes.index(key)], 1e-14)
                values[key] = self.spread.variance * left * share / curve
                left *= 1 - share
        numbers = {key: value.item() for key, value in in_order(form, values).items()}
        return {SILL: sum(numbers[key] for key in form.amplitudes)} | numbers

    def innovations(self, point: Floats) -> Innovations | None:
        """Return None where the covariance matrix is singular."""
        if not self.scales:
            return self._innovations(tuple(point))
        unit, level = self._innovations((*point[:-1], 0.0)), point[-1]
        return unit and unit._replace(
            z_scores=unit.z_scores * math.exp(-level / 2),
            log_errors=unit.log_errors + level / 2,
            penalty=unit.penalty + self.likelihood.freedom * level,
        )

    def deviance(self, point: Floats) -> float:
        innovations = self.innovations(point)
        deviance = innovations.deviance if innovations else math.inf
        if deviance < self.least:
            self.least, self.least_at = deviance, point
        return deviance

    def levelled(self, point: Floats) -> Floats:
        """Scale the free amplitudes to the data. That is their best scale if none is fixed."""
        innovations = self.innovations(point) if self.unknowns.linear else None
        if innovations is None:
            return point
        ratio = innovations.z_scores @ innovations.z_scores / self.likelihood.freedom
        return np.append(point[:-1], point[-1] + math.log(ratio)).clip(self.lower, self.upper)

    def quadratic(self, point: Floats) -> Quadratic:
        """Find the gradient by differences, and from the same factors the expected curvature.

        That is twice the Fisher information in each value's predicted mean and standard error.
        """
        here = self.innovations(point)
        assert here is not None
        nudges = np.where(point + NUDGE > self.upper, -NUDGE, NUDGE)
        rises, changes = np.zeros(len(point)), np.zeros((len(point), 2, here.z_scores.size))
        for axis, nudged in enumerate(point + np.diag(nudges)):
            if there := self.innovations(nudged):
                rises[axis] = there.deviance - here.deviance
                logs = there.log_errors - here.log_errors
                means = there.z_scores - here.z_scores + here.z_scores * logs
                changes[axis] = means, math.sqrt(2) * logs
        slopes = changes.reshape(len(point), 2 * here.z_scores.size) / nudges[:, None]
        curvature = 2 * slopes @ slopes.T
        curvature += np.diag(_LEAST_CURVATURE + 1e-10 * curvature.diagonal())
        gradient = rises / nudges - curvature.diagonal() * nudges / 2
        return Quadratic(point, self.deviance(point), gradient, curvature)

    def _factorise(self, point: tuple[float, ...]) -> Innovations | None:
        try:
            return self.likelihood.innovations(model_of(self.form, self.values(np.array(point))))
        except Obstacle:
            return None

    def _share(self, logit: float) -> float:
        return (1 + math.tanh(logit / 2) / math.tanh(self._reach / 2)) / 2


def model_of(form: Form, values: dict[Key, float]) -> Model:
    structures = (form.structure(term, values) for term, _ in form.terms)
    model = Sum((Nugget(values[NUGGET]), *structures))
    return model if form.metric == "euclidean" else model.on_sphere(form.radius, metric=form.metric)
