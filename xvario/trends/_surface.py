"""From the ``trend=`` argument to a fitted surface for every step."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.sizing import is_small_pass
from xvario._engines.runtime.workers import slices
from xvario._messages import suggestion
from xvario._space.sites import Sites
from xvario.trends._kinds import (
    Constant,
    Cubic,
    Linear,
    LocalLinear,
    LocalQuadratic,
    MedianPolish,
    Polynomial,
    Quadratic,
    Trend,
)

_NAMED: dict[str, Trend] = {
    str(trend): trend
    for trend in (Linear(), Quadratic(), Cubic(), LocalLinear(), LocalQuadratic(), MedianPolish())
}
_VALUES_AT_ONCE = 4_000_000


def resolve_trend(
    trend: str | Trend | None, *, covariates: bool, solid: bool = False
) -> Trend | None:
    """Return the trend that the arguments ask for, if any."""
    if trend is None:
        return Constant() if covariates else None
    if isinstance(trend, str):
        if trend not in _NAMED:
            raise ValueError(f"Unknown trend {trend!r}. {suggestion(trend, _NAMED)}")
        trend = _NAMED[trend]
    if not isinstance(trend, Trend):
        raise TypeError(
            f"trend={trend!r} is no trend. Give a name such as 'linear', "
            "or an object such as xvario.trends.LocalLinear(span=0.5)."
        )
    if solid and not isinstance(trend, Polynomial):
        raise ValueError(
            f"The trend {trend} is a surface on a map, and z= asks for three dimensions. Use "
            "'linear', 'quadratic' or 'cubic'; or detrend() without z=, and pass on the residual."
        )
    if covariates and not isinstance(trend, Polynomial):
        raise ValueError(
            f"The trend {trend} takes no covariates. Use them alone or with 'linear', "
            "'quadratic' or 'cubic'; or detrend() with them first, and pass on the residual."
        )
    return trend


def fit_surface(
    trend: Trend,
    sites: Sites,
    values: Floats,
    covariates: Sequence[Array],
    used: Integers | None = None,
    small_call: bool = True,
) -> Floats:
    """Return the trend under ``values``; both are (steps, sites).

    It is NaN where the value is, and throughout a step whose sites are too few to leave a
    residual. A covariate has shape (1, sites) or (steps, sites), and holds numbers or labels.
    ``used`` may number the only sites to look at, where the others have no value in any step.
    Only if the whole call is small may a few sites be fitted without the compiler.
    """
    surface = np.full(values.shape, np.nan)
    used = np.arange(sites.size) if used is None else used
    if not used.size:
        return surface
    points, present = trend._prepare(sites, used), ~np.isnan(values).take(used, axis=1)
    covariates = [_encoded(covariate.take(used, axis=1)) for covariate in covariates]
    alone = any(len(covariate) > 1 for covariate in covariates)
    for steps in interruptible(_batches(present, alone=alone)):
        own = np.flatnonzero(present[steps[0]])
        columns = [np.broadcast_to(each, present.shape)[steps[0], own] for each in covariates]
        batch = values[np.ix_(steps, used[own])]
        level = _middle_value(batch)
        plain = small_call and is_small_pass(own.size, len(steps), 1)
        fitted = trend._fit(points.take(own), batch - level, columns, plain)
        if fitted is not None:
            surface[np.ix_(steps, used[own])] = fitted + level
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
    size = 1 if alone else _VALUES_AT_ONCE // present.shape[1]
    return [np.array(own[some]) for own in alike.values() for some in slices(len(own), size)]


def _middle_value(values: Floats) -> Floats:
    """Pick a level whose removal keeps a large mean from costing digits, and a constant exact."""
    middle = values.shape[1] // 2
    return np.partition(values, middle, axis=1)[:, middle, None]
