"""The terms of the mean: an intercept, a trend's monomials, covariates and their dummies."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from xvario._arrays import Array, Floats, Integers
from xvario._checks import as_list
from xvario._fields.selection import name_of
from xvario._fitting.steps import COLLINEAR_COVARIATES, TOO_FEW_SITES
from xvario._likelihood.obstacles import Obstacle
from xvario._pipeline.study import Study
from xvario._space.sites import Sites
from xvario.trends._kinds import Polynomial
from xvario.trends._least_squares import COLLINEAR, polynomial_axes, rounding

_MOST_CATEGORIES = 1000


class Design(NamedTuple):
    """The matrix X of the terms at some sites, as ``basis @ triangle``."""

    #: Orthonormal columns. Working with them keeps a cubic in metres from costing digits.
    basis: Floats
    triangle: Floats
    #: Which terms the columns are. Those left out, such as an absent category, say nothing here.
    terms: Integers

    def intercept(self) -> "Design":
        return Design(self.basis[:, :1], self.triangle[:1, :1], self.terms[:1])


@dataclass(frozen=True)
class Effects:
    """The terms that a call asks for, which are the same for all its regions and steps."""

    #: The axes that each monomial multiplies. The first has none, and is the intercept.
    monomials: list[tuple[int, ...]]
    #: Each covariate's name, and its categories if it has any.
    covariates: list[tuple[str, pd.Index | None]]

    @classmethod
    def of(cls, study: Study, method: str) -> Self:
        trend, sites = study.plan.trend, study.sites
        if trend and not isinstance(trend, Polynomial):
            raise ValueError(
                f"{method} estimates the trend along with the rest, which it cannot do for "
                f"{trend}. Use 'linear', 'quadratic' or 'cubic'; or detrend() first, and pass on "
                "the residual."
            )
        degree = trend._degree if isinstance(trend, Polynomial) else 0
        axes = len(polynomial_axes(sites.take(np.flatnonzero(sites.located())))) if degree else 0
        monomials = [
            each
            for power in range(degree + 1)
            for each in combinations_with_replacement(range(axes), power)
        ]
        given = zip(as_list(study.options.selection.covariates), study.covariates, strict=True)
        covariates = [
            (
                str(name_of(column) or f"covariate {number}"),
                None if values.dtype.kind in "biuf" else _categories(values.values),
            )
            for number, (column, values) in enumerate(given, start=1)
        ]
        return cls(monomials, covariates)

    @property
    def labels(self) -> list[str]:
        """The name of each term, such as "intercept", "x^2 y", "dist" or "soil[clay]"."""
        labels = [_monomial_label(each) for each in self.monomials]
        for name, categories in self.covariates:
            own = [name] if categories is None else [f"{name}[{each}]" for each in categories[1:]]
            labels += [f"{each} (covariate)" if each in labels else each for each in own]
        return labels

    def design(self, sites: Sites, covariates: Sequence[Array]) -> Design:
        """Return the design at some points, given each covariate's values there."""
        columns = self._monomial_columns(sites)
        for (_, categories), values in zip(self.covariates, covariates, strict=True):
            columns += [values] if categories is None else _dummies(values, categories)
        terms = [term for term, column in enumerate(columns) if column is not None]
        matrix = np.array([column for column in columns if column is not None], float).T
        # Centring spares the digits of a covariate that lies far from 0.
        means = np.append(0, matrix[:, 1:].mean(axis=0))
        while True:
            self._require_sites(sites.size, len(terms))
            basis, triangle = np.linalg.qr(matrix - means)
            noise = [max(COLLINEAR * column.std(), rounding(column)) for column in matrix.T]
            idle = np.flatnonzero(
                np.abs(triangle.diagonal()) <= np.multiply(noise, sites.size**0.5)
            )
            if not idle.size:
                triangle[0] += triangle[0, 0] * means
                return Design(basis, triangle, np.array(terms))
            self._require_monomial(terms.pop(idle[0]))
            matrix, means = np.delete(matrix, idle[0], axis=1), np.delete(means, idle[0])

    def _monomial_columns(self, sites: Sites) -> list[Array | None]:
        axes = _centred_axes(sites) if self.monomials[1:] else {}
        return [
            math.prod((axes[axis] for axis in monomial), start=np.ones(sites.size))
            if axes.keys() >= set(monomial)
            else None
            for monomial in self.monomials
        ]

    def _require_sites(self, sites: int, terms: int) -> None:
        if sites <= terms:
            raise Obstacle(
                "There are no more sites than the mean has terms. Use larger regions, a simpler "
                "trend or fewer covariates.",
                TOO_FEW_SITES,
            )

    def _require_monomial(self, term: int) -> None:
        """A monomial may add nothing, as across a transect. A covariate that does is a mistake."""
        if term >= len(self.monomials):
            raise Obstacle(
                f"The covariate {self.labels[term]!r} is constant, or is collinear with the trend "
                "and the covariates before it. Leave it out.",
                COLLINEAR_COVARIATES,
            )


def _categories(values: Array) -> pd.Index:
    categories = pd.Index(pd.factorize(values.ravel(), sort=True)[1])
    if len(categories) > _MOST_CATEGORIES:
        raise ValueError(
            f"A covariate has {len(categories):,} categories, and the limit is "
            f"{_MOST_CATEGORIES:,}. Merge some, or give it as regions= with pool='region'."
        )
    return categories


def _dummies(values: Array, categories: pd.Index) -> list[Array | None]:
    """Return a column for each category after the first that these sites have."""
    codes = categories.get_indexer(values)
    present = set(np.unique(codes)[1:].tolist())
    return [codes == code if code in present else None for code in range(1, len(categories))]


def _centred_axes(sites: Sites) -> dict[int, Floats]:
    """Return the axes that the sites spread along, by number, as lengths from their middle."""
    axes = polynomial_axes(sites)
    centred = axes - axes.mean(axis=1, keepdims=True)
    spreads = np.abs(centred).max(axis=1)
    wide = np.flatnonzero(spreads > max(COLLINEAR * spreads.max(), rounding(axes)))
    if sites.space.curved and len(axes) == 2:
        centred = np.radians(centred) * [[math.cos(math.radians(sites.y.mean()))], [1]]
    unit = sites.space.radius if sites.space.curved else 1.0
    return {axis: centred[axis] * unit for axis in wide.tolist()}


def _monomial_label(axes: tuple[int, ...]) -> str:
    powers = Counter(axes).items()
    return (
        " ".join("xyz"[axis] + f"^{power}" * (power > 1) for axis, power in powers) or "intercept"
    )
