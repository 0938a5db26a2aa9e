"""A space-time model as a curve: along the distance at one time lag, or the other way round."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xvario._plot.labels import length_units
from xvario._space.units import duration_unit
from xvario.models import Model, SpaceTimeModel
from xvario.models._model import Structure


class Section(Model):
    """The curve of a space-time model that goes with one series of a result.

    It has no structures, and so no nugget, sill or range to mark.
    """

    whole: SpaceTimeModel
    _along_time: bool
    _held: float

    def __init__(self, whole: SpaceTimeModel, series: xr.Dataset) -> None:
        along_time = runs_along_time(series)
        names = ("space_distance", "space_lag") if along_time else ("time_distance", "time_lag")
        known = (series[name].values for name in names if name in series.variables)
        held = next((np.nanmean(each) for each in known if np.isfinite(each).any()), 0.0)
        vars(self).update(whole=whole, _along_time=along_time, _held=held)

    @property
    def structures(self) -> tuple[Structure, ...]:
        return ()

    def __call__(
        self, h: ArrayLike, azimuth: ArrayLike | None = None, dip: ArrayLike | None = None
    ) -> Any:
        return self.whole(self._held, h) if self._along_time else self.whole(h, self._held)


def runs_along_time(series: xr.Dataset) -> bool:
    """Whether the lags are times: those of a margin in time, or of a plain series."""
    return "space_lag" in series.coords or bool(duration_unit(length_units(series)))
