"""The numbers that a variable stands for: unpacked, and NaN where it declares them missing.

Arithmetic in xarray keeps the attributes and drops the encoding. So an encoding shows that the
values are still the file's, and then they are masked and unpacked as netCDF4 does it. Without one,
the values themselves must show whether an attribute still holds, and a guess comes with a warning.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xvario._arrays import Array, Mask
from xvario._fields.nodata import displaced_code
from xvario._fields.storage import ATTRIBUTES, DEFAULT_FILL, Storage, storage_of
from xvario._messages import warn

#: More distinct values than this are measurements, not flags for water, cloud and the like.
_MOST_FLAGS = 20


def decoded(variable: xr.Variable, name: Hashable) -> xr.Variable:
    """The variable with all that it declares applied, once. A lazy one stays lazy."""
    declares = variable.encoding or not ATTRIBUTES.isdisjoint(variable.attrs)
    if variable.dtype.kind not in "iuf" or not declares:
        return variable
    storage = storage_of(variable)
    if not storage.needs_decoding:
        return variable
    decoder = _Decoder("The array" if name is None else repr(name), storage)
    data: Any = variable.data if variable.chunks else variable.values
    signs = _signs_of_arithmetic(data) if decoder.needs_signs(data.dtype) else ()
    if variable.chunks:
        data = data.map_blocks(decoder.decode_chunk, *signs, meta=np.empty((0,) * data.ndim))
    else:
        data = decoder.decode(data, *signs)
    attrs = {key: value for key, value in variable.attrs.items() if key not in ATTRIBUTES}
    return xr.Variable(variable.dims, data, attrs, fastpath=True)


def _signs_of_arithmetic(data: Any) -> tuple[Any, Any]:
    """Whether any value has a fraction, and whether all are 0 or 1, as after a comparison."""
    if not isinstance(data, np.ndarray):
        from dask.graph_manipulation import clone

        # A pass of its own, or dask would hold every chunk in memory until the answer is known.
        data = clone(data)
    return (data > np.floor(data)).any(), ((data == 0) | (data == 1) | (data != data)).all()


@dataclass(frozen=True)
class _Decoder:
    subject: str
    storage: Storage

    def needs_signs(self, dtype: np.dtype[np.generic]) -> bool:
        storage = self.storage
        if storage.from_file:
            # Arithmetic in place, as in ``raster *= scale``, keeps the encoding.
            return storage.packed and storage.dtype.kind != dtype.kind == "f"
        return storage.packed or any(code in (0, 1) for _, code in storage.codes)

    def decode_chunk(self, values: Array, *signs: bool) -> Array:
        return np.asarray(self.decode(values, *signs), float)

    def decode(self, values: Array, fractional: bool = False, indicator: bool = False) -> Array:
        storage = self.storage
        if indicator and not storage.from_file:
            self._doubt_indicator()
            return values
        if storage.unsigned and values.dtype.kind == "i":
            values = values.view(values.dtype.str.replace("i", "u"))
        missing = self._coded(values)
        if storage.limits is not None:
            missing |= self._invalid(values, missing, fractional and storage.packed)
        if storage.packed or missing.any():
            values = np.where(missing, np.nan, values.astype(np.result_type(values, np.float32)))
        if storage.packed and fractional:
            self._doubt_unpacked(values)
        return storage.unpack(values) if storage.packed and not fractional else values

    def _coded(self, values: Array) -> Mask:
        storage, missing = self.storage, np.zeros(values.shape, bool)
        for attribute, code in storage.codes:
            held, rounding = storage.as_held(code, values.dtype), self._rounding(values)
            found = np.abs(values - held) <= rounding if rounding else values == held
            missing |= found
            if attribute == DEFAULT_FILL and storage.dtype.itemsize == 1 and found.any():
                warn(
                    f"{self.subject} holds bytes and has no _FillValue, so {code} is taken as "
                    "missing, as netCDF4 takes it. If it is a value, convert with astype(float)."
                )
        if not storage.from_file:
            self._doubt_codes(values, missing)
        return missing

    def _rounding(self, values: Array) -> float:
        """How far xarray's unpacking may have left an integer from where ours puts it."""
        storage = self.storage
        unpacked = not storage.packed and (storage.scale, storage.offset) != (1, 0)
        if not (unpacked and storage.dtype.kind in "iu" and values.dtype.kind == "f"):
            return 0.0
        step = abs(float(storage.scale))
        largest = step * 2.0 ** (8 * storage.dtype.itemsize) + abs(float(storage.offset))
        return min(4 * float(np.finfo(values.dtype).eps) * largest, step / 2)

    def _invalid(self, values: Array, coded: Mask, unpacked_by_user: bool) -> Mask:
        """The values outside the valid range, if that range is known to be theirs."""
        storage = self.storage
        outside = self._outside(values, unpacked_by_user) & ~coded
        if storage.zeroed and (~outside & (values == storage.as_held(0, values.dtype))).any():
            warn(
                f"GDAL has made 0 of any values of {self.subject} outside its valid_range, and "
                "they cannot be told from true zeros. Open the file with xarray.open_dataset."
            )
        if not outside.any():
            return outside
        strays = np.unique(values[outside])
        stored = strays if storage.packed else (strays - storage.offset) / storage.scale
        rounding = self._rounding(values) / abs(storage.scale)
        whole = bool((np.abs(stored - np.rint(stored)) <= rounding).all())
        flags = strays.size == 1 or (whole and strays.size <= _MOST_FLAGS)
        share = outside.sum() / np.count_nonzero((values == values) & ~coded)
        theirs = (
            (storage.from_file or values.dtype.kind in "iu")
            and (whole or storage.dtype.kind == "f")
            and (flags or share < 1)
            and not storage.limits_unpacked
        )
        if not theirs or (share > 0.9 and not flags):
            self._warn_of_range(strays, theirs)
        return outside & theirs

    def _outside(self, values: Array, unpacked_by_user: bool) -> Mask:
        storage, rounding = self.storage, self._rounding(values)
        assert storage.limits is not None
        held_packed = storage.packed and not unpacked_by_user
        if storage.limits_unpacked:
            values = storage.unpack(values.astype(float)) if held_packed else values
            low, high = storage.limits
            rounding = abs(storage.scale)
        else:
            limits = storage.as_held(storage.limits, values.dtype)
            limits = storage.unpack(limits) if unpacked_by_user else limits
            low, high = limits[::-1] if storage.scale < 0 and not held_packed else limits
        return (values < low - rounding) | (values > high + rounding)

    def _warn_of_range(self, strays: Array, masked: bool) -> None:
        found = (
            f"{self.subject} has values from {strays[0]:g} to {strays[-1]:g} that lie outside its "
            "valid_range (or valid_min and valid_max)."
        )
        if masked:
            warn(f"{found} They are most of it, and are left out. To keep them, delete that.")
        else:
            warn(
                f"{found} They are kept, since that range may be in other units than they are. If "
                "they are flags, mask them with where(); if not, delete that attribute."
            )

    def _doubt_indicator(self) -> None:
        for attribute, code in self.storage.codes:
            if code in (0, 1):
                warn(
                    f"{self.subject} holds only 0 and 1, as a comparison gives, so its attribute "
                    f"{attribute}={code:g} is not applied, and cells that were missing count as "
                    "values. Mask them with where(), and delete the attribute."
                )
                return

    def _doubt_codes(self, values: Array, coded: Mask) -> None:
        """Arithmetic on unmasked values moves their code, or makes true values equal to it."""
        declared = [each for each in self.storage.codes if each[0] != DEFAULT_FILL]
        if not declared:
            return
        (attribute, code), rest = declared[0], values[~coded & (values == values)]
        if coded.any() and rest.size and rest.min() < code < rest.max():
            warn(
                f"{self.subject} has {attribute}={code:g} amid its values, and cells equal to it "
                "are left out. If arithmetic made them so, delete the attribute."
            )
        elif not coded.any() and (moved := displaced_code(rest)) is not None:
            warn(
                f"{self.subject} has {attribute}={code:g}, which no cell holds, but many hold "
                f"{moved:g}, far from the rest. If arithmetic changed the code into that, mask "
                "the values first, as open_rasterio(masked=True) does."
            )

    def _doubt_unpacked(self, values: Array) -> None:
        """Unpacked values differ by multiples of the scale, which means of packed ones do not."""
        known = values[np.isfinite(values)]
        if not known.size:
            return
        scale = abs(float(self.storage.scale))
        steps = (known.astype(float) - known.min()) / scale
        rounding = 1e-3 + 4 * np.finfo(known.dtype).eps * np.abs(known).max() / scale
        on_steps = np.abs(steps - np.rint(steps)).max() <= rounding
        if not on_steps or (steps.max() > 2**16 and np.gcd.reduce(np.rint(steps).astype(int)) > 1):
            warn(
                f"{self.subject} has scale_factor={scale:g}, which is not applied, since packed "
                "values are whole numbers and these are not. If they are means of packed values, "
                "multiply them by it. Then delete the attribute."
            )
