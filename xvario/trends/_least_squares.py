"""Least squares on a polynomial in the coordinates and on covariates.

The terms are made orthonormal one at a time. That needs no scaling, and a term that adds nothing
(across a transect, or a repeated covariate) shows itself and is left out.
"""

import math
from collections.abc import Sequence

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.runtime.interrupts import interruptible
from xvario._space.sites import Sites
from xvario._space.space import unwrapped_longitudes

#: A spread below this share of the whole counts as none; R's lm has the same limit.
COLLINEAR = 1e-7
#: Half the globe, and what float32 longitudes may add to it.
_HALF_WAY_ROUND = 180 + 1e-4
_MOST_DUMMIES = 1_000
_MOST_DUMMY_VALUES = 100_000_000


def rounding(numbers: Floats) -> float:
    """Return the largest difference that rounding alone may make among such numbers."""
    return 1e-14 * float(np.abs(numbers).max())


# SciPy's lstsq on the monomials is no faster, and one far site costs it most of its digits.
class _Basis:
    """Orthonormal terms, beside one mean for each category (or one for all the sites)."""

    def __init__(self, capacity: int, sites: int, categories: Integers | None = None) -> None:
        self._storage = np.empty((capacity, sites))
        self._categories = categories
        self._counts = np.array([sites]) if categories is None else np.bincount(categories)
        self.terms = self._storage[:0]

    @property
    def rank(self) -> int:
        return len(self._counts) + len(self.terms)

    def add(self, term: Floats, negligible: float) -> bool:
        """Keep what is new in a term, unless its norm is negligible."""
        # One pass leaves rounding errors that are not orthogonal to the earlier terms.
        new = self.residuals(self.residuals(term))
        norm = math.sqrt(new @ new)
        if norm <= negligible:
            return False
        self.terms = self._storage[: len(self.terms) + 1]
        self.terms[-1] = new / norm
        return True

    def residuals(self, values: Floats) -> Floats:
        centred = values - self._means(values)
        return centred - (centred @ self.terms.T) @ self.terms if len(self.terms) else centred

    def _means(self, values: Floats) -> Floats:
        categories = self._categories
        if categories is None:
            return values.sum(axis=-1, keepdims=True) / values.shape[-1]
        sums = np.apply_along_axis(lambda step: np.bincount(categories, step), -1, values)
        return (sums / self._counts)[..., categories]


def fit_polynomial(
    sites: Sites, values: Floats, degree: int, covariates: Sequence[Array]
) -> Floats | None:
    """Return the fitted values (steps, sites), or None if they would be the values themselves.

    Each covariate is (sites,). One of floats is numeric; one of integers holds categories' codes.
    """
    basis = _polynomial_basis(polynomial_axes(sites), degree)
    if covariates:
        basis = _with_covariates(basis, covariates)
    return values - basis.residuals(values) if basis.rank < values.shape[1] else None


def polynomial_axes(sites: Sites) -> Floats:
    """Return x, y and any z; or for points round more than half the globe, their unit vectors."""
    if not sites.space.curved:
        return sites.cartesian()
    unwrapped = unwrapped_longitudes(sites.x)
    if np.ptp(unwrapped) > _HALF_WAY_ROUND:
        return sites.space.embed(sites.x, sites.y)
    # Only the whole turns are taken over, since unwrapping also rounds.
    return np.array([sites.x + 360 * np.rint((unwrapped - sites.x) / 360), sites.y])


def _polynomial_basis(axes: Floats, degree: int) -> _Basis:
    """Build each term as an axis times a term of the degree below (Arnoldi's method)."""
    count, sites = axes.shape
    centred = axes - axes.mean(axis=1, keepdims=True)
    negligible = max(COLLINEAR * _middle_spread(axes), rounding(axes))
    # Along a transect the widest axis is the one least disturbed by rounding.
    centred = centred[np.argsort(-np.abs(centred).max(axis=1))]
    basis = _Basis(math.comb(count + degree, degree), sites)
    parents = [(0, np.full(sites, sites**-0.5))]
    for _ in range(degree):
        parents = [
            (axis, basis.terms[-1])
            for first, parent in parents
            for axis in range(first, count)
            if basis.add(centred[axis] * parent, negligible)
        ]
    return basis


def _middle_spread(axes: Floats) -> float:
    """Return the widest interquartile range, which one far site cannot blow up."""
    quarter = axes.shape[1] // 4
    ordered = np.sort(axes, axis=1)
    return float(np.max(ordered[:, -1 - quarter] - ordered[:, quarter]))


def _with_covariates(polynomial: _Basis, covariates: Sequence[Array]) -> _Basis:
    """Add the covariates. That with the most categories becomes means, and needs no dummies."""
    sites = len(covariates[0])
    numeric = [column for column in covariates if column.dtype.kind == "f"]
    categorical = [
        np.unique(column, return_inverse=True)[1]
        for column in covariates
        if column.dtype.kind != "f"
    ]
    categorical.sort(key=np.max)
    largest = categorical.pop() if categorical else None
    dummies = _dummies(categorical, sites)
    terms = [*polynomial.terms, *numeric, *dummies]
    basis = _Basis(len(terms), sites, largest)
    for term in interruptible(terms):
        basis.add(term, max(COLLINEAR * term.std(), rounding(term)) * math.sqrt(sites))
    return basis


def _dummies(categorical: Sequence[Integers], sites: int) -> list[Array]:
    count = sum(int(codes.max()) for codes in categorical)
    most = min(_MOST_DUMMIES, _MOST_DUMMY_VALUES // sites)
    if count > most:
        raise ValueError(
            f"Apart from the one with the most categories, the covariates need {count:,} dummies, "
            f"and {sites:,} sites allow {most:,}. Merge categories, or use fewer covariates."
        )
    return [codes == code + 1 for codes in categorical for code in range(codes.max())]
