"""A trend's surface in every step, each fitted to the sites that have a value there."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.sizing import is_small_pass
from xvario._engines.runtime.workers import slices
from xvario._space.sites import Sites
from xvario.trends._kinds import Trend

_VALUES_AT_ONCE = 4_000_000


def fit_surface(
    trend: Trend, sites: Sites, values: Floats, covariates: Sequence[Array], small_call: bool = True
) -> Floats:
    """Return the trend under ``values``; both are (steps, sites).

    It is NaN where the value is, and throughout a step whose sites are too few to leave a
    residual. A covariate has shape (1, sites) or (steps, sites), and holds numbers or labels.
    Only if the whole call is small may a few sites be fitted without the compiler.
    """
    surface, present = np.full(values.shape, np.nan), ~np.isnan(values)
    covariates = [_encoded(covariate) for covariate in covariates]
    alone = any(len(covariate) > 1 for covariate in covariates)
    for steps in interruptible(_batches(present, alone=alone)):
        used = np.flatnonzero(present[steps[0]])
        columns = [np.broadcast_to(each, present.shape)[steps[0], used] for each in covariates]
        batch = values[np.ix_(steps, used)]
        level = _middle_value(batch)
        plain = small_call and is_small_pass(used.size, len(steps), 1)
        fitted = trend._fit(sites, used, batch - level, columns, plain)
        if fitted is not None:
            surface[np.ix_(steps, used)] = fitted + level
    return surface


def _encoded(covariate: Array) -> Array:
    """Turn numbers into floats, and labels into integer codes."""
    if covariate.dtype.kind in "fiu":
        return covariate.astype(np.float64, copy=False)
    return pd.factorize(covariate.ravel())[0].reshape(covariate.shape)


def _batches(present: Mask, *, alone: bool) -> list[Integers]:
    """Gather the steps that have the same gaps, and so can share the work on the geometry."""
    alike = defaultdict(list)
    for step in np.flatnonzero(present.any(axis=1)).tolist():
        alike[np.packbits(present[step]).tobytes()].append(step)
    size = 1 if alone else _VALUES_AT_ONCE // max(present.shape[1], 1)
    return [np.array(own[some]) for own in alike.values() for some in slices(len(own), size)]


def _middle_value(values: Floats) -> Floats:
    """Pick a level whose removal keeps a large mean from costing digits, and a constant exact."""
    middle = values.shape[1] // 2
    return np.partition(values, middle, axis=1)[:, middle, None]
