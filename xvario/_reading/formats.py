"""Which kind of file a path holds, and what opening any of them has in common."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from pathlib import Path, PurePosixPath

from xvario._messages import listing, suggestion


class Format(Enum):
    TEXT = "a text table"
    WORKBOOK = "an Excel workbook"
    VECTOR = "a vector file"
    PARQUET = "a Parquet file"
    NETCDF = "a NetCDF file"
    ZARR = "a Zarr store"
    RASTER = "a raster"

    @property
    def gridded(self) -> bool:
        return self in (Format.NETCDF, Format.ZARR, Format.RASTER)


_SIGNATURES = {
    Format.NETCDF: rb"CDF[\x01\x02\x05]|\x89HDF",
    # TIFF, then the grids of Surfer, Esri, GRASS and ZMap, whose suffixes tables have too.
    Format.RASTER: rb"II[*+]\0|MM\0[*+]|DS(AA\s|[BR]B)|\s*(?i:ncols)\s|north:.*\nsouth:"
    rb"|(!.*\n)*@.*, *GRID *,",
}
_SUFFIXES = {
    Format.TEXT: ".csv .tsv .txt .dat .prn .xyz .out .gslib .eas .gz .bz2 .xz",
    Format.WORKBOOK: ".xlsx .xlsm",
    Format.VECTOR: ".shp .dbf .zip .gpkg .geojson .json .fgb .kml .gml .gpx",
    Format.PARQUET: ".parquet .geoparquet .pq",
    Format.NETCDF: ".nc .nc4 .cdf",
    Format.RASTER: ".tif .tiff .img .jp2 .bil .bip .bsq .flt .hgt .sdat .rst .grib .grib2 .grb2",
}
_RASTERS = (*_SUFFIXES[Format.RASTER].split(), ".asc", ".grd")
_BINARY = re.compile(rb"[\0-\x08]")


def format_of(path: Path) -> Format:
    """Tell a file's format by its first bytes, or else its suffix, or else by asking GDAL."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}. Check its name and folder.")
    if path.is_dir():
        if any((path / marker).exists() for marker in ("zarr.json", ".zgroup", ".zmetadata")):
            return Format.ZARR
        return Format.RASTER if (path / "hdr.adf").exists() else Format.VECTOR
    suffix = path.suffix.lower()
    if suffix == ".xls":
        raise ValueError(f"{path.name} is in Excel's old format. Save it as .xlsx or CSV.")
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise ValueError(f"{path.name} is empty. Save or export it again.")
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    binary = bool(_BINARY.search(start))
    named = next((kind for kind, known in _SUFFIXES.items() if suffix in known.split()), None)
    if suffix in (".zip", ".gpkg") or named is None:
        if _has_features(path):
            return Format.VECTOR
    elif not (binary and suffix in (".dat", ".gz")):
        return named
    if _is_raster(path, binary) or suffix == ".vrt" or (binary and suffix == ".grd"):
        return Format.RASTER
    return named or Format.TEXT


def feature_sources(path: Path) -> list[str]:
    """Return what GDAL must be given to open the features in a file or a zipped folder."""
    return _zipped(path, (".shp", ".gpkg", ".geojson")) or [str(path.absolute())]


def raster_sources(path: Path) -> list[str]:
    """Return what GDAL must be given to open the rasters in a file, which may be compressed."""
    prefix = "/vsigzip/" if path.suffix.lower() == ".gz" else ""
    return _zipped(path, _RASTERS) or [f"{prefix}{path.absolute()}"]


@contextmanager
def opening(kind: Format) -> Iterator[None]:
    """Turn the exceptions that each library has for a damaged file into one ValueError."""
    try:
        yield
    except (ImportError, PermissionError, MemoryError, Warning):
        raise
    except Exception as error:
        # The errors of rasterio only point to GDAL's, which has the cause.
        cause = " ".join(str((kind is Format.RASTER and error.__cause__) or error).split())
        raise ValueError(
            f"It cannot be opened as {kind.value} ({cause.rstrip('.')}). Check that it is one, "
            "and complete."
        ) from error


def choose_layer(wanted: str | None, names: Sequence[str], usable: Sequence[str], noun: str) -> str:
    """Return the layer, sheet or group that is wanted, or else the only usable one."""
    if wanted is not None:
        if wanted not in names:
            raise KeyError(f"No {noun} {wanted!r}. {suggestion(wanted, names)}")
        return wanted
    choices = usable or names
    if not choices:
        raise ValueError(f"There is no {noun} to read. Export the data again.")
    if len(choices) > 1:
        raise ValueError(f"There are several {noun}s: {listing(choices)}. Choose one with layer=.")
    return choices[0]


def _zipped(path: Path, suffixes: Sequence[str]) -> list[str]:
    # GDAL looks only at the top of an archive, but people zip the folder.
    if path.suffix.lower() != ".zip":
        return []
    with zipfile.ZipFile(path) as archive:
        members = [PurePosixPath(name) for name in archive.namelist()]
    return [
        f"/vsizip/{path.absolute()}/{member}"
        for member in members
        if member.suffix.lower() in suffixes and member.parts[0] != "__MACOSX"
    ]


def _has_features(path: Path) -> bool:
    import pyogrio

    try:
        with warnings.catch_warnings(action="ignore"):
            return any(len(pyogrio.list_layers(source)) for source in feature_sources(path))
    except (pyogrio.errors.DataSourceError, zipfile.BadZipFile):
        return False


def _is_raster(path: Path, binary: bool) -> bool:
    if path.suffix.lower() == ".gz" and Path(path.stem).suffix.lower() not in _RASTERS:
        return False
    try:
        import rasterio

        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(raster_sources(path)[0]) as file,
        ):
            driver = file.driver
    except (ImportError, OSError, zipfile.BadZipFile):
        return False
    # GDAL also takes a table on a grid for a raster, and any text that has a .hdr beside it.
    return driver != "XYZ" and (binary or driver not in ("EHdr", "ENVI"))
