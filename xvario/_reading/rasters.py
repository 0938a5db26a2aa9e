"""Whatever GDAL reads as a raster."""

import re
import warnings
from pathlib import Path

import xarray as xr

from xvario._checks import require
from xvario._fields.cubes import ALIAS
from xvario._fields.locate.roles import Kind, role_of
from xvario._reading.coordinates import is_coordinate_name
from xvario._reading.formats import Format, choose_layer, opening, raster_sources


def open_raster(path: Path, layer: str | None) -> xr.Dataset:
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


def with_band_names(bands: xr.Dataset) -> xr.Dataset:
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
