"""NetCDF, Zarr and whatever GDAL reads as a raster, opened lazily."""

import re
import warnings
from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import xarray as xr

from xvario._checks import require
from xvario._fields.cubes import ALIAS
from xvario._fields.locate.roles import Kind, role_of
from xvario._reading.coordinates import is_coordinate_name
from xvario._reading.formats import Format, choose_layer, opening, raster_sources
from xvario._reading.groups import open_group

#: Beyond this many bytes, a variable is read a block of steps at a time.
LARGE = 256 * 2**20
_FILLS = ("_FillValue", "missing_value")


def read_grid(path: Path, kind: Format, layer: str | None, codes: Sequence[float]) -> xr.Dataset:
    """Open a gridded file, with the `codes` missing and its large variables in chunks."""
    # These warnings tell how xarray decoded fill values and dates, and ask nothing of the user.
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        is_raster = kind is Format.RASTER
        opened = _open_raster(path, layer) if is_raster else open_group(path, kind, layer)
        if kind is Format.NETCDF:
            _check_length(path, opened)
        dataset = _chunked(_without_codes(opened, codes))
    dataset = _with_band_names(dataset) if is_raster else dataset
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


def _open_raster(path: Path, layer: str | None) -> xr.Dataset:
    """Open a raster lazily, with a variable for each band."""
    rioxarray = require("rioxarray", "Reading a raster")
    if path.suffix.lower() in (".bil", ".bip", ".bsq", ".flt") and not _has_header(path):
        raise ValueError(f"Its header {path.stem}.hdr is missing. Put that in the same folder.")
    with opening(Format.RASTER):
        layers = _layers(path)
    if layer is not None and list(layers) == [path.name]:
        raise ValueError("layer= does not apply to reading a single raster. Leave it out.")
    source = layers[choose_layer(layer, list(layers), [], "raster")]
    with opening(Format.RASTER):
        bands = rioxarray.open_rasterio(source, band_as_variable=True, mask_and_scale=True)
        # A file that is cut short, or a .vrt whose source is gone, fails only when it is read.
        last = bands["band_1"].variable
        last[(-1,) * last.ndim].load()
    return bands


def _with_band_names(bands: xr.Dataset) -> xr.Dataset:
    """Give each band that has a description of its own a second variable, of that name."""
    names = [band.attrs.get("long_name") for band in bands.data_vars.values()]
    aliases = {}
    for name, band in zip(names, bands.data_vars.values(), strict=True):
        if isinstance(name, str) and names.count(name) == 1 and _is_free(name, bands):
            aliases[name] = alias = band.variable.copy(deep=False)
            # With a role it is no second candidate where a call names no variable.
            alias.attrs["cf_role"] = ALIAS
    return bands.assign(aliases)


def _has_header(path: Path) -> bool:
    headers = {f"{name}.hdr".lower() for name in (path.stem, path.name)}
    return any(other.name.lower() in headers for other in path.parent.iterdir())


def _is_free(name: str, bands: xr.Dataset) -> bool:
    """Tell whether this name would neither replace a variable nor pass for a position."""
    role = role_of(name, {})
    is_position = is_coordinate_name(name) or (role is not None and role.kind is not Kind.PLANAR)
    return bool(name) and name not in bands.variables and not is_position


def _layers(path: Path) -> dict[str, str]:
    """Return GDAL's source for each raster in an archive or a container, by its name."""
    import rasterio

    sources = raster_sources(path)
    if len(sources) > 1:
        return {source.removeprefix(f"/vsizip/{path.absolute()}/"): source for source in sources}
    with warnings.catch_warnings(action="ignore"), rasterio.open(sources[0]) as raster:
        parts = [] if raster.count else raster.subdatasets
    return {re.split(":/*", part)[-1]: part for part in parts} or {path.name: sources[0]}
