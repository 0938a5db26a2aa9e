"""Where outputs go: checked before the work starts, then written whole or not at all."""

import os
from argparse import Namespace
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from pyproj import CRS

from xvario._checks import require
from xvario._cli.options import FLAGS, given
from xvario._messages import warn

_SUFFIXES = {"output": (".nc", ".csv", ".json"), "plot": (".png", ".svg", ".pdf")}
_TABLE_OUTLIERS, _GRID_OUTLIERS = (".gpkg", ".shp", ".geojson", ".csv"), (".nc", ".csv")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")


def destinations(options: Namespace, *, table: bool) -> dict[str, Path]:
    """Check and return the path of each output that was asked for, by the name of its option."""
    suffixes = _SUFFIXES | {"outliers": _TABLE_OUTLIERS if table else _GRID_OUTLIERS}
    inputs = [Path(name).expanduser() for name in given(options, "file regions").values()]
    paths: dict[str, Path] = {}
    for option, name in given(options, "output plot outliers").items():
        path = Path(name).expanduser()
        subject = f"{FLAGS[option]} {name!r}"
        _check_format(subject, path, suffixes[option])
        for part in (path, *_companions(path.resolve())):
            _check_place(subject, part, inputs)
        if path.resolve() in map(Path.resolve, paths.values()):
            raise ValueError(f"{subject} is also another output. Give each its own name.")
        paths[option] = path
    return paths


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


def check_outliers_crs(path: Path, crs: CRS | None) -> None:
    """Speak up where the sites have no CRS and the format expects one."""
    suffix = path.suffix.lower()
    if crs is None and suffix == ".geojson":
        raise ValueError(
            "The data have no CRS, and GeoJSON without one is read as degrees. "
            "Give it with --crs, or save the outliers as .gpkg, .shp or .csv."
        )
    if crs is None and suffix in (".gpkg", ".shp"):
        warn(f"The data have no CRS, so a GIS cannot place {path.name}. Give it with --crs.")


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
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise ValueError(f"{subject} cannot be written. End its name in {' or '.join(suffixes)}.")
    if suffix == ".nc":
        require("netCDF4", "Writing NetCDF")
    if suffix in _SUFFIXES["plot"]:
        require("matplotlib", "Plotting", extra="plot")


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
