"""Weighted least squares on the bins of many variograms at once.

The search is global: it scans the ranges and shapes, then descends from the best distinct points.
A point holds the axes of the unknowns, and then their linear amplitudes. Each amplitude is given as
its term's highest value over the bins, in units of their highest semivariance. So the data's units
do not matter, and a range can grow without limit while its partial sill's coordinate stays put.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.workers import slices
from xvario._fitting.dataset import Description
from xvario._fitting.fans import Fan
from xvario._fitting.forms import Form, Values, weighted_sum
from xvario._fitting.refits import intervals
from xvario._fitting.solvers import descend, nonnegative_least_squares
from xvario._fitting.steps import NO_VARIANCE, OK, TOO_FEW_BINS, Objective, Table, fit_steps
from xvario._fitting.unknowns import Unknowns

REQUIRED = ("semivariance", "pairs", "distance")
#: The weight of a bin, from its pairs and distance. Cressie's also divides by the model squared.
WEIGHTINGS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "cressie": lambda pairs, distance: pairs,
    "pairs": lambda pairs, distance: pairs,
    "gstat": lambda pairs, distance: pairs / distance**2,
    "equal": lambda pairs, distance: np.ones_like(pairs),
}
#: Keeps Cressie's ratio finite where a trial curve is 0.
_LEAST_CURVE = 1e-30
#: By the number of axes: the points scanned, and how many of them start a descent.
_EFFORT = ((1, 1), (128, 6), (512, 16), (1024, 24), (2048, 32))
_BLOCK = 2**20
#: What a least-squares fit reports besides the parameters.
GOODNESS = {
    "rmse": Description("root of the pair-weighted mean squared misfit", "variance"),
    "r_squared": Description("share of the semivariances' spread that the model explains", "1"),
}


@dataclass
class Bins(Objective):
    """The bins of many variograms, to which curves are fitted by least squares.

    The arrays are (step, 1, bin); the middle axis broadcasts against trial parameters. A bin that
    is skipped has no pairs and no weight, and a distance that another bin of its step has.
    """

    semivariance: Floats
    #: The pairs that were used, and all that the bin has, which are more under a budget.
    pairs: Floats
    pairs_total: Floats
    weight: Floats
    distance: Floats
    #: The centre of the sector; and in three dimensions, the size of the dip, or NaN if skipped.
    sector: Floats
    steepness: Floats | None
    #: The fields of its `Fan`.
    direction: Floats | None
    spread: Floats | None
    dips: Floats | None
    either_way: Mask | None
    #: Whether the misfit is divided by the curve, as Cressie does.
    relative: bool
    #: Semivariances (step, simulation, bin), and the share of their fits that an interval holds.
    simulated: Floats | None
    coverage: float

    @classmethod
    def of(cls, arrays: Mapping[str, Floats], weighting: str, coverage: float = np.nan) -> Self:
        """Weigh the bins, and mark those that are skipped.

        ``arrays`` are a result's variables as (step, 1, bin). Those that not every result has may
        be absent, or NaN where results were joined.
        """
        semivariance, pairs, distance = (arrays[name] for name in REQUIRED)
        used = (pairs > 0) & (distance > 0) & np.isfinite(semivariance) & np.isfinite(distance)
        last = np.max(distance, axis=-1, keepdims=True, where=used, initial=0)
        distance = np.where(used, distance, np.where(last > 0, last, 1))
        total, fan = arrays.get("pairs_total", pairs), Fan.of(arrays)
        total = np.where(used, np.where(np.isnan(total), pairs, total), 0)
        steepness = arrays.get("steepness")
        return cls(
            semivariance=np.where(used, semivariance, 0),
            pairs=np.where(used, pairs, 0),
            pairs_total=total,
            weight=np.where(used, WEIGHTINGS[weighting](total, distance), 0),
            distance=distance,
            sector=arrays["direction"],
            steepness=None if steepness is None else np.where(used, steepness, np.nan),
            direction=fan.azimuth,
            spread=fan.spread,
            dips=fan.dips,
            either_way=fan.either_way,
            relative=weighting == "cressie",
            simulated=arrays.get("simulated"),
            coverage=coverage,
        )

    @cached_property
    def level(self) -> Floats:
        """The highest semivariance: the unit that the search measures sills in."""
        return self.semivariance.max(axis=-1, keepdims=True)

    @property
    def fan(self) -> Fan:
        return Fan(self.direction, self.spread, self.dips, self.either_way)

    def map(self, change: Callable[[Array], Array]) -> Self:
        """Return these bins with each of their arrays changed."""
        names = [each.name for each in fields(self) if np.ndim(getattr(self, each.name))]
        changed: dict[str, Any] = {name: change(getattr(self, name)) for name in names}
        return replace(self, **changed)

    def take(self, steps: Integers | slice | tuple[slice, slice]) -> Self:
        return self.map(lambda array: array[steps])

    def unit_curves(self, form: Form, values: Values) -> list[Floats]:
        """Return what each of the form's amplitudes multiplies in these bins."""
        return form.unit_curves(values, self.distance, self.fan)

    def limits(self, unknowns: Unknowns) -> Floats:
        return unknowns.limits(self.distance)

    def obstacles(self, unknowns: Unknowns) -> Array:
        status, used = np.full(len(self.weight), OK, dtype=object), self.weight > 0
        count = used.sum(axis=(1, 2))
        status[count < max(len(unknowns), 1)] = TOO_FEW_BINS
        form, free = unknowns.form, {name for _, name in unknowns.axes}
        if form.anisotropic and (not form.solid or free & {"azimuth", "ratio"}):
            level = used if self.steepness is None else self.steepness < 90
            status[_distinct(self.sector % 180, level) < 3] = TOO_FEW_BINS
        if "vertical_ratio" in free and self.steepness is not None:
            status[_distinct(self.steepness, used) < 2] = TOO_FEW_BINS
        status[(count > 0) & (self.semivariance <= 0).all(axis=(1, 2))] = NO_VARIANCE
        return status

    def minimise(self, unknowns: Unknowns) -> tuple[Values, Floats]:
        values, curve = _search(unknowns, self)
        return values, self.loss(curve)

    def goodness(self, curve: Floats) -> Table:
        share = self.pairs_total / self.pairs_total.sum(axis=-1, keepdims=True)
        mean = (share * self.semivariance).sum(axis=-1, keepdims=True)
        misfit, spread = (
            (share * (self.semivariance - each) ** 2).sum(axis=(1, 2)) for each in (curve, mean)
        )
        # Bins that are all equal, but for rounding, leave nothing to explain.
        spread[spread <= (1e-14 * mean.ravel()) ** 2] = np.nan
        return {(0, "rmse"): np.sqrt(misfit), (0, "r_squared"): 1 - misfit / spread}

    def assess(self, unknowns: Unknowns, values: Values) -> Table:
        form = unknowns.form
        curve = weighted_sum(form.amplitudes, self.unit_curves(form, values), values)
        table = self.goodness(curve)
        for step in range(len(curve)) if self.simulated is not None else ():
            if refits := self._refits(unknowns, step):
                own = {key: value[step] for key, value in values.items()}
                ends = intervals(unknowns, own, refits, self.distance[[step]], self.coverage)
                for key, end in ends.items():
                    table.setdefault(key, np.full(len(curve), np.nan))[step] = end
        return table

    def _refits(self, unknowns: Unknowns, step: int) -> Table:
        """Fit those simulations of one step that can be fitted."""
        assert self.simulated is not None
        simulated = self.simulated[step, :, None]
        bins = replace(self, simulated=None).take(np.full(len(simulated), step))
        used = (bins.weight > 0) & np.isfinite(simulated)
        bins = replace(bins, semivariance=np.where(used, simulated, 0), weight=used * bins.weight)
        fittable = np.flatnonzero(bins.obstacles(unknowns) == OK)
        table = fit_steps(unknowns, bins.take(fittable)) if fittable.size else {}
        return {key: value.ravel() for key, value in table.items()}

    def residuals(self, curve: Floats) -> Floats:
        """Return the weighted misfit in each bin. The loss is the sum of their squares."""
        if self.relative:
            misfit = self.semivariance / np.maximum(curve, _LEAST_CURVE * self.level) - 1
        else:
            misfit = self.semivariance - curve
        return np.sqrt(self.weight) * misfit

    def loss(self, curve: Floats) -> Floats:
        return np.square(self.residuals(curve)).sum(axis=-1)

    def linearised(self, curve: Floats) -> tuple[Floats, Floats]:
        """Return the target and weights of plain least squares like Cressie's near ``curve``."""
        curve = np.maximum(curve, 1e-6 * self.level)
        # The cap keeps a curve that is far too low from overshooting.
        pull = np.minimum(self.semivariance / curve, 1.5) * (self.semivariance - curve)
        return curve + pull, self.weight * (self.level / curve) ** 2

    @property
    def loss_unit(self) -> Floats:
        """The loss of missing every bin by the whole level. The search divides losses by it."""
        return self.weight.sum(axis=-1) * (1 if self.relative else self.level[..., 0] ** 2)


