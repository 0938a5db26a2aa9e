"""Fitting a linear model of coregionalisation to the matrix of cross-variograms.

Each variable is divided by the root of its mean semivariance, so that units do not matter. For
given ranges and shapes the best sill matrices are the answer to a convex problem, so only the
ranges and shapes are searched. The code that all fits share sees one curve, the mean of the
variables' own, and judges the status by it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from xvario._arrays import Array, Floats, Integers
from xvario._engines.runtime.workers import slices
from xvario._fitting.arguments import Candidates
from xvario._fitting.dataset import Description, FitVariables
from xvario._fitting.forms import NUGGET, Key, Values
from xvario._fitting.least_squares import GOODNESS, Bins, best_apart, unit_cube
from xvario._fitting.semidefinite import Symmetric, semidefinite_least_squares
from xvario._fitting.steps import NO_VARIANCE, OK, TOO_FEW_BINS, Objective, Table
from xvario._fitting.unknowns import Unknowns
from xvario._messages import listing

MATRIX = ("variable", "other_variable")
#: The matrices of the nugget and of each structure, until `with_matrices` gives them their names.
_SILLS, _TERM = "sill_matrices", "matrix_term"
_AMPLITUDES = ("partial_sill", "slope")
#: By the number of axes: the points scanned, and how many of them start a descent.
_EFFORT = ((1, 0), (32, 3), (128, 4), (256, 6), (512, 8))
_ROUGH, _FINE = 1e-7, 1e-13
#: A share of a variable's mean semivariance that is only what the solver leaves of 0.
_NEGLIGIBLE = 1e-8
_DIFFERENCE, _NUMBERS_AT_ONCE = 1e-6, 4_000_000


def is_diagonal(result: xr.Dataset) -> bool:
    """Whether only variables' own variograms were selected from a matrix."""
    row, column = MATRIX
    if column in result.dims or not set(MATRIX) <= set(result.coords):
        return False
    return bool((result[row] == result[column]).all())


def square(result: xr.Dataset) -> xr.Dataset:
    """Return a result or a fit with a column for each of its rows, in the same order."""
    if not set(MATRIX) <= set(result.dims):
        raise ValueError(
            "One cross-variogram cannot be fitted alone, since a valid model ties it to the "
            "variables' own variograms. Fit cross_variogram(['a', 'b']) of a list instead."
        )
    rows, columns = (result[dim].values.tolist() for dim in MATRIX)
    if not 0 < len(rows) == len(set(rows)) == sum(name in rows for name in columns):
        raise ValueError(
            f"The matrix has the rows {listing(rows)} and the columns {listing(columns)}, and a "
            "model needs one column for each row. Select along 'variable' only."
        )
    return result.sel(other_variable=rows)


def matrix_variables(candidates: Candidates, result: xr.Dataset) -> FitVariables:
    plain = FitVariables(candidates)
    for form in plain.forms:
        held = {key[1] for key, value in form.fixed.items() if (key, value) != (NUGGET, 0)}
        if refused := held & {"nugget", "sill", *_AMPLITUDES}:
            raise ValueError(
                f"With several variables {listing(sorted(refused))} is a matrix, and cannot be "
                "fixed. Fix the ranges and shapes, or the nugget at 0."
            )
        if not Unknowns(form).linear:
            raise ValueError("A nugget that is fixed at 0 leaves nothing to fit. Add a structure.")
    terms = 1 + plain.sizes["structure"]
    own = {name: described._replace(dims=MATRIX) for name, described in GOODNESS.items()}
    labels = {dim: result[dim].variable for dim in MATRIX}
    return FitVariables(
        candidates,
        own=own | {_SILLS: Description("sill matrices", dims=(_TERM, *MATRIX))},
        own_coords=labels | {_TERM: xr.Variable(_TERM, np.arange(terms))},
    )


