"""Covariances between sites, and the Cholesky factors of their matrices.

A symmetric matrix is packed: it is given by its lower triangle, row by row, along the first axis.
The nugget is each observation's own noise, so it is on the diagonal only, and two observations at
one place may differ.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.workers import slices
from xvario._fitting.steps import SINGULAR
from xvario._likelihood.obstacles import Obstacle
from xvario._space.sites import Sites
from xvario.models import Model
from xvario.models._lengths import chord
from xvario.models._model import Structure

#: A site with less than this share of the sill left, given those before it, is lost in rounding.
LEAST_VARIANCE = 1e-12
#: So many numbers, and the temporary arrays made from them, stay in the processor's cache.
_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Separations:
    """How the sites of one or more small sets lie to each other, as packed matrices."""

    size: int
    distance: Floats
    #: To the east, to the north and with heights upward, if a model is anisotropic.
    offsets: Floats | None
    radius: float

    @classmethod
    def among(cls, sites: Sites, anisotropic: bool, sets: Integers | None = None) -> Self:
        """Measure all the sites, or each of the ``sets`` in an array of (member, set)."""
        axes = [each for each in (sites.x, sites.y, sites.z) if each is not None]
        x, y, *heights = axes = axes if sets is None else [each[sets] for each in axes]
        distance = np.empty((len(x) * (len(x) + 1) // 2, *x.shape[1:]))
        offsets = np.empty((len(axes), *distance.shape)) if anisotropic else None
        for rows in slices(len(x), 16 * _AT_ONCE // x.size):
            tail, head = np.nonzero(np.arange(len(x))[rows, None] >= np.arange(rows.stop))
            tail += rows.start
            start = rows.start * (rows.start + 1) // 2
            part = slice(start, start + tail.size)
            distance[part] = sites.space.lengths_among(x, y, tail, head)
            for z in heights:
                distance[part] = np.hypot(distance[part], z[head] - z[tail])
            if offsets is not None:
                offsets[:, part] = [each[head] - each[tail] for each in axes]
        return cls(len(x), distance, offsets, sites.space.radius)

    @cached_property
    def diagonal(self) -> Integers:
        return np.cumsum(np.arange(1, self.size + 1)) - 1

    def covariances(self, model: Model) -> Floats:
        """Return the packed covariance matrices."""
        packed: Floats = np.zeros(self.distance.size)
        for structure in model._without_nuggets:
            arguments = [getattr(structure, name) for name in structure._arguments]
            for part in slices(packed.size, _AT_ONCE):
                curve = structure._curve(self._lengths(model, structure, part), *arguments)
                packed[part] += structure.partial_sill * (1 - curve)
        packed = packed.reshape(self.distance.shape)
        packed[self.diagonal] = model.sill
        return packed

    @cached_property
    def _chords(self) -> Floats:
        return chord(self.distance, self.radius)

    def _lengths(self, model: Model, structure: Structure, part: slice) -> Floats:
        if (ellipsoid := structure._ellipsoid).isotropic:
            return (self._chords if model.metric == "chord" else self.distance).ravel()[part]
        assert self.offsets is not None
        count = len(self.offsets)
        scaled = ellipsoid.to_sphere[:count, :count] @ self.offsets.reshape(count, -1)[:, part]
        return np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def cholesky(separations: Separations, model: Model) -> Floats:
    """Return the upper triangle U of one set of sites, whose covariance matrix is UᵀU."""
    matrix, _ = lapack.dtpttr(separations.size, separations.covariances(model))
    factor, failed = lapack.dpotrf(matrix, overwrite_a=True, clean=False)
    _require_regular(0 if failed else factor.diagonal().min() ** 2, model)
    return factor


def choleskys(separations: Separations, model: Model) -> Floats:
    """Return the lower triangles L of many sets, as (member, member, set). A matrix is LLᵀ.

    Taking a column of all sets at once is twice as fast as LAPACK on one small matrix at a time.
    """
    size, packed = separations.size, separations.covariances(model)
    factors = np.zeros((size, size, packed.shape[1]))
    factors[np.tri(size, dtype=bool)] = packed
    for member in range(size):
        column, before = factors[member:, member], factors[member:, :member]
        column -= np.einsum("iks,ks->is", before, before[0])
        _require_regular(column[0].min(), model)
        column /= np.sqrt(column[0])
    return factors


def _require_regular(least_variance: float, model: Model) -> None:
    if not least_variance > LEAST_VARIANCE * model.sill:
        raise Obstacle(
            "The covariance matrix is singular: the model has no nugget, and some sites share a "
            "place or lie too close for so smooth a curve. Allow a nugget, or average the values "
            "at each place.",
            SINGULAR,
        )
