"""Choosing the fit that suits a kind of result."""

from collections.abc import Mapping

import xarray as xr

from xvario._fitting import variogram
from xvario._fitting.arguments import ModelArgument
from xvario._fitting.dataset import kind_of
from xvario._fitting.space_time import fit as space_time
from xvario._fitting.space_time import margins


def fit(
    data: object,
    model: ModelArgument,
    weighting: str,
    fixed: Mapping[str, object] | None,
    anisotropy: object,
    metric: str | None,
) -> xr.Dataset:
    if kind_of(data) == margins.KIND:
        result = space_time.checked_result(data)
        if margins.has_both_lags(result):
            return space_time.fit(result, model, weighting, fixed, anisotropy, metric)
        data = margins.as_variogram(result)
    return variogram.fit(data, model, weighting, fixed, anisotropy, metric)
