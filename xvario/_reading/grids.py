"""NetCDF, Zarr and rasters, opened lazily."""

import warnings
from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import xarray as xr

from xvario._reading.formats import Format
from xvario._reading.groups import open_group
from xvario._reading.rasters import open_raster, with_band_names

#: Beyond this many bytes, a variable is read a block of steps at a time.
LARGE = 256 * 2**20
_FILLS = ("_FillValue", "missing_value")


def read_grid(path: Path, kind: Format, layer: str | None, codes: Sequence[float]) -> xr.Dataset:
    """Open a gridded file, with the `codes` missing and its large variables in chunks."""
    # These warnings tell how xarray decoded fill values and dates, and ask nothing of the user.
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        is_raster = kind is Format.RASTER
        opened = open_raster(path, layer) if is_raster else open_group(path, kind, layer)
        if kind is Format.NETCDF:
            _check_length(path, opened)
        dataset = _chunked(_without_codes(opened, codes))
    dataset = with_band_names(dataset) if is_raster else dataset
    dataset.set_close(opened.close)
    return dataset


def _check_length(path: Path, dataset: xr.Dataset) -> None:
    """Refuse a classic file that is cut short, past whose end the library would read zeros."""
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    stored = (each.size * each.encoding["dtype"].itemsize for each in dataset.variables.values())
    if is_classic and sum(stored) > path.stat().st_size:
        dataset.close()
        raise ValueError("It is shorter than its header says. Copy or download it again.")


def _without_codes(dataset: xr.Dataset, codes: Sequence[float]) -> xr.Dataset:
    """Declare the codes and let xarray decode them, since ``where`` would load the file."""
    masked = {}
    for name, array in dataset.data_vars.items():
        if array.ndim and array.dtype.kind in "iuf" and (held := _held_by(array.dtype, codes)):
            variable = array.variable.copy(deep=False)
            variable.attrs, variable.encoding = {"missing_value": held}, {}
            decoded = xr.decode_cf(xr.Dataset({"values": variable})).variables["values"]
            decoded.attrs, decoded.encoding = array.attrs, _with_room_for_gaps(array, codes)
            masked[name] = decoded
    return dataset.assign(masked)


def _held_by(dtype: np.dtype, codes: Sequence[float]) -> list[np.number]:
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    inside = [code for code in codes if float(limits.min) <= code <= float(limits.max)]
    return [dtype.type(code) for code in inside if dtype.kind == "f" or code.is_integer()]


def _with_room_for_gaps(array: xr.DataArray, codes: Sequence[float]) -> dict[Hashable, object]:
    """Return the array's encoding, with a code for the gaps if it is of integers and has none."""
    encoding = dict(array.encoding)
    stored = np.dtype(encoding.get("dtype", float))
    if stored.kind == "f" or any(encoding.get(key) is not None for key in _FILLS):
        return encoding
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    packed = [round((code - offset) / scale, 2) for code in codes]
    meant = np.dtype(f"u{stored.itemsize}") if encoding.get("_Unsigned") == "true" else stored
    if held := _held_by(meant, packed):
        # In NetCDF a _FillValue would replace the default one, which marks unwritten cells.
        key = "_FillValue" if "rasterio_dtype" in encoding else "missing_value"
        encoding[key] = held[0].astype(stored)
    return encoding


def _chunked(dataset: xr.Dataset) -> xr.Dataset:
    large = {
        name: array.variable.chunk(_whole_maps(array))
        for name, array in dataset.data_vars.items()
        if array.nbytes > LARGE and array.dtype.kind in "iuf" and find_spec("dask")
    }
    return dataset.assign(large)


def _whole_maps(array: xr.DataArray) -> dict[Hashable, str | int]:
    """Choose chunks that cut only dates and leading dimensions, since pairs span the map."""
    dates = [dim for dim in array.dims if dim == "time" or array[dim].dtype.kind == "M"]
    steps = {*dates, *[dim for dim in array.dims if dim not in dates][:-2]}
    return {dim: "auto" if dim in steps else -1 for dim in array.dims}