def _distinct(angles: Floats, used: Mask) -> Integers:
    """Count the different angles that each step has among its used bins."""
    found = [(used & (angles == each)).any(axis=(1, 2)) for each in np.unique(angles[used])]
    return sum(found, start=np.zeros(len(used), int))


def _search(unknowns: Unknowns, bins: Bins) -> tuple[Values, Floats]:
    """Return the best parameters of each step, as arrays of (step, 1, 1), and their curve.

    A slow curve or mean is searched by way of its stand-in, and serves only for one last descent.
    """
    form = unknowns.form
    two_angles = form.solid and any(name == "azimuth" for _, name in form.shapes)
    slow = bool(unknowns.axes) and (two_angles or any(each._rough_curve for each in form.families))
    searched = Unknowns(replace(form, rough=True)) if slow else unknowns
    count, descents = _effort(searched)
    cube = unit_cube(count, len(unknowns.axes))
    starts = [
        _starts(searched, bins.take(block), cube, descents) for block in _blocks(bins, len(cube))
    ]
    points = np.concatenate(starts)
    for stage in (searched, unknowns) if slow else (searched,):
        blocks = _blocks(bins, points.shape[1] * max(len(unknowns), 1))
        points = np.concatenate(
            [_best_descent(stage, bins.take(block), points[block]) for block in blocks]
        )
    values, known, columns = _design(unknowns, points, bins)
    for index, key in enumerate(unknowns.linear, start=len(unknowns.axes)):
        values[key] = values[key] * points[..., [index]]
    return values, _curve(known, columns, points)


