"""The data, the variables and the regions that the options name."""

from argparse import ArgumentTypeError, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import pandas as pd
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from xvario import datasets
from xvario._checks import require
from xvario._cli import values
from xvario._cli.arguments import Keywords
from xvario._cli.options import FLAGS, given
from xvario._cli.selection import select
from xvario._messages import listing, suggestion
from xvario._reading import read
from xvario._reading.coordinates import Axes, is_coordinate_name
from xvario._reading.formats import Format, format_of
from xvario._reading.numerals import holds_numbers, require_numbers
from xvario._reading.tables import read_parquet, read_vector

Data: TypeAlias = gpd.GeoDataFrame | xr.Dataset

_READING = "layer nodata encoding decimal below_limit"
PLACING = "x y crs"


def load_data(options: Namespace) -> tuple[Data, Keywords]:
    """Return the selected data, and what the accessor has yet to be told about its coordinates."""
    if options.example is None:
        data = read(options.file, **reading_arguments(options))
    else:
        data = getattr(datasets, example_name(options))()
        data = data.set_crs(options.crs, allow_override=True) if takes_crs(options, data) else data
    placing = placing_left(options, data)
    if isinstance(data, pd.DataFrame) and data.index.name != "row":
        data = data.set_axis(pd.RangeIndex(1, len(data) + 1, name="row"))
    for name, wanted in options.sel or []:
        data = select(data, name, wanted, **placing)
    return data, placing


def reading_arguments(options: Namespace) -> Keywords:
    gridded = format_of(Path(options.file).expanduser()).gridded
    return given(options, _READING if gridded else f"{_READING} {PLACING}")


def example_name(options: Namespace) -> str:
    _refuse(options, _READING, "--example")
    if options.example not in datasets.__all__:
        remedy = suggestion(options.example, datasets.__all__)
        raise KeyError(f"No example {options.example!r}. {remedy}")
    return str(options.example)


def takes_crs(options: Namespace, example: Data) -> bool:
    """Tell whether --crs, given without --x and --y, puts an example's points in another CRS."""
    alone = isinstance(example, gpd.GeoDataFrame) and list(given(options, PLACING)) == ["crs"]
    return alone and _known_crs(options, "crs") != example.crs


def placing_left(options: Namespace, data: Data) -> Keywords:
    """Return those options on the coordinates that reading the data has not dealt with."""
    placing = given(options, PLACING)
    if not isinstance(data, pd.DataFrame):
        return placing
    if options.example is not None:
        return {} if list(placing) == ["crs"] else placing
    return placing if Axes(options.x, options.y).is_transect(list(data.columns)) else {}


def choose_variables(options: Namespace, data: Data) -> list[str]:
    """Return the variables' names, or none if a Dataset's accessor is to find the spatial one."""
    table = isinstance(data, pd.DataFrame)
    choices = list(data.columns.drop(data.geometry.name) if table else map(str, data.data_vars))
    names = [_resolve(name, choices, options) for name in options.variables]
    return [_only_column(data[choices], options)] if table and not names else names


def with_numbers(table: pd.DataFrame, variables: list[str], options: Namespace) -> pd.DataFrame:
    """Refuse a stray "<0.5" by its row, since it would silently make a covariate a category."""
    others = [options.weights, options.other, *(options.covariates or [])]
    if options.compute == "indicator_variogram":
        variables, others = [], [*variables, *others]
    numeric = variables + [name for name in others if name in table and holds_numbers(table[name])]
    return table.assign(**{name: require_numbers(table[name]) for name in numeric})


