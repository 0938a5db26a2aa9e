"""Fits that a pipeline `Job` makes from the sites, for each region and step.

A job's arrays are floats of fixed shapes, so text travels as its number in a known list.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from xvario._arrays import MaybeLazy
from xvario._fitting.dataset import FitVariables
from xvario._fitting.steps import STATUSES, TOO_FEW_PAIRS, Table, warn_of_statuses
from xvario._methods.results import Result
from xvario._pipeline.jobs import Arrays, Shapes


def job_shapes(variables: FitVariables) -> Shapes:
    """Return the `Job.shapes` of a job whose `start` returns `job_arrays`."""
    sizes = variables.sizes
    return {name: tuple(sizes[dim] for dim in dims) for name, dims in variables.dims.items()}


def job_arrays(variables: FitVariables, tables: Sequence[Table]) -> Arrays:
    """Turn the table of each model into floats. Text is numbered from 1."""
    arrays = {name: variables.gather(name, tables) for name in variables.dims}
    for name, words in _vocabularies(variables).items():
        arrays[name] = (arrays[name][..., None] == np.array(words)).argmax(axis=-1) + 1.0
    return arrays


def job_dataset(
    variables: FitVariables,
    result: Result,
    arrays: Mapping[str, MaybeLazy],
    dims: Sequence[Hashable] = ("region",),
) -> xr.Dataset:
    """Label what `Study.run` returned, lazily if it is lazy, and warn of statuses if it is not.

    ``result`` is of kind "fit". Its variables, coordinates and attributes go into the Dataset.
    ``dims`` are the axes that the arrays have between the kept steps and their own.
    """
    labelled = {
        name: xr.Variable(*result.arranged(arrays[name], [*dims, *own]))
        for name, own in variables.dims.items()
    }
    # The pipeline starts no job on a region without sites, and leaves zeros for it.
    started, words = labelled["status"] > 0, _vocabularies(variables)
    decoded = {
        name: _as_text(each, words[name], variables.dtype(name))
        if name in words
        else each.where(started)
        for name, each in labelled.items()
    }
    if decoded["status"].chunks is None:
        warn_of_statuses(decoded["status"].values)
    frame = result.dataset()
    variables.refuse_clashes({*frame.dims, *frame.coords} - {"length_units"})
    coords = {name: each.variable for name, each in frame.coords.items()}
    fit = variables.dataset(decoded, coords, frame.attrs, result.units_of(2))
    return fit.assign({name: each.variable for name, each in frame.data_vars.items()})


def _vocabularies(variables: FitVariables) -> dict[str, list[str]]:
    """Return the words that each text can be. The first is that of a region without sites."""
    return {
        "status": [TOO_FEW_PAIRS, *STATUSES],
        "model_name": [form.name for form in variables.forms],
        "model_metric": [form.metric for form in variables.forms],
    }


def _as_text(numbers: xr.Variable, words: list[str], dtype: np.dtype) -> xr.Variable:
    look_up = np.array([words[0], *words], dtype=dtype).take
    return xr.apply_ufunc(look_up, numbers.astype(int), dask="parallelized", output_dtypes=[dtype])
