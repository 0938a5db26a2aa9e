"""Least squares over positive semi-definite matrices, for many small problems at once.

The problem is convex. Goulard and Voltz (1992) solve it one matrix at a time, which needs the same
weights for all entries, and crawls when two curves are alike. A primal-dual interior-point method
takes about twenty Newton steps whatever the weights and curves are.
"""

import numpy as np

from xvario._arrays import Floats
from xvario._engines.runtime.interrupts import interruptible

_MOST_ITERATIONS = 100
#: A step goes this share of the way to where a matrix would become singular.
_CAUTION = 0.95


class Symmetric:
    """Symmetric matrices as vectors of the same length, which list the upper triangle's entries."""

    def __init__(self, size: int) -> None:
        self.size, (self.rows, self.columns) = size, np.triu_indices(size)
        self.diagonal = self.rows == self.columns
        self.factors = np.where(self.diagonal, 1, np.sqrt(2))

    def vectors(self, matrices: Floats) -> Floats:
        return (matrices + matrices.mT)[..., self.rows, self.columns] * self.factors / 2

    def matrices(self, vectors: Floats) -> Floats:
        matrices = np.empty((*vectors.shape[:-1], self.size, self.size))
        entries = vectors / self.factors
        matrices[..., self.rows, self.columns] = matrices[..., self.columns, self.rows] = entries
        return matrices

    def sandwich(self, left: Floats, right: Floats) -> Floats:
        """Return the matrix that maps the vector of M to the vector of ``left @ M @ right``."""
        ends = (self.rows, self.columns), (self.columns, self.rows)
        products = sum(
            left[..., i[:, None], k] * right[..., j[:, None], m] for i, j in ends for k, m in ends
        )
        return products * np.outer(self.factors, self.factors) / 4


def semidefinite_least_squares(
    columns: Floats, target: Floats, space: Symmetric, tolerance: float
) -> Floats:
    """Return the positive definite matrices whose entries best combine the columns into the target.

    ``columns`` is (problem, entry, matrix, row), ``target`` is (problem, entry, row), and the
    answer is (problem, matrix, entry), all with the entries of ``space``. The sum of squares comes
    within about ``tolerance`` of its least, if the target and the columns have lengths near 1.
    """
    problems, _, count, _ = columns.shape
    gram, moment = columns @ columns.mT, (columns @ target[..., None])[..., 0].mT
    # The dual matrices end as the gradients, which are zero wherever the constraint does not bind.
    primal, dual = np.tile(space.vectors(np.eye(space.size)), (2, problems, count, 1))
    stride, infeasible = np.zeros(problems), np.ones(problems)
    for _ in interruptible(range(_MOST_ITERATIONS)):
        gap = (primal * dual).sum(axis=(1, 2)) / (count * space.size)
        if not (active := np.flatnonzero(np.maximum(gap, infeasible) > tolerance)).size:
            break
        aim = np.maximum(gap * np.clip((1 - stride) ** 2, 0.03, 0.5), tolerance / 2)
        x, z = primal[active], dual[active]
        dx, dz = _newton_step(gram[active], moment[active], x, z, aim[active, None, None], space)
        room = np.minimum(_room(x, dx, space), _room(z, dz, space))
        stride[active] = np.minimum(_CAUTION * room, 1)
        primal[active] += stride[active, None, None] * dx
        dual[active] += stride[active, None, None] * dz
        infeasible[active] *= 1 - stride[active]
    return primal


def _newton_step(
    gram: Floats, moment: Floats, x: Floats, z: Floats, aim: Floats, space: Symmetric
) -> tuple[Floats, Floats]:
    """Step towards where ``z`` is the gradient, and each product of matrices is ``aim`` times I."""
    problems, count, entries = x.shape
    inverse = (whitening := _whitening(x, space)) @ whitening.mT
    pull, curvature = aim * space.vectors(inverse), space.sandwich(inverse, space.matrices(z))
    gradient = (gram @ x.mT[..., None])[..., 0].mT - moment
    system = np.zeros((problems, count, entries, count, entries))
    np.einsum("psete->pest", system)[...] += gram
    np.einsum("psesf->psef", system)[...] += curvature
    # Equal curves would leave the system singular but for rounding.
    np.einsum("psese->pse", system)[...] *= 1 + 1e-15
    side = (pull - gradient).reshape(problems, -1, 1)
    flat = np.linalg.solve(system.reshape(problems, -1, count * entries), side)
    dx = np.asarray(flat, float).reshape(x.shape)
    return dx, pull - z - (curvature @ dx[..., None])[..., 0]


def _whitening(point: Floats, space: Symmetric) -> Floats:
    """Return W such that W Wᵀ is the inverse of each matrix."""
    values, vectors = np.linalg.eigh(space.matrices(point))
    return vectors / np.sqrt(np.maximum(values, 1e-30))[..., None, :]


def _room(point: Floats, step: Floats, space: Symmetric) -> Floats:
    """Return the multiple of each problem's step at which one of its matrices becomes singular."""
    whitening = _whitening(point, space)
    least = np.linalg.eigvalsh(whitening.mT @ space.matrices(step) @ whitening).min(axis=(1, 2))
    return 1 / np.maximum(-least, 0.5)
