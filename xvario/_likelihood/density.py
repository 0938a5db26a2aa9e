"""The Gaussian likelihood of the maps that share one model, each with effects of its own.

A Cholesky factor takes the sites one by one, each given all those before it. Vecchia's (1988)
approximation gives it only the nearest of them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.workers import Workers, slices
from xvario._likelihood.covariance import Separations, cholesky, choleskys
from xvario._likelihood.effects import Design
from xvario._likelihood.neighbors import nearest_earlier
from xvario._space.sites import Sites
from xvario.models import Model

_ENTRIES_AT_ONCE = 600_000
#: Past so many pairs, separations are measured anew for each model.
_PAIRS_KEPT = 50_000_000


class Replicates(NamedTuple):
    """Maps at the same sites, less what ordinary least squares explains, which spares digits."""

    sites: Sites
    design: Design
    #: (sites, maps), and (columns of the basis, maps)
    residuals: Floats
    explained: Floats


class Innovations(NamedTuple):
    """What a model makes of each value, given the values before it."""

    #: The error of its prediction over the standard error, and the logarithm of the latter.
    z_scores: Floats
    log_errors: Floats
    #: The terms of the deviance besides the sum of the squared z-scores.
    penalty: float
    #: The least variance of any prediction, as a share of the sill.
    least_variance: float

    @property
    def deviance(self) -> float:
        """Minus twice the log-likelihood."""
        return self.penalty + float(self.z_scores @ self.z_scores)


class Likelihood:
    """The likelihood of some maps, for any model.

    With ``most_sets`` it takes only so many sites of each map, and is no more than a rough guide.
    """

    def __init__(
        self,
        replicates: Sequence[Replicates],
        restricted: bool,
        anisotropic: bool,
        neighbors: int | None,
        workers: Workers,
        most_sets: int | None = None,
    ) -> None:
        self.replicates, self.restricted, self._workers = replicates, restricted, workers
        measure = _Measurer(anisotropic)
        self._factors = [_Factor(each, neighbors, most_sets, measure) for each in replicates]
        #: The number of effects, and of the values that are left to estimate a variance from.
        self.effects = sum(each.explained.size for each in replicates)
        values = sum(
            factor.size * each.residuals.shape[1]
            for factor, each in zip(self._factors, replicates, strict=True)
        )
        self.freedom = values - restricted * self.effects

    def innovations(self, model: Model) -> Innovations:
        z_scores, log_errors, least = [], [], math.inf
        penalty = self.freedom * math.log(2 * math.pi)
        for replicates, values, errors, basis, triangle in self._whitened(model):
            logs, maps = np.log(errors), values.shape[1]
            penalty += 2 * maps * logs.sum()
            if self.restricted:
                sizes = np.abs(triangle.diagonal() * replicates.design.triangle.diagonal())
                penalty += 2 * maps * np.log(sizes).sum()
                # The first value only fixes the intercept, so it tells nothing of the model.
                logs[0] = 0
            z_scores.append((values - basis @ (basis.T @ values)).ravel())
            log_errors.append(np.repeat(logs, maps))
            least = min(least, errors.min() ** 2 / model.sill)
        return Innovations(np.concatenate(z_scores), np.concatenate(log_errors), penalty, least)

    def coefficients(self, model: Model) -> Iterator[tuple[Floats, Floats]]:
        """Yield the generalised least-squares effects, as (term, map), and their errors."""
        for replicates, values, _, basis, triangle in self._whitened(model):
            to_terms, root = np.linalg.inv(replicates.design.triangle), np.linalg.inv(triangle)
            on_basis = replicates.explained + root @ (basis.T @ values)
            yield to_terms @ on_basis, np.linalg.norm(to_terms @ root, axis=1)

    def _whitened(
        self, model: Model
    ) -> Iterator[tuple[Replicates, Floats, Floats, Floats, Floats]]:
        """Yield the whitened values, the standard errors, and the QR of the whitened basis."""
        pairs = list(zip(self.replicates, self._factors, strict=True))
        for replicates, factor in self._workers.progress.over(pairs):
            columns, errors = factor.whiten(model, self._workers)
            terms = len(replicates.explained)
            basis, triangle = np.linalg.qr(columns[:, :terms])
            yield replicates, columns[:, terms:], errors, basis, triangle


class _Measurer:
    """Hands out separations, and keeps them for the next model while there is room."""

    def __init__(self, anisotropic: bool) -> None:
        self._anisotropic, self._room = anisotropic, _PAIRS_KEPT // (1 + 2 * anisotropic)

    def __call__(self, sites: Sites, sets: Integers | None = None) -> Callable[[], Separations]:
        size, count = (sites.size, 1) if sets is None else sets.shape
        self._room -= size * (size + 1) // 2 * count
        measure = partial(Separations.among, sites, self._anisotropic, sets)
        return cache(measure) if self._room >= 0 else measure


class _Factor:
    """Divides the basis and the values by the Cholesky factor of their covariance matrix."""

    def __init__(
        self,
        replicates: Replicates,
        neighbors: int | None,
        most_sets: int | None,
        measure: _Measurer,
    ) -> None:
        sites = replicates.sites
        columns = np.hstack([replicates.design.basis, replicates.residuals])
        self._parts: list[tuple[Integers, Callable[[], Separations]]] = []
        self.size = self._exact = min(sites.size, (neighbors or sites.size) + 1)
        if self._exact < sites.size:
            # Early sites that lie all over the area carry the long lags (Guinness 2018).
            order = np.random.default_rng(0).permutation(sites.size)
            sites, columns = sites.take(order), columns[order]
            sets = nearest_earlier(sites, self._exact - 1)
            sets = sets[:, :: math.ceil(sites.size / (most_sets or sites.size))]
            at_once = _ENTRIES_AT_ONCE // (len(sets) * max(len(sets), columns.shape[1]))
            parts = (sets[:, part].copy() for part in slices(sets.shape[1], at_once))
            self._parts = [(part, measure(sites, part)) for part in parts]
            self.size += sets.shape[1]
        self._columns, self._first = columns, measure(sites.take(np.arange(self._exact)))

    def whiten(self, model: Model, workers: Workers) -> tuple[Floats, Floats]:
        """Return the whitened columns, and the standard error of each site's prediction."""
        factor = cholesky(self._first(), model)
        first = lapack.dtrtrs(factor, self._columns[: self._exact], trans=1)[0]
        if not self._parts:
            return first, factor.diagonal().copy()
        columns, errors = zip(*workers.map(partial(self._last, model), self._parts), strict=True)
        return np.concatenate([first, *columns]), np.concatenate([factor.diagonal(), *errors])

    def _last(
        self, model: Model, part: tuple[Integers, Callable[[], Separations]]
    ) -> tuple[Floats, Floats]:
        """Whiten the last site of each set, by the last row of its inverse factor."""
        sets, separations = part
        factors = choleskys(separations(), model)
        row = np.empty(sets.shape)
        row[-1] = 1 / factors[-1, -1]
        for member in reversed(range(len(sets) - 1)):
            later = np.einsum("ms,ms->s", factors[member + 1 :, member], row[member + 1 :])
            row[member] = -later / factors[member, member]
        return np.einsum("ms,msk->sk", row, self._columns.take(sets, axis=0)), 1 / row[-1]
