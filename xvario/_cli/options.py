"""The command's arguments and its help."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import xvario
from xvario._cli import values
from xvario._cli.terminal import printable
from xvario._messages import suggestion

_EXAMPLES = """\
Separate the items of a list with commas. A LENGTH is a number, or has a unit: 25km.

examples:
  xvario --example meuse zinc --transform log --fit spherical
  xvario wells.shp nitrate --lag 250m --max-lag 2km --directions 4 --plot wells.png
  xvario wells.shp nitrate --regions basins.shp --region-names NAME --local-relative
  xvario samples.csv zinc --x E --y N --crs EPSG:28992 --nodata -9999 -o zinc.csv
  xvario tas.nc tas --sel time=2001-07 --trend linear -o july.nc
"""

#: Keyword arguments, for argparse or for the library. Each has a type of its own.
Keywords = dict[str, Any]


def _option(metavar: str, help: str, **settings: object) -> Keywords:
    return {"metavar": metavar, "help": help, **settings}


def _list(metavar: str, help: str, type: Callable[[str], object] = values.words) -> Keywords:
    return _option(metavar, help, type=type, action="extend")


def _length(help: str) -> Keywords:
    return _option("LENGTH", help, type=values.quantity)


def _switch(help: str, action: str | type[argparse.Action] = "store_true") -> Keywords:
    return {"help": help, "action": action, "default": None}


_GROUPS = {
    "input": {
        "--example": _option("NAME", "use example data, such as meuse, in place of FILE"),
        "--layer": _option("NAME", "the layer, sheet or group, where there are several"),
        "--x": _option("NAME", "x or longitude, where its name does not tell; alone, a transect"),
        "--y": _option("NAME", "the y or latitude coordinate, likewise"),
        "--crs": _option("CRS", "the CRS that the coordinates are in, such as EPSG:28992"),
        "--nodata": _list("CODES", "numbers that stand for a missing value", values.numbers),
        "--encoding": _option("NAME", "the code page of a table or shapefile, such as cp1251"),
        "--decimal": _option("MARK", "'.' or ',', where all numbers look like 1,234"),
        "--below-limit": _option("RULE", "what <0.5 becomes: half, limit or missing"),
        "--sel": _option(
            "NAME=VALUE",
            "keep these steps or rows: time=2001-07, level=500,850 or time=1991..2000",
            type=values.assignment,
            action="append",
        ),
    },
    "lags and directions": {
        "--lag": _length("the width of a bin, or 'nearest'"),
        "--max-lag": _length("the longest pair"),
        "--lag-tolerance": _length("centre the bins on multiples of the lag, this far each side"),
        "--bins": _option("N|EDGES|log", "in place of --lag", type=values.count_or_edges),
        "--pairs-per-bin": _option("N", "draw about this many from each fuller bin", type=int),
        "--directions": _option(
            "N|AZIMUTHS",
            "a count from 2 to 18, or degrees from north: 0,90; for one, add a comma: 45,",
            type=values.count_or_azimuths,
        ),
        "--tolerance": _option("DEGREES", "the half-angle of a direction", type=float),
        "--bandwidth": _length("the widest sideways offset of a pair"),
        "--distance": _option("KIND", "auto, great_circle, geodesic, projected or a projected CRS"),
        "--units": _option("UNIT", "the length unit of the lags, given and shown"),
    },
    "values": {
        "--estimator": _list("NAMES", "classical (default), cressie_hawkins, dowd, genton, ..."),
        "--transform": _option("NAME", "log, log10, log1p, sqrt or normal_score; applied first"),
        "--trend": _option("NAME", "remove a trend: linear, quadratic, median_polish, ..."),
        "--covariates": _list("NAMES", "columns or variables to add to the trend"),
        "--weights": _option("NAME", "area, or a column or variable"),
        "--by": _list("NAMES", "columns or coordinates that make steps: Date, Date.year"),
        "--pool": _list("NAMES", "dimensions whose steps share one variogram"),
        "--sample": _option("N", "use this many sites, drawn at random", type=int),
        "--seed": _option("N", "the seed for drawing sites or pairs (default 0)", type=int),
    },
    "regions": {
        "--regions": _option("FILE|NAME", "a file of polygons, or a column or variable of labels"),
        "--region-names": _option("COLUMN", "the column that names the polygons"),
        "--region-layer": _option("NAME", "the layer of the polygons, where there are several"),
        "--region-crs": _option("CRS", "the CRS that the polygons are in, such as EPSG:4326"),
        "--local-relative": _switch("combine the regions' variograms, each scaled by its mean"),
        "--exponent": _option("P", "the power of that mean (default 2)", type=float),
        "--min-pairs": _option("N", "leave out a region's bins with fewer pairs", type=int),
    },
    "model": {
        "--fit": _list("MODELS", "spherical, exponential, matern, exponential+spherical, ..."),
        "--anisotropy": _switch("let the range depend on direction"),
        "--weighting": _option("NAME", "cressie (default), pairs, gstat or equal"),
        "--fixed": _list("NAME=VALUE", "parameters to hold, such as nugget=0", values.parameters),
        "--metric": _option("NAME", "on the globe, fit against the arc or the chord"),
    },
    "output": {
        "-o --output": _option("FILE", "save the result: .nc, .csv or .json"),
        "--plot": _option("FILE", "save a plot: .png, .svg or .pdf"),
        "--outliers": _option(
            "FILE", "save each site's outlier score: .gpkg, .shp, .geojson, .csv, .nc"
        ),
    },
    "running": {
        "--threads": _option("N", "default: all the cores that may be used", type=int),
        "--max-memory": _option(
            "SIZE", "for estimators that hold pairs (default 2GB)", type=values.quantity
        ),
        "--progress": _switch(
            "default: a bar in a terminal, after 2 s", argparse.BooleanOptionalAction
        ),
    },
}
#: The flag of each option, by its Python name.
FLAGS = {
    flag[2:].replace("-", "_"): flag
    for group in _GROUPS.values()
    for flag in (spellings.split()[-1] for spellings in group)
}
#: Options that would do nothing without one of some others.
_NEEDS = {
    "region_names": "regions",
    "region_layer": "regions",
    "region_crs": "regions",
    "local_relative": "regions",
    "exponent": "local_relative",
    "min_pairs": "local_relative",
    "anisotropy": "fit",
    "weighting": "fit",
    "fixed": "fit",
    "metric": "fit",
    "seed": "sample pairs_per_bin",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"xvario: error: {printable(message)}\n")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse the options, which are None unless given so that the library's defaults hold."""
    parser = _parser()
    options, unknown = parser.parse_known_intermixed_args(_with_negatives_attached(arguments))
    if unknown:
        parser.error(f"No option {unknown[0]}. {suggestion(unknown[0], FLAGS.values())}")
    if options.example is not None and options.file is not None:
        options.file, options.variables = None, [options.file, *options.variables]
    if options.example is None and options.file is None:
        parser.error("Give a FILE, or try: xvario --example meuse zinc. See also xvario --help.")
    for name, needed in _NEEDS.items():
        if getattr(options, name) is not None and not given(options, needed):
            flags = " or ".join(FLAGS[each] for each in needed.split())
            parser.error(f"{FLAGS[name]} does nothing without {flags}. Give both.")
    return options


def given(options: argparse.Namespace, names: str) -> Keywords:
    """Return those of the named options that were given, as keyword arguments."""
    return {name: value for name in names.split() if (value := getattr(options, name)) is not None}


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="xvario",
        usage="xvario FILE [VARIABLE ...] [options]",
        description="Compute the variogram of a variable in a file; fit and plot it.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    formats = (
        "shapefile, GeoPackage, GeoJSON, Parquet, NetCDF, Zarr, rasters, CSV, GSLIB, xlsx, ..."
    )
    parser.add_argument("file", nargs="?", **_option("FILE", formats))
    parser.add_argument("variables", nargs="*", **_option("VARIABLE", "default: the only one"))
    parser.add_argument("--version", action="version", version=f"xvario {xvario.__version__}")
    for title, options in _GROUPS.items():
        group = parser.add_argument_group(title)
        for spellings, settings in options.items():
            group.add_argument(*spellings.split(), **settings)
    return parser


def _with_negatives_attached(arguments: Sequence[str]) -> list[str]:
    """Join -1e30 and -45,45 to their flags by "=", or argparse would take them for options."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in FLAGS.values() and re.match(r"-\.?\d", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