def _effort(unknowns: Unknowns) -> tuple[int, int]:
    """Return the number of points to scan, and of descents."""
    axes, form = len(unknowns.axes), unknowns.form
    if axes == 2 and form.name == "matern" and not form.anisotropic:
        return 64, 6  # A lone curve with no kink has few minima.
    count, descents = _EFFORT[min(axes, len(_EFFORT) - 1)]
    return (4 * count, 2 * descents) if axes and form.oscillates else (count, descents)


def _blocks(bins: Bins, curves: int) -> Iterator[slice]:
    """Split the steps into runs that bound the memory when each has so many trial curves."""
    return interruptible(slices(len(bins.weight), _curves_at_once(bins) // curves))


def _curves_at_once(bins: Bins) -> int:
    return _BLOCK // (bins.weight.shape[2] * (1 if bins.spread is bins.dips is None else 8))


def unit_cube(count: int, axes: int) -> Floats:
    """Return Sobol's points. Those on one axis are not worth the time that SciPy takes to load."""
    if axes > 1:
        from scipy.stats import qmc

        return qmc.Sobol(axes, scramble=False).random(count)
    numbers, places = np.arange(count)[:, None], np.arange(count.bit_length())
    digits = (numbers ^ numbers >> 1) >> places & 1
    return digits @ 0.5 ** (places[:, None] + 1) if axes else np.empty((1, 0))


def _starts(unknowns: Unknowns, bins: Bins, cube: Floats, descents: int) -> Floats:
    """Return the points to descend from, as (step, start, unknown), with a given start first."""
    lower, low, high, upper = bins.limits(unknowns)
    parts = (cube[some] for some in slices(len(cube), _curves_at_once(bins)))
    scanned = [_with_amplitudes(unknowns, bins, low + part * (high - low)) for part in parts]
    points, losses = (np.concatenate(each, axis=1) for each in zip(*scanned, strict=True))
    chosen = best_apart(losses, cube, descents)
    starts = np.take_along_axis(points, chosen[..., None], axis=1)
    if not unknowns.form.start:
        return starts
    given = unknowns.start(starts[:, :1, : cube.shape[1]])
    given, _ = _with_amplitudes(unknowns, bins, np.clip(given, lower, upper))
    return np.concatenate([given, starts], axis=1)


def _with_amplitudes(unknowns: Unknowns, bins: Bins, axes: Floats) -> tuple[Floats, Floats]:
    """Add the best amplitudes to points on the axes, and return them with their losses."""
    _, known, terms = _design(unknowns, axes, bins)
    if not terms:
        return axes, bins.loss(known)
    columns = np.stack([np.broadcast_to(term / bins.level, known.shape) for term in terms], axis=-2)

    def solve(target: Floats, weight: Floats) -> tuple[Floats, Floats]:
        amplitudes = nonnegative_least_squares(columns, (target - known) / bins.level, weight)
        return amplitudes, known + bins.level * (amplitudes[..., None, :] @ columns)[..., 0, :]

    amplitudes, curve = solve(bins.semivariance, bins.weight)
    if bins.relative:
        amplitudes, curve = solve(*bins.linearised(curve))
    return np.concatenate([axes, amplitudes], axis=-1), bins.loss(curve)


def best_apart(losses: Floats, cube: Floats, count: int) -> Integers:
    """Pick each step's scanned points of least loss, so that no two are neighbours."""
    size, axes = cube.shape
    reach = 1.6 / size ** (1 / max(axes, 1))
    # In single precision, losses that differ only by rounding tie, whatever the data's units.
    losses = (losses / losses.max(axis=1, keepdims=True).clip(1e-300)).astype(np.float32)
    chosen = []
    for _ in range(count):
        chosen.append(losses.argmin(axis=1))
        losses[(np.abs(cube - cube[chosen[-1], None]) < reach).all(axis=-1)] = np.inf
    return np.stack(chosen, axis=1)


def _best_descent(unknowns: Unknowns, bins: Bins, starts: Floats) -> Floats:
    """Return the lowest minimum that each step's starts lead to, or the first of a tie."""
    steps, count, size = starts.shape
    problems = replace(bins, simulated=None).take(np.repeat(np.arange(steps), count))
    unit = np.sqrt(problems.loss_unit)[..., None]

    # The points that are nudged along an amplitude have the first one's costly curves.
    distinct = len(unknowns.axes) + 1
    twins = [*range(distinct), *[0] * len(unknowns.linear)]

    def residuals(some: Bins, units: Floats, points: Floats) -> Floats:
        _, known, columns = _design(unknowns, points[:, :distinct], some)
        columns = [each[:, twins] if each.shape[1] > 1 else each for each in columns]
        return some.residuals(_curve(known[:, twins], columns, points)) / units

    def residuals_of(rows: Integers) -> Callable[[Floats], Floats]:
        return partial(residuals, problems.take(rows), unit[rows])

    lower, _, _, upper = problems.limits(unknowns)[:, :, 0]
    amplitudes = ((0, 0), (0, len(unknowns.linear)))
    lower, upper = np.pad(lower, amplitudes), np.pad(upper, amplitudes, constant_values=np.inf)
    points, losses = descend(residuals_of, starts.reshape(steps * count, size), lower, upper, count)
    losses = losses.reshape(steps, count)
    best = (losses <= losses.min(axis=1, keepdims=True) * (1 + 1e-10) + 1e-24).argmax(axis=1)
    return points.reshape(starts.shape)[np.arange(steps), best, None]


def _design(unknowns: Unknowns, points: Floats, bins: Bins) -> tuple[Values, Floats, list[Floats]]:
    """Return the values at some points, the curve of the known terms, and that of each linear one.

    Each linear amplitude is taken at 1 in the search's units, where its term rises to the level.
    """
    values = unknowns.values(points)
    curves = bins.unit_curves(unknowns.form, values)
    known, columns = np.zeros((*points.shape[:-1], bins.distance.shape[-1])), []
    for key, curve in zip(unknowns.form.amplitudes, curves, strict=True):
        if key in unknowns.linear:
            values[key] = bins.level / np.maximum(curve.max(axis=-1, keepdims=True), 1e-100)
            columns.append(values[key] * curve)
        else:
            known += values[key] * curve
    return values, known, columns


def _curve(known: Floats, columns: list[Floats], points: Floats) -> Floats:
    """Add the columns to the known curve, each times its amplitude at the end of a point."""
    terms = (points[..., [at]] * each for at, each in enumerate(columns, start=-len(columns)))
    return sum(terms, start=known)
