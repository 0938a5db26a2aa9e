"""Where outputs go: checked before the work starts, then written whole or not at all."""

import os
from argparse import Namespace
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd

from xvario._checks import require
from xvario._cli.options import FLAGS, given
from xvario._messages import warn

_PLOTS, _TABLES = (".png", ".svg", ".pdf"), (".nc", ".csv", ".json", ".xlsx")
_PAGES = (".html", ".htm")
LAYERS, RASTERS = (".gpkg", ".shp", ".geojson"), (".tif", ".tiff")
_LIBRARIES = {".nc": "netCDF4", ".xlsx": "openpyxl", **dict.fromkeys(RASTERS, "rioxarray")}
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")


def destinations(options: Namespace, table: bool, polygons: bool) -> dict[str, Path]:
    """Check and return the path of each output that was asked for, by the name of its option."""
    sources = [*given(options, "file regions at").values(), *(options.model or [])]
    inputs = [Path(name).expanduser() for name in sources]
    paths: dict[str, Path] = {}
    for option, name in given(options, "output fit_output plot outliers report").items():
        path = Path(name).expanduser()
        subject = f"{FLAGS[option]} {name!r}"
        _check_format(subject, path, _suffixes(option, options, table, polygons))
        for part in (path, *_companions(path.resolve())):
            _check_place(subject, part, inputs)
        if path.resolve() in map(Path.resolve, paths.values()):
            raise ValueError(f"{subject} is also another output. Give each its own name.")
        paths[option] = path
    return paths


def _suffixes(option: str, options: Namespace, table: bool, polygons: bool) -> tuple[str, ...]:
    """List the formats that suit an output. Layers and rasters need a result with places."""
    if option in ("plot", "report"):
        return _PLOTS if option == "plot" else _PAGES
    method = "outliers" if option == "outliers" else options.compute
    if method == "overview":
        raise ValueError("An overview is only a picture. Save it with --plot alone.")
    if method in ("outliers", "detrend"):
        return (*LAYERS, ".csv", ".xlsx") if table else (*_TABLES, *LAYERS, *RASTERS)
    if method == "moving_variogram":
        return _TABLES + LAYERS + (RASTERS if options.at is None else ())
    by_site = option == "output" and method in ("influence", "cross_validate")
    by_window = method == "proportional_effect" and options.regions is None
    combined = "region" in (options.pool or ()) or method == "cloud"
    combined |= option == "fit_output" and method == "local_relative"
    return _TABLES + (LAYERS if by_site or by_window or (polygons and not combined) else ())


def write_all(paths: Mapping[str, Path], writers: Mapping[str, Callable[[Path], None]]) -> None:
    """Write each beside its place, and move them there only once all are complete."""
    with ExitStack() as stack:
        drafts = {}
        for option, path in paths.items():
            target = path.resolve()
            folder = stack.enter_context(TemporaryDirectory(prefix=".xvario-", dir=target.parent))
            drafts[target] = Path(folder, path.stem + path.suffix.lower())
            try:
                writers[option](drafts[target])
            except (OSError, RuntimeError) as error:
                raise OSError(f"{path} cannot be written ({error}). Nothing was saved.") from error
        for target, draft in drafts.items():
            _move(draft, target)


def check_crs(paths: Mapping[str, Path], data: object, polygons: gpd.GeoSeries | None) -> None:
    """Speak up before the work if a table or its polygons have no CRS, and a format expects one."""
    for option, path in paths.items():
        placed = data if polygons is None or option == "outliers" else polygons
        suffix, flag = path.suffix.lower(), "--crs" if placed is data else "--region-crs"
        if suffix not in LAYERS or getattr(placed, "crs", "unknown yet") is not None:
            continue
        if suffix == ".geojson":
            raise ValueError(
                "The data have no CRS, and GeoJSON without one is read as degrees. "
                f"Give it with {flag}, or save as .gpkg, .shp or .csv."
            )
        warn(f"The data have no CRS, so a GIS cannot place {path.name}. Give it with {flag}.")


def _companions(path: Path) -> list[Path]:
    """List the other files that make up a shapefile."""
    return [path.with_suffix(part) for part in _SHAPEFILE_PARTS if path.suffix.lower() == ".shp"]


def _move(draft: Path, target: Path) -> None:
    for companion in _companions(target):
        written = draft.with_suffix(companion.suffix)
        if written.exists():
            written.replace(companion)
        else:
            # An earlier shapefile's CRS or index would be taken for this one's.
            companion.unlink(missing_ok=True)
    draft.replace(target)


def _check_format(subject: str, path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse a format that does not suit the output, and load the library that writes it."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        hint = " A layer needs a file as --regions, or windows or sites." * (suffix in LAYERS)
        hint += " A raster needs --compute moving_variogram, without --at." * (suffix in RASTERS)
        hint = "" if suffixes in (_PLOTS, _PAGES) else hint
        raise ValueError(
            f"{subject} cannot be written.{hint} End its name in {' or '.join(suffixes)}."
        )
    if suffix in _LIBRARIES:
        require(_LIBRARIES[suffix], f"Writing {suffix} files")
    if suffix in _PLOTS + _PAGES:
        # No window is wanted, and there may be no display.
        require("matplotlib", "Plotting", extra="plot").use("agg")


def _check_place(subject: str, path: Path, inputs: list[Path]) -> None:
    target = path.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"{subject} is in a folder that does not exist. Make it first.")
    if target.exists() and not target.is_file():
        raise ValueError(f"{subject} is no ordinary file. Choose another name.")
    if not all(os.access(place, os.W_OK) for place in (target, target.parent) if place.exists()):
        raise PermissionError(f"{subject} is read-only. Choose another place.")
    # A Zarr store is a folder, so its inside is input too.
    places = [place for place in (target, *target.parents) if place.exists()]
    if any(place.samefile(source) for place in places for source in inputs if source.exists()):
        raise ValueError(f"{subject} would write over an input. Choose another name.")