def with_matrices(fit: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """Put the matrices in place of the mean curve's nugget and sills."""
    sills, fit = fit[_SILLS].variable, fit.drop_dims(_TERM)
    later = sills.isel({_TERM: slice(1, None)})
    nested = xr.Variable([dim if dim != _TERM else "structure" for dim in later.dims], later.data)
    matrices = {"nugget": sills.isel({_TERM: 0}), "sill": sills.sum(_TERM)}
    matrices |= dict.fromkeys(
        _AMPLITUDES, nested if "structure" in fit.dims else nested.sum("structure")
    )
    for name in (name for name in matrices if name in fit):
        known = fit[name].variable
        fit[name] = (known * 0 + matrices[name]).transpose(*known.dims, *MATRIX)
        fit[name].attrs = known.attrs
    if "units" in result.coords:
        fit = fit.assign_coords(units=result["units"].variable)
    return fit.transpose(*MATRIX, ...)


@dataclass
class Matrices(Objective):
    """The matrices of many steps.

    The arrays of ``bins`` are (step, entry, bin), for the entries on and above the diagonal.
    """

    bins: Bins
    space: Symmetric
    #: The most matrices that any model of the call has.
    terms: int

    def __post_init__(self) -> None:
        size = math.prod(self.bins.weight.shape[1:])
        flat = self.bins.map(lambda array: array.reshape(len(array), 1, size, *array.shape[3:]))
        self.distance, self.direction = flat.distance, flat.direction
        self.steepness = flat.steepness
        # Each entry has sills of its own, so the one that has fewest pairs counts.
        self.pairs = self.bins.pairs.sum(axis=2, keepdims=True).min(axis=1, keepdims=True)

    @classmethod
    def of(cls, bins: Bins, variables: FitVariables) -> Self:
        """Split the bins (step, 1, variable × other variable × bin) into their entries."""
        size = variables.sizes["variable"]
        space = Symmetric(size)
        shape = len(bins.weight), size, size, bins.weight.shape[2] // size**2
        whole = bins.map(lambda array: array.reshape(shape + array.shape[3:]))
        upper = whole.map(lambda array: array[:, space.rows, space.columns])
        return cls(upper, space, variables.sizes[_TERM])

    def take(self, steps: Integers) -> Self:
        return replace(self, bins=self.bins.take(steps))

    def obstacles(self, unknowns: Unknowns) -> Array:
        # A cross-variogram may be negative or 0 throughout.
        entries = [
            entry if own else replace(entry, semivariance=entry.pairs)
            for entry, own in zip(self._entries, self.space.diagonal, strict=True)
        ]
        each = np.stack([entry.obstacles(unknowns) for entry in entries])
        faults = [NO_VARIANCE, TOO_FEW_BINS]
        found = [(each == fault).any(axis=0) for fault in faults]
        return np.select(found, faults, OK).astype(object)

    def minimise(self, unknowns: Unknowns) -> tuple[Values, Floats]:
        problems = [self._problem(unknowns, step) for step in range(len(self.distance))]
        limits = unknowns.limits(self.distance)[:, :, 0].swapaxes(0, 1)
        points = np.array([each.search(own) for each, own in zip(problems, limits, strict=True)])
        values, keys = unknowns.values(points[:, None]), unknowns.linear
        answers = [
            each.solve(each.curves(at[None])) for each, at in zip(problems, points, strict=True)
        ]
        sills, losses = map(np.concatenate, zip(*answers, strict=True))
        means = self.space.matrices(sills).diagonal(axis1=2, axis2=3).mean(axis=2)
        values |= {key: means[:, at, None, None] for at, key in enumerate(keys)}
        return values, losses[:, None]

    def assess(self, unknowns: Unknowns, values: Values) -> Table:
        """Find the matrices again, for the structures in their final order."""
        form, bins, space = unknowns.form, self.bins, self.space
        sills = np.zeros((len(bins.weight), self.terms, space.rows.size))
        for step, own in enumerate(sills):
            shapes = {key: value[step, None] for key, value in values.items()}
            used = [at for at, key in enumerate(form.amplitudes) if values[key][step] > 0]
            problem = self._problem(unknowns, step)
            curves = problem.curves_of(shapes, [form.amplitudes[at] for at in used])
            own[used] = problem.solve(curves)[0][0] * problem.scales
        unit = form.unit_curves(values, bins.distance, bins.fan)
        entries = sills / space.factors
        curve = sum((entries[:, at, :, None] * each for at, each in enumerate(unit)), np.zeros(1))
        scores = [entry.goodness(curve[:, [at]]) for at, entry in enumerate(self._entries)]
        return {(0, _SILLS): space.matrices(sills)} | {
            key: space.matrices(np.stack([each[key] for each in scores], axis=1) * space.factors)
            for key in scores[0]
        }

    @property
    def _entries(self) -> list[Bins]:
        return [self.bins.take(np.s_[:, at : at + 1]) for at in range(self.space.rows.size)]

    def _problem(self, unknowns: Unknowns, step: int) -> "_Problem":
        return _Problem(unknowns, self.bins.take(np.array([step])), self.space)


class _Problem:
    """One step's matrix, with each variable scaled to a mean semivariance of 1."""

    def __init__(self, unknowns: Unknowns, bins: Bins, space: Symmetric) -> None:
        self._unknowns, self._bins, self._space = unknowns, bins, space
        own = space.diagonal
        means = np.average(bins.semivariance[0, own], axis=1, weights=bins.pairs_total[0, own])
        #: What each entry is divided by.
        self.scales = np.sqrt(means[space.rows]) * np.sqrt(means[space.columns])
        self._root_weight = np.sqrt(bins.weight[0])
        target = bins.semivariance[0] * self._root_weight * (space.factors / self.scales)[:, None]
        self._norm = math.sqrt(np.square(target).sum())
        self._target = target / self._norm

    def curves(self, points: Floats) -> Floats:
        """Return the weighted curves (point, entry, term, bin) at points on the axes."""
        return self.curves_of(
            self._unknowns.values(points[:, None]), self._unknowns.linear, len(points)
        )

    def curves_of(self, values: Values, terms: Sequence[Key], count: int = 1) -> Floats:
        form, bins = self._unknowns.form, self._bins
        curves = form.unit_curves(values, bins.distance, bins.fan)
        shape = (count, *self._target.shape)
        chosen = [np.broadcast_to(curves[form.amplitudes.index(key)], shape) for key in terms]
        return np.stack(chosen, axis=2) * self._root_weight[:, None] / self._norm

    def solve(self, curves: Floats, tolerance: float = _FINE) -> tuple[Floats, Floats]:
        """Return the best sills (point, term, entry) for each point's curves, and their loss."""
        sizes = np.sqrt(np.square(curves).sum(axis=3).mean(axis=1))[..., None] + 1e-100
        target = np.broadcast_to(self._target, (len(curves), *self._target.shape))
        sills = semidefinite_least_squares(curves / sizes[:, None], target, self._space, tolerance)
        if tolerance == _FINE:
            sills = self._without_traces(sills)
        sills /= sizes
        return sills, self._loss(curves, sills) * self._norm**2

    def search(self, limits: Floats) -> Floats:
        """Scan the axes, descend from the best distinct points, and return the lowest point."""
        lower, low, high, upper = limits
        if not lower.size:
            return lower
        count, descents = _EFFORT[min(lower.size, len(_EFFORT) - 1)]
        cube = unit_cube(count * (4 if self._unknowns.form.oscillates else 1), lower.size)
        points, width = low + cube * (high - low), len(self._unknowns.linear) * len(self._target)
        parts = slices(len(points), _NUMBERS_AT_ONCE // (width * (width + self._target.shape[1])))
        losses = np.concatenate([self.solve(self.curves(points[at]), _ROUGH)[1] for at in parts])
        starts = list(points[best_apart(losses[None], cube, descents)[0]])
        if self._unknowns.form.start:
            starts.insert(0, self._unknowns.start(starts[0]).clip(lower, upper))
        unit = max(losses.min(), 1e-6 * self._norm**2)
        from scipy.optimize import minimize

        ends = [
            minimize(
                self._loss_and_slope,
                start,
                args=(unit, lower, upper),
                jac=True,
                method="L-BFGS-B",
                bounds=np.column_stack([lower, upper]),
                options={"ftol": 1e-10, "gtol": 1e-7, "maxls": 8},
            )
            for start in starts
        ]
        return np.asarray(min(ends, key=lambda end: end.fun).x)

    def _loss_and_slope(
        self, point: Floats, unit: float, lower: Floats, upper: Floats
    ) -> tuple[float, Floats]:
        """At the best sills the loss is level in them, so its slope may be taken with them held."""
        nudges = _DIFFERENCE * np.eye(point.size)
        below, above = np.maximum(point - nudges, lower), np.minimum(point + nudges, upper)
        curves = self.curves(np.vstack([point, below, above]))
        sills, loss = self.solve(curves[:1])
        before, after = np.split(self._loss(curves[1:], sills) * self._norm**2, 2)
        slope = (after - before) / np.maximum((above - below).diagonal(), 1e-300)
        return loss[0] / unit, slope / unit

    def _loss(self, curves: Floats, sills: Floats) -> Floats:
        fitted = (sills.mT[:, :, None] @ curves)[:, :, 0]
        return np.square(self._target - fitted).sum(axis=(1, 2))

    def _without_traces(self, sills: Floats) -> Floats:
        """Clear a variable's row and column in a matrix in which it has next to no part."""
        kept = sills[..., self._space.diagonal] > _NEGLIGIBLE
        return sills * (kept[..., self._space.rows] & kept[..., self._space.columns])
