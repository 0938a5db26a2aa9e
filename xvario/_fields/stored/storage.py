"""What a variable's attributes and encoding declare about the way its numbers are stored."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xvario._arrays import Array, Floats, Mask

_CODES = ("_FillValue", "missing_value", "nodata")
_PACKING = ("scale_factor", "add_offset")
_LIMITS = ("valid_range", "valid_min", "valid_max")
ATTRIBUTES = frozenset({*_CODES, *_PACKING, *_LIMITS, "_Unsigned"})
#: What NetCDF leaves in a cell that was never written.
_UNWRITTEN = {
    **{f"i{size}": 1 - 2 ** (8 * size - 1) for size in (1, 2, 4)},
    **{f"u{size}": 2 ** (8 * size) - 1 for size in (1, 2, 4)},
    **{"i8": 2 - 2**63, "u8": 2**64 - 2, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36},
}
DEFAULT_FILL = "NetCDF's default fill value"


class Storage:
    """How a variable is stored. Codes and limits are the file's numbers, before any unpacking."""

    def __init__(self, variable: xr.Variable) -> None:
        attrs, encoding = variable.attrs, variable.encoding
        declared, by_gdal = {**encoding, **attrs}, "rasterio_dtype" in encoding
        #: Whether the variable has an encoding, which arithmetic would have dropped.
        self.from_file = "dtype" in encoding or by_gdal
        self.dtype = dtype = np.dtype(encoding.get("dtype", variable.dtype))
        #: Whether signed integers stand for unsigned ones.
        self.unsigned = dtype.kind == "i" and str(declared.get("_Unsigned")).lower() == "true"
        # xarray moves the packing into the encoding when it applies it.
        pending = bool(attrs.keys() & _PACKING)
        self.scale, self.offset = _packing(attrs if pending else encoding)
        #: Whether the scale and offset change anything, and xarray has not applied them.
        self.packed = pending and (self.scale, self.offset) != (1, 0)
        #: The numbers that stand for a missing value and may still be there, with their attributes.
        self.codes = _codes(variable, dtype)
        netcdf = not (by_gdal or "chunks" in encoding) if self.from_file else self.packed
        if netcdf and not self.unsigned and _lacks_fill_value(declared, dtype):
            self.codes.append((DEFAULT_FILL, _UNWRITTEN[dtype.str[1:]]))
        self.limits = _limits(attrs)
        self.limits_unpacked = self._are_unpacked(attrs, by_gdal)
        #: GDAL silently reads NetCDF bytes outside the limits as 0 if they have no fill value.
        self.zeroed = (
            by_gdal and ".nc" in str(encoding.get("source")) and "_FillValue" not in declared
        )

    @property
    def needs_decoding(self) -> bool:
        return bool(self.codes) or self.packed or self.unsigned or self.limits is not None

    def is_in_doubt(self, held: np.dtype[Any]) -> bool:
        """Whether the values, which are of type ``held``, must show what still holds for them."""
        # Arithmetic in place, as in ``raster *= scale``, keeps the encoding.
        changed = self.packed and self.dtype.kind != held.kind
        guessed = self.dtype.itemsize == 1 and any(name == DEFAULT_FILL for name, _ in self.codes)
        return not self.from_file or self.limits is not None or changed or guessed

    def unpack(self, stored: Array) -> Array:
        return stored * self.scale + self.offset

    def as_unsigned(self, values: Array) -> Array:
        signed = self.unsigned and values.dtype.kind == "i"
        return values.view(values.dtype.str.replace("i", "u")) if signed else values

    def as_held(self, stored: Array | float, dtype: np.dtype[Any], by_user: bool) -> Array:
        """Numbers of the file as they stand among values that may have been unpacked."""
        stored = np.asarray(stored)
        if self.unsigned:
            stored = np.where(stored < 0, stored + 2.0 ** (8 * self.dtype.itemsize), stored)
        with np.errstate(over="ignore"):
            for kind in self.dtype, dtype:
                stored = stored.astype(kind) if kind.kind == "f" else stored
            return stored if self.packed and not by_user else np.asarray(self.unpack(stored))

    def rounding(self, held: np.dtype[Any]) -> float:
        """How far another's unpacking may have left an integer from where ours puts it."""
        if held.kind != "f" or (self.scale, self.offset) == (1, 0):
            return 0.0
        if self.dtype.kind == "f" and self.from_file:
            return 0.0
        step = abs(float(self.scale))
        largest = step * 2.0 ** (8 * min(self.dtype.itemsize, 4)) + abs(float(self.offset))
        return min(4 * float(np.finfo(held).eps) * largest, step / 2, 0.5)

    def holding(self, values: Array, codes: list[float]) -> Mask:
        """Which values are one of the codes, as `as_held` gives them."""
        found, rounding = np.zeros(values.shape, bool), self.rounding(values.dtype)
        for code in codes:
            found |= np.abs(values - code) <= rounding if rounding else values == code
        return found

    def _are_unpacked(self, attrs: Mapping[Hashable, Any], by_gdal: bool) -> bool:
        """CF asks for the limits as they are stored, but some files give them unpacked."""
        given = [_numbers(attrs[key]) for key in _LIMITS if key in attrs]
        if not given or self.dtype.kind not in "iu" or (self.scale, self.offset) == (1, 0):
            return False
        limits = np.concatenate(given)
        if (limits % 1 > 0).any():
            return True
        # GDAL gives every attribute as floats, so there the type tells nothing.
        if limits.dtype.kind != "f" or by_gdal:
            return False
        reach = abs(self.scale) * 2.0 ** (8 * self.dtype.itemsize + 1)
        return bool((np.abs(limits - self.offset) < reach).all())


def _numbers(attribute: object) -> Array:
    """The numbers in an attribute, which GDAL may give as text such as "0, 100"."""
    if isinstance(attribute, str):
        attribute = [float(text) for text in re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", attribute)]
    numbers = np.ravel(np.asarray(attribute))
    return numbers if numbers.dtype.kind in "iuf" else np.zeros(0)


def _packing(attrs: Mapping[Hashable, Any]) -> tuple[float, float]:
    """The scale and offset keep their float type, which CF makes that of the unpacked values."""
    scale, offset = (_numbers(attrs.get(key)) for key in _PACKING)
    return scale[0] * 1.0 if scale.size else 1, offset[0] * 1.0 if offset.size else 0


def _codes(variable: xr.Variable, dtype: np.dtype[Any]) -> list[tuple[str, float]]:
    codes = [(key, code) for key in _CODES for code in _numbers(variable.attrs.get(key))]
    if dtype == np.float32:
        # xarray overlooks a code that was given with more digits than a float32 has.
        moved = [(key, code) for key in _CODES for code in _numbers(variable.encoding.get(key))]
        codes += [(key, code) for key, code in moved if code.dtype != np.float32]
    return [(key, code.item()) for key, code in codes if code == code]


def _lacks_fill_value(declared: Mapping[Hashable, Any], dtype: np.dtype[Any]) -> bool:
    fill = _numbers(declared.get("_FillValue"))
    usable = fill.size > 0 and (dtype.kind == "f" or np.isfinite(fill[0]))
    return not usable and dtype.str[1:] in _UNWRITTEN


def _limits(attrs: Mapping[Hashable, Any]) -> Floats | None:
    both, low, high = (_numbers(attrs.get(key)).astype(float) for key in _LIMITS)
    if both.size == 2:
        return both
    if not (low.size or high.size):
        return None
    return np.array([low[0] if low.size else np.nan, high[0] if high.size else np.nan])
