"""From the ``trend=`` argument to a fitted surface for every step."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.runtime.interrupts import interruptible
from xvario._messages import suggestion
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
from xvario.trends._places import Places

__all__ = ["Places", "fit_surface", "resolve_trend"]

_NAMED: dict[str, Trend] = {
    str(trend): trend
    for trend in (Linear(), Quadratic(), Cubic(), LocalLinear(), LocalQuadratic(), MedianPolish())
}
_VALUES_AT_ONCE = 4_000_000


def resolve_trend(trend: str | Trend | None, *, covariates: bool) -> Trend | None:
    """The trend that the arguments ask for, if any."""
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
    if covariates and not isinstance(trend, Polynomial):
        raise ValueError(
            f"The trend {trend} takes no covariates. Use them alone or with 'linear', "
            "'quadratic' or 'cubic'; or detrend() with them first, and pass on the residual."
        )
    return trend


def fit_surface(
    trend: Trend, places: Places, values: Floats, covariates: Sequence[Array]
) -> Floats:
    """The trend under ``values``, of shape (steps, sites).

    It is NaN where the value is, and throughout a step whose sites are too few to leave a
    residual. A covariate has shape (1, sites) or (steps, sites), and holds numbers or labels.
    """
    surface = np.full(values.shape, np.nan)
    if not values.size:
        return surface
    places = trend._prepare(places)
    covariates = [_encoded(covariate) for covariate in covariates]
    present = ~np.isnan(values)
    alone = any(len(covariate) > 1 for covariate in covariates)
    for steps in interruptible(_batches(present, alone=alone)):
        sites = np.flatnonzero(present[steps[0]])
        columns = [np.broadcast_to(each, values.shape)[steps[0], sites] for each in covariates]
        batch = values[steps].take(sites, axis=1)
        level = _middle_value(batch)
        fitted = trend._fit(places.take(sites), batch - level, columns)
        if fitted is not None:
            surface[np.ix_(steps, sites)] = fitted + level
    return surface


def _encoded(covariate: Array) -> Array:
    """Numbers as floats, and labels as integer codes."""
    if covariate.dtype.kind in "fiu":
        return covariate.astype(np.float64, copy=False)
    return pd.factorize(covariate.ravel())[0].reshape(covariate.shape)


def _batches(present: Mask, *, alone: bool) -> Iterator[Integers]:
    """Steps that can share one fit's geometry, since their gaps are the same."""
    alike = defaultdict(list)
    for step in np.flatnonzero(present.any(axis=1)).tolist():
        alike[np.packbits(present[step]).tobytes()].append(step)
    size = 1 if alone else max(1, _VALUES_AT_ONCE // present.shape[1])
    for steps in alike.values():
        for first in range(0, len(steps), size):
            yield np.array(steps[first : first + size])


def _middle_value(values: Floats) -> Floats:
    """Taking this out keeps a large mean from costing digits, and a constant field exact."""
    middle = values.shape[1] // 2
    return np.partition(values, middle, axis=1)[:, middle, None]
