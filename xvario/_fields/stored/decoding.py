"""The numbers that a variable stands for: unpacked, and NaN where it declares them missing.

Arithmetic in xarray keeps the attributes and drops the encoding. So an encoding shows that the
values are still the file's, and then they are masked and unpacked as netCDF4 does it. Without one,
the values themselves must show whether an attribute holds, and a guess comes with a warning.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from xvario._arrays import Array, Floats, MaybeLazy
from xvario._fields.stored.nodata import displaced_code
from xvario._fields.stored.storage import ATTRIBUTES, DEFAULT_FILL, Storage
from xvario._messages import warn

_SAMPLED_VALUES = 200_000
_SAMPLED_CHUNKS, _VALUES_HELD = 16, 4_000_000
#: More distinct values than this are measurements, not flags for water, cloud and the like.
_MOST_FLAGS = 20


@dataclass(frozen=True)
class _Verdict:
    """What to do with the values. Codes and limits are as they stand among those values."""

    codes: list[float] = field(default_factory=list)
    limits: tuple[float, float] | None = None
    unpack: bool = False
    #: Whether the sample showed too little, so that the values it missed need a look of their own.
    provisional: bool = False


def decoded(variable: xr.Variable, name: Hashable) -> xr.Variable:
    """The variable with all that it declares applied, once. A lazy one stays lazy."""
    declares = variable.encoding or not ATTRIBUTES.isdisjoint(variable.attrs)
    if variable.dtype.kind not in "iuf" or not declares:
        return variable
    storage = Storage(variable)
    if not storage.needs_decoding:
        return variable
    subject = "The array" if name is None else repr(name)
    if variable.chunks:
        data = _decode_lazily(variable.data, storage, subject)
    else:
        data = variable.values
        sample = _sample(data, data.size) if storage.is_in_doubt(data.dtype) else data[:0].ravel()
        data = _decode(data, storage, _judge(storage, subject, sample))
    attrs = {key: value for key, value in variable.attrs.items() if key not in ATTRIBUTES}
    return xr.Variable(variable.dims, data, attrs, fastpath=True)


def _decode(values: Array, storage: Storage, verdict: _Verdict) -> Array:
    values = storage.as_unsigned(values)
    missing = storage.holding(values, verdict.codes)
    if verdict.limits is not None:
        missing |= (values < verdict.limits[0]) | (values > verdict.limits[1])
    if verdict.unpack or missing.any():
        values = np.where(missing, np.nan, values.astype(np.result_type(values, np.float32)))
    return storage.unpack(values) if verdict.unpack else values


def _decode_lazily(data: MaybeLazy, storage: Storage, subject: str) -> MaybeLazy:
    """Decode a dask array by one verdict, so that its chunks change no result.

    The verdict rests on a few chunks of a large array, since dask holds those until it is known.
    """
    import dask

    chunks = (
        data.to_delayed(optimize_graph=False).ravel() if storage.is_in_doubt(data.dtype) else []
    )
    stride = max(min(math.ceil(len(chunks) / _SAMPLED_CHUNKS), data.size // _VALUES_HELD), 1)
    samples = [dask.delayed(_sample)(chunk, data.size // stride) for chunk in chunks[::stride]]
    sample = dask.delayed(np.concatenate)([np.zeros(0, data.dtype), *samples])
    verdict = dask.delayed(partial(_judge, storage, subject))(sample)

    def decode(values: Array, verdict: _Verdict) -> Array:
        if stride > 1 and verdict.provisional:
            verdict = _judge(storage, subject, _sample(values, values.size))
        return np.asarray(_decode(values, storage, verdict), float)

    return data.map_blocks(decode, verdict, meta=np.empty((0,) * data.ndim))


def _sample(values: Array, among: int) -> Array:
    """A share of the values in proportion to ``among``, and the two extremes if it is not all."""
    flat = np.asarray(values).ravel()
    if among <= _SAMPLED_VALUES or not flat.size:
        return flat
    chosen = np.random.default_rng(0).integers(flat.size, size=flat.size * _SAMPLED_VALUES // among)
    return np.append(flat[chosen], [np.fmin.reduce(flat), np.fmax.reduce(flat)])


def _judge(storage: Storage, subject: str, sample: Array) -> _Verdict:
    """Decide from a ``sample`` of the values, which is empty where there is no doubt."""
    values = storage.as_unsigned(sample[sample == sample])
    if not storage.from_file and values.size and np.isin(values, (0, 1)).all():
        _doubt_indicator(storage, subject)
        return _Verdict()
    unpack = storage.packed and _are_packed(storage, subject, values)
    by_user = storage.packed and not unpack
    codes = [storage.as_held(code, values.dtype, by_user).item() for _, code in storage.codes]
    coded = storage.holding(values, codes)
    _doubt_codes(storage, subject, values[~coded], values[coded])
    if storage.limits is None:
        return _Verdict(codes, None, unpack, provisional=not values.size)
    limits = _limits(storage, values, by_user)
    holds = _range_holds(storage, subject, values[~coded], limits, by_user)
    unseen = not (holds or storage.packed or ((values < limits[0]) | (values > limits[1])).any())
    return _Verdict(codes, limits if holds else None, unpack, unseen or not values.size)


def _are_packed(storage: Storage, subject: str, values: Array) -> bool:
    """Tell by their steps: whole numbers if packed, and multiples of the scale if unpacked."""
    known = np.unique(values[np.isfinite(values)])
    if storage.dtype.kind == values.dtype.kind and storage.from_file:
        return True
    if values.dtype.kind != "f" or known.size < 2:
        return not (known % 1).any()
    scale, spread = abs(float(storage.scale)), float(known[-1] - known[0])
    steps = _common_step(known, scale)
    doubt = f"{subject} has scale_factor={scale:g}, which is"
    if _common_step(known, 1.0) and not (scale > 1 and steps and known.size > 3):
        if spread < 256 and spread * scale < 0.05 and not storage.from_file:
            warn(
                f"{doubt} applied, though its values span only {spread:g}. If they are classes or "
                "were unpacked already, delete that attribute."
            )
        return True
    if not steps or (spread > 2**16 * scale and steps * scale >= 0.2):
        warn(
            f"{doubt} not applied, since packed values are whole numbers and these are not. If "
            "they are means of packed values, multiply them by it. Then delete the attribute."
        )
    return False


def _common_step(distinct: Floats, unit: float) -> int:
    """The most units that all the differences are multiples of; 0 if they are not even of one."""
    steps = (distinct.astype(float) - float(distinct[0])) / unit
    # Values may have been float32 at some point of the arithmetic.
    rounding = min(4e-7 * float(np.abs(distinct).max()) / unit + 1e-3, 0.5)
    whole = np.abs(steps - np.rint(steps)).max() <= rounding and steps[-1] < 2**62
    return int(np.gcd.reduce(np.rint(steps).astype(np.int64))) if whole else 0


def _limits(storage: Storage, values: Array, by_user: bool) -> tuple[float, float]:
    """The valid range as it stands among the values, widened by their rounding."""
    assert storage.limits is not None
    held_packed, rounding = storage.packed and not by_user, storage.rounding(values.dtype)
    if not storage.limits_unpacked:
        limits = storage.as_held(storage.limits, values.dtype, by_user)
        reverse = storage.scale < 0 and not held_packed
    elif held_packed:
        limits, rounding = (storage.limits - storage.offset) / storage.scale, 1.0
        reverse = storage.scale < 0
    else:
        limits, rounding, reverse = storage.limits, abs(float(storage.scale)), False
    low, high = limits[::-1] if reverse else limits
    return float(low) - rounding, float(high) + rounding


def _range_holds(
    storage: Storage, subject: str, values: Array, limits: tuple[float, float], by_user: bool
) -> bool:
    """Whether to mask what lies outside the limits. ``by_user`` says that the user unpacked it."""
    may_hold = not storage.limits_unpacked and (storage.from_file or values.dtype.kind in "iu")
    outside = (values < limits[0]) | (values > limits[1])
    if storage.zeroed and (values[~outside] == storage.as_held(0, values.dtype, by_user)).any():
        warn(
            f"GDAL has made 0 of any values of {subject} outside its valid_range, and they cannot "
            "be told from true zeros. Open the file with xarray.open_dataset."
        )
    if not outside.any():
        return may_hold
    strays = np.unique(values[outside])
    stored = strays if storage.packed and not by_user else (strays - storage.offset) / storage.scale
    rounding = storage.rounding(values.dtype) / abs(storage.scale)
    whole = bool((np.abs(stored - np.rint(stored)) <= rounding).all())
    if may_hold and (whole or storage.dtype.kind == "f"):
        if strays.size == 1 or (whole and strays.size <= _MOST_FLAGS):
            return True
        if storage.from_file and not outside.all():
            _doubt_cut(subject, values[~outside], strays, outside.mean())
            return True
    warn(
        f"{subject} has values from {strays[0]:g} to {strays[-1]:g} that lie outside its "
        "valid_range (or valid_min and valid_max). They are kept, since that range may be in other "
        "units than they are. If they are flags, mask them with where(); if not, delete it."
    )
    return False


def _doubt_cut(subject: str, inside: Array, strays: Array, share: float) -> None:
    """Warn if the values outside the limits run on from those inside, and so are no flags."""
    low, high = float(inside.min()), float(inside.max())
    gap = np.maximum(low - strays.astype(float), strays - high).min()
    if strays.size > _MOST_FLAGS and (share > 0.9 or (share > 0.05 and gap < (high - low) / 10)):
        warn(
            f"{share:.0%} of {subject} is outside its valid_range (or valid_min and valid_max), "
            "and is left out, though it looks like the rest. If the values were converted since "
            "that range was set, delete it."
        )


def _doubt_indicator(storage: Storage, subject: str) -> None:
    for attribute, code in [each for each in storage.codes if each[1] in (0, 1)][:1]:
        warn(
            f"{subject} holds only 0 and 1, as a comparison gives, so its attribute "
            f"{attribute}={code:g} is not applied, and cells that were missing count as values. "
            "Mask them with where(), and delete the attribute."
        )


def _doubt_codes(storage: Storage, subject: str, rest: Array, coded: Array) -> None:
    """Warn if arithmetic on unmasked values has moved their code, or made true values equal it."""
    if not storage.codes:
        return
    attribute, code = storage.codes[0]
    if attribute == DEFAULT_FILL:
        if coded.size and storage.dtype.itemsize == 1:
            warn(
                f"{subject} holds bytes and has no _FillValue, so {code} is taken as missing, as "
                "netCDF4 takes it. If it is a value, convert with astype(float)."
            )
    elif storage.from_file or not rest.size:
        return
    elif coded.size and rest.min() < coded[0] < rest.max():
        warn(
            f"{subject} has {attribute}={code:g} amid its values, and cells equal to it are left "
            "out. If arithmetic made them so, delete the attribute."
        )
    elif not coded.size and (moved := displaced_code(rest)) is not None:
        warn(
            f"{subject} has {attribute}={code:g}, which no cell holds, but many hold {moved:g}, "
            "far from the rest. If arithmetic changed the code into that, mask the values first, "
            "as open_rasterio(masked=True) does."
        )
