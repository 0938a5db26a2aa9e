"""Transforms of the values within each region and step, and indicators in place of the values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xvario._arrays import Floats, Integers
from xvario._messages import suggestion

TransformLike = str | Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class Transform:
    name: str
    function: Callable[[Floats], ArrayLike]
    #: Whether each value is mapped on its own, whatever the others are.
    by_value: bool = True
    remedy: str = "Make it give a finite number for every value, or mask those values first."

    def apply(self, values: Floats) -> Floats:
        """Sites are the last axis. A function meets only the values that are not missing."""
        with np.errstate(all="ignore"):
            mapped = self.function(values) if self.by_value else self._apply_by_step(values)
        mapped = np.where(np.isnan(values), np.nan, np.asarray(mapped, float))
        outside = values[~np.isfinite(mapped) & ~np.isnan(values)]
        if outside.size:
            raise ValueError(
                f"transform={self.name!r} is not defined for {outside.size:,} of the values, such "
                f"as {outside.min():g}. {self.remedy}"
            )
        return mapped

    def _apply_by_step(self, values: Floats) -> Floats:
        mapped = np.full(values.shape, np.nan)
        for step in np.ndindex(values.shape[:-1]):
            present = ~np.isnan(values[step])
            if present.any():
                result: Floats = np.ma.filled(
                    np.ma.asarray(self.function(values[step][present]), float), np.nan
                )
                if result.shape != (present.sum(),):
                    raise ValueError(
                        f"transform={self.name!r} returned the shape {result.shape}. It must "
                        "return one number for each value of the array that it is given."
                    )
                mapped[step][present] = result
        return mapped


def _normal_scores(values: Floats) -> Floats:
    from scipy.special import ndtri

    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ndtri((np.cumsum(counts) - counts / 2) / values.size)[inverse]


_FOR_LOGARITHMS = "For zeros use 'log1p'; for negative values 'normal_score'."
_FOR_NEGATIVES = "Mask the negative values, or use 'normal_score'."
_NAMED = {
    transform.name: transform
    for transform in (
        Transform("log", np.log, remedy=_FOR_LOGARITHMS),
        Transform("log10", np.log10, remedy=_FOR_LOGARITHMS),
        Transform("log1p", np.log1p, remedy=_FOR_NEGATIVES),
        Transform("sqrt", np.sqrt, remedy=_FOR_NEGATIVES),
        Transform("normal_score", _normal_scores, by_value=False),
    )
}


def resolve_transform(given: TransformLike | None) -> Transform | None:
    if given is None:
        return None
    if isinstance(given, str):
        if given not in _NAMED:
            raise ValueError(f"Unknown transform {given!r}. {suggestion(given, _NAMED)}")
        return _NAMED[given]
    if not callable(given):
        raise TypeError(f"transform={given!r} is neither a name, such as 'log', nor a function.")
    name = getattr(given, "__name__", type(given).__name__).strip("<>")
    return Transform(name, given, by_value=isinstance(given, np.ufunc))


@dataclass(frozen=True, eq=False)
class Indicators:
    """The values as 1 or 0, for each of some thresholds or categories.

    Each of the ``levels`` is a step, along the first dimension of steps. The values are compared a
    block at a time, so that all indicators never exist at once.
    """

    #: Thresholds, or the codes of categories.
    levels: Floats
    categorical: bool

    def apply(self, values: Floats, positions: Integers, stored_as: np.dtype) -> Floats:
        """Compare values (..., sites) with the levels at ``positions`` (...). NaN stays NaN."""
        levels = self.rounded(stored_as)[positions, None]
        holds = values == levels if self.categorical else values <= levels
        return np.where(np.isnan(values), np.nan, holds)

    def rounded(self, stored_as: np.dtype) -> Floats:
        """The levels in the values' precision. Otherwise a float32 of 0.1 would be above 0.1."""
        with np.errstate(over="ignore"):
            return self.levels.astype(stored_as if stored_as.kind == "f" else float).astype(float)
