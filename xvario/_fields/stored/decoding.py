"""The numbers that a variable stands for: unpacked, and NaN where it declares them missing."""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xvario._arrays import Array, MaybeLazy
from xvario._fields.stored.staleness import Verdict, judge
from xvario._fields.stored.storage import ATTRIBUTES, Storage, storage_of

_SAMPLED_VALUES = 200_000
_SAMPLED_CHUNKS, _VALUES_HELD = 16, 4_000_000


def decoded(variable: xr.Variable, name: Hashable) -> xr.Variable:
    """The variable with all that it declares applied, once. A lazy one stays lazy."""
    declares = variable.encoding or not ATTRIBUTES.isdisjoint(variable.attrs)
    if variable.dtype.kind not in "iuf" or not declares:
        return variable
    storage = storage_of(variable)
    if not storage.needs_decoding:
        return variable
    subject = "The array" if name is None else repr(name)
    if variable.chunks:
        data = _decode_lazily(variable.data, storage, subject)
    else:
        data = variable.values
        sample = _sample(data, data.size) if storage.is_in_doubt(data.dtype) else data[:0].ravel()
        data = _decode(data, storage, judge(storage, subject, sample))
    attrs = {key: value for key, value in variable.attrs.items() if key not in ATTRIBUTES}
    return xr.Variable(variable.dims, data, attrs, fastpath=True)


def _decode(values: Array, storage: Storage, verdict: Verdict) -> Array:
    values = storage.as_unsigned(values)
    missing = storage.holding(values, verdict.codes)
    if verdict.limits is not None:
        missing |= (values < verdict.limits[0]) | (values > verdict.limits[1])
    if verdict.unpack or missing.any():
        values = np.where(missing, np.nan, values.astype(np.result_type(values, np.float32)))
    return storage.unpack(values) if verdict.unpack else values


def _decode_lazily(data: MaybeLazy, storage: Storage, subject: str) -> MaybeLazy:
    """One verdict holds for all chunks, so that the chunks change no result.

    It rests on a few chunks of a large array, since dask holds those in memory until it is known.
    """
    import dask

    chunks = (
        data.to_delayed(optimize_graph=False).ravel() if storage.is_in_doubt(data.dtype) else []
    )
    stride = max(min(math.ceil(len(chunks) / _SAMPLED_CHUNKS), data.size // _VALUES_HELD), 1)
    samples = [dask.delayed(_sample)(chunk, data.size // stride) for chunk in chunks[::stride]]
    sample = dask.delayed(np.concatenate)([np.zeros(0, data.dtype), *samples])
    verdict = dask.delayed(partial(judge, storage, subject))(sample)

    def decode(values: Array, verdict: Verdict) -> Array:
        if stride > 1 and verdict.provisional:
            verdict = judge(storage, subject, _sample(values, values.size))
        return np.asarray(_decode(values, storage, verdict), float)

    return data.map_blocks(decode, verdict, meta=np.empty((0,) * data.ndim))


def _sample(values: Array, among: int) -> Array:
    """A share of the values in proportion to ``among``, and the two extremes if it is not all."""
    flat = np.asarray(values).ravel()
    if among <= _SAMPLED_VALUES or not flat.size:
        return flat
    chosen = np.random.default_rng(0).integers(flat.size, size=flat.size * _SAMPLED_VALUES // among)
    return np.append(flat[chosen], [np.fmin.reduce(flat), np.fmax.reduce(flat)])
