"""From raw arrays to the values that count: gaps, repeated cells and the sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._fields.nodata import undeclared_code
from xvario._messages import Notes
from xvario._pipeline.study import Study


class Block(NamedTuple):
    """Some steps of the input: (steps, pooled steps, sites), with length 1 where it is the same."""

    values: tuple[Array, ...]
    weights: Array | None
    covariates: tuple[Array, ...]
    recorded: Array | None
    #: The flat number of each step: (steps, pooled steps).
    steps: Integers


def clean(study: Study, block: Block, notes: Notes) -> Block:
    """A copy in float64, with NaN at each site that lacks a value, place, weight or covariate."""
    shape = (*block.steps.shape, study.sites.size)
    values = [_finite_copy(each, shape, notes, "values") for each in block.values]
    for each in values:
        if (code := undeclared_code(each)) is not None:
            notes.add(
                "Some values are {}, which looks like a code for missing data but is used as a "
                "number. If it is one, make those values NaN, or read the file with nodata=.",
                f"{code:g}",
            )
    weights = None if block.weights is None else _weights(block.weights, shape, notes)
    covariates = [_covariate(each, shape, notes) for each in block.covariates]
    others = [*([] if weights is None else [weights]), *covariates, *(values if values[1:] else [])]
    unplaced = (
        [] if np.isfinite(study.sites.x.sum() + study.sites.y.sum()) else [~study.sites.located()]
    )
    for lacking in [*map(pd.isna, others), *unplaced]:
        for each in values:
            np.copyto(each, np.nan, where=lacking)
    if study.twins:
        _merge_twins(study, values, weights, covariates)
    if weights is not None:
        np.nan_to_num(weights, copy=False)
    return block._replace(values=tuple(values), weights=weights, covariates=tuple(covariates))


def unsampled(study: Study, values: Floats) -> Mask:
    """The sites to leave out so that each step keeps ``study.sample`` of those with a value."""
    if study.regions:
        values = np.where(study.region_numbers() < 0, np.nan, values)
    left_out = np.zeros(values.shape, bool)
    for step in np.ndindex(values.shape[:-1]):
        order = study.sites.in_fixed_order(values[step])
        left_out[step][np.random.default_rng(study.seed).permutation(order)[study.sample :]] = True
    return left_out


def _finite_copy(array: Array, shape: tuple[int, ...], notes: Notes, subject: str) -> Floats:
    copy = np.empty(shape)
    copy[...] = np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else array
    if (infinite := np.isinf(copy)).any():
        notes.add("Some {} are infinite, and are taken as missing.", subject)
        copy[infinite] = np.nan
    return copy


def _weights(array: Array, shape: tuple[int, ...], notes: Notes) -> Floats:
    weights = _finite_copy(array, shape, notes, "weights")
    if (weights < 0).any():
        raise ValueError(f"A weight is {np.nanmin(weights):g}. Give weights of 0 or more.")
    if (largest := np.fmax.reduce(weights, axis=None)) == 0:
        notes.add("All weights are 0, so the result is NaN. Give some sites a weight above 0.")
    elif largest > 1e100 or largest < 1e-100:
        raise ValueError(
            f"The largest weight is {largest:g}, too far from 1 to multiply. Rescale them."
        )
    return weights


def _covariate(array: Array, shape: tuple[int, ...], notes: Notes) -> Array:
    shape = (1, 1, shape[2]) if array.shape[:2] == (1, 1) else shape
    if array.dtype.kind in "biuf":
        return _finite_copy(array, shape, notes, "covariates")
    return np.broadcast_to(array, shape)


def _merge_twins(
    study: Study, values: list[Floats], weights: Floats | None, covariates: list[Array]
) -> None:
    assert study.twins is not None
    if weights is not None and study.area_weights:
        weights[..., study.twins.extra[study.twins.copies]] = 0
        study.twins.add_up(np.nan_to_num(weights, copy=False))
    elif weights is not None:
        study.twins.average(weights)
    for each in [*values, *(covariate for covariate in covariates if covariate.dtype.kind == "f")]:
        study.twins.average(each)