def _resolve(name: str, choices: list[str], options: Namespace) -> str:
    if name in choices:
        return name
    alike = [choice for choice in choices if str(choice).casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    stray = " Separate the items of an option with commas." if name != options.variables[0] else ""
    raise KeyError(f"No variable {name!r}. {suggestion(name, choices)}{stray}")


def _only_column(table: pd.DataFrame, options: Namespace) -> str:
    taken = {options.x, options.y, options.weights, options.regions}
    taken.update(given(options, "other time z").values())
    taken.update(options.covariates or [], dict(options.sel or []))
    taken.update(part for name in options.by or [] for part in (name, name.rpartition(".")[0]))
    names = [
        str(name)
        for name, column in table.items()
        if name not in taken and not is_coordinate_name(name) and holds_numbers(column)
    ]
    if not names:
        raise ValueError(f"There is no variable of numbers among {listing(table.columns)}.")
    if len(names) > 1:
        raise ValueError(f"There are several variables. Name one of {listing(names, most=40)}.")
    return names[0]


def load_regions(options: Namespace, data: Data) -> str | gpd.GeoSeries | None:
    """Return the name of a column or variable of labels, or else a file's named polygons."""
    if options.regions is None:
        return None
    names = list(data.columns if isinstance(data, pd.DataFrame) else data.variables)
    if options.regions in names:
        _refuse(options, "region_names region_layer region_crs", "a column of labels")
        return options.regions
    path = Path(options.regions).expanduser()
    if not path.exists():
        raise FileNotFoundError(
            f"--regions {options.regions!r} is no file, column or variable. "
            + ("Check its name and folder." if path.suffix else suggestion(options.regions, names))
        )
    polygons, column = _polygons(path, options), options.region_names
    if options.region_crs is not None:
        polygons = polygons.set_crs(_known_crs(options, "region_crs"), allow_override=True)
    if column is None:
        return polygons.geometry.set_axis(pd.RangeIndex(1, len(polygons) + 1))
    if column not in (columns := polygons.columns.drop(polygons.geometry.name)):
        raise KeyError(f"The regions have no column {column!r}. {suggestion(column, columns)}")
    return polygons.set_index(column).geometry


def load_centres(options: Namespace) -> gpd.GeoDataFrame | list[list[float]] | None:
    """Return the points that --at names: those of a file, or one that is typed."""
    if options.at is None:
        return None
    with suppress(ArgumentTypeError):
        return [values.numbers(options.at)]
    points = read(options.at)
    if not isinstance(points, gpd.GeoDataFrame):
        raise ValueError(f"--at {options.at!r} holds a grid. Give a file of points, or X,Y.")
    return points.set_axis(pd.RangeIndex(1, len(points) + 1))


def load_fit(name: str) -> xr.Dataset:
    """Return the fit that --fit-output saved, or that -o saved beside its variogram."""
    require("netCDF4", "Reading NetCDF")
    for group in xr.open_groups(Path(name).expanduser(), engine="netcdf4").values():
        with group:
            if "kind" in group.coords and (group["kind"] == "fit").all():
                return group.load()
    raise ValueError(f"--model {name!r} holds no fit. Save one with --fit and --fit-output.")


def _known_crs(options: Namespace, name: str) -> CRS:
    text = getattr(options, name)
    try:
        return CRS.from_user_input(text)
    except CRSError:
        message = f"{FLAGS[name]} {text!r} is no known CRS. Give one like EPSG:4326."
        raise ValueError(message) from None


def _polygons(path: Path, options: Namespace) -> gpd.GeoDataFrame:
    """Read polygons without `read`, which would turn a name such as 007 into a number."""
    kind = format_of(path)
    try:
        if kind is Format.PARQUET:
            _refuse(options, "region_layer", kind.value)
            table = read_parquet(path)
        else:
            table = read_vector(path, options.region_layer, None) if kind is Format.VECTOR else None
    except (KeyError, ValueError) as error:
        message = error.args[0].replace("layer=", "region_layer=")
        raise ValueError(f"{path.name}: {message}") from error
    if not isinstance(table, gpd.GeoDataFrame):
        raise ValueError(f"{path.name} has no polygons. Give --regions a file that has.")
    return table


def _refuse(options: Namespace, names: str, subject: str) -> None:
    if needless := next(iter(given(options, names)), None):
        raise ValueError(f"{FLAGS[needless]} does not apply to {subject}. Leave it out.")
