"""The command's options and its help."""

import argparse
import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import NoReturn

import xvario
from xvario._cli import values
from xvario._cli.arguments import METHODS, Keywords, help_of, parameters_of, settings_of, summary_of
from xvario._messages import printable, suggestion

_EPILOG = f"""\
{textwrap.fill(f"methods: {', '.join(METHODS)}", 79, subsequent_indent="  ")}
For all the options of one, run: xvario --compute NAME --help

Separate the items of a list with commas. A LENGTH is a number, or has a unit: 25km.

examples:
  xvario wells.shp nitrate --report study.html
  xvario --example meuse zinc --transform log --fit spherical
  xvario wells.shp nitrate --lag 250m --max-lag 2km --directions 4 --plot wells.png
  xvario wells.shp nitrate --regions basins.shp --region-names NAME --local-relative
  xvario wells.shp nitrate --compute variogram_map --plot map.png
  xvario samples.csv zinc --x E --y N --crs EPSG:28992 --nodata -9999 -o zinc.csv
  xvario --example oil_sands bitumen --z --dips 0,90 --bins log
  xvario tas.nc tas --sel time=2001-07 --trend linear -o july.nc
"""
#: The methods that check a model, which the command first fits to the variogram.
CHECKS = ("cross_validate", "envelope")
#: The methods whose result is a model or its check, so that --fit and --model mean the same.
MODELLED = ("fit_likelihood", "cross_validate")

_WORDS: Keywords = {"type": values.words, "action": "extend"}
#: How argparse reads the options that are no argument of a method. The default is plain text.
_OWN: dict[str, Keywords] = {
    **{name: {"metavar": "NAME"} for name in ("example", "layer", "encoding", "region_layer")},
    **{name: {"metavar": "FILE"} for name in ("output", "fit_output", "plot", "outliers")},
    "report": {"metavar": "FILE"},
    "nodata": {"metavar": "CODES", "type": values.numbers, "action": "extend"},
    "decimal": {"metavar": "MARK"},
    "below_limit": {"metavar": "RULE"},
    "sel": {"metavar": "NAME=VALUE", "type": values.assignment, "action": "append"},
    "compute": {"metavar": "NAME", "type": lambda name: name.replace("-", "_")},
    "region_names": {"metavar": "COLUMN"},
    "region_crs": {"metavar": "CRS"},
    "local_relative": {"action": "store_true", "default": None},
    "fit": {"metavar": "MODELS", **_WORDS},
    "model": {"metavar": "MODELS|FILE", **_WORDS},
    "export": {"metavar": "TOOL", "choices": ("gstat", "gstools", "pykrige")},
}
_SETTINGS = {
    name: settings_of(parameter)
    for method in ("fit", "plot", *METHODS)
    for name, parameter in parameters_of(method).items()
} | _OWN
#: The flag of each option, by its Python name.
FLAGS = {name: "--" + name.replace("_", "-") for name in _SETTINGS}

#: What plain --help shows.
_BRIEF = {
    "input": {
        "example": "use example data, such as meuse, in place of FILE",
        "layer": "the layer, sheet or group, where there are several",
        "x": "x or longitude, where its name does not tell; alone, a transect",
        "y": "the y or latitude coordinate, likewise",
        "z": "heights or depths, for three dimensions; alone, the points' z or the levels",
        "crs": "the CRS that the coordinates are in, such as EPSG:28992",
        "nodata": "numbers that stand for a missing value",
        "encoding": "the code page of a table or shapefile, such as cp1251",
        "decimal": "'.' or ',', where all numbers look like 1,234",
        "below_limit": "what <0.5 becomes: half, limit or missing",
        "sel": "keep these steps or rows: time=2001-07, level=500,850 or time=1991..2000",
    },
    "variogram": {
        "compute": "another method, from those below",
        "lag": "the width of a bin, or 'nearest'",
        "max_lag": "the longest pair",
        "directions": "a count, or degrees from north: 0,90; for one, add a comma: 45,",
        "dips": "with --z, degrees below the horizontal: 0,90",
        "estimator": "classical (default), cressie_hawkins, dowd, genton, ...",
        "transform": "log, log10, log1p, sqrt or normal_score; applied first",
        "trend": "remove a trend: linear, quadratic, median_polish, ...",
        "covariates": "columns or variables to add to the trend",
        "by": "columns or coordinates that make steps: Date, Date.year",
        "pool": "dimensions whose steps share one variogram",
        "pairs_per_bin": "for large data: draw about this many from each fuller bin",
    },
    "regions": {
        "regions": "a file of polygons, or a column or variable of labels",
        "region_names": "the column that names the polygons",
        "region_layer": "the layer of the polygons, where there are several",
        "region_crs": "the CRS that the polygons are in, such as EPSG:4326",
        "local_relative": "combine the regions' variograms, each scaled by its mean",
    },
    "model": {
        "fit": "spherical, exponential, matern, exponential+spherical, ...",
        "anisotropy": "let the range depend on direction",
        "fixed": "parameters to hold, such as nugget=0",
        "export": "print only code for gstat, gstools or pykrige",
    },
    "output": {
        "report": "study the variable from skew to a checked model, on one page: .html",
        "output": "save the result: .nc, .csv, .json, .xlsx; for a GIS .gpkg, .shp, .tif",
        "fit_output": "save the fit, likewise",
        "plot": "save a plot: .png, .svg or .pdf",
        "outliers": "save each site's outlier score: .gpkg, .shp, .geojson, .csv, .nc",
    },
}
_MODEL_HELP = {
    "fit_likelihood": "The models to fit. Default: spherical.",
    **dict.fromkeys(CHECKS, "Models to fit to the variogram first, or a fit saved as .nc."),
}
#: Options that would do nothing without one of some others.
_NEEDS = {
    "region_names": "regions",
    "region_layer": "regions",
    "region_crs": "regions",
    "local_relative": "regions",
    "export": "fit model",
    "fit_output": "fit model",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _fail(message)


def _fail(message: str) -> NoReturn:
    print(f"xvario: error: {printable(message)}", file=sys.stderr)
    sys.exit(2)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse the options, which are None unless given so that the library's defaults hold."""
    parser = _parser(_BRIEF, _EPILOG)
    options, unknown = parser.parse_known_intermixed_args(_with_values_attached(arguments))
    if options.compute is not None and options.compute not in METHODS:
        _fail(f"No method {options.compute!r}. {suggestion(options.compute, METHODS)}")
    if options.help:
        (parser if options.compute is None else _method_parser(options.compute)).print_help()
        parser.exit()
    if unknown:
        _fail(f"No option {unknown[0]}. {suggestion(unknown[0], FLAGS.values())}")
    if options.example is not None and options.file is not None:
        options.file, options.variables = None, [options.file, *options.variables]
    if options.example is None and options.file is None:
        _fail("Give a FILE, or try: xvario --example meuse zinc. See also xvario --help.")
    if options.report is not None:
        _refuse_foreign_to_report(options)
    _settle_method(options)
    _refuse_idle(options)
    _refuse_missing(options)
    options.typed = list(arguments)
    return options


def given(options: argparse.Namespace, names: str | Iterable[str]) -> Keywords:
    """Return those of the named options that were given, as keyword arguments."""
    listed = names.split() if isinstance(names, str) else names
    return {name: value for name in listed if (value := getattr(options, name)) is not None}


def arguments_of(options: argparse.Namespace, names: Iterable[str]) -> Keywords:
    """Return those of the named options that were given, as a method takes them."""
    arguments = given(options, names)
    for name, value in arguments.items():
        if name == "fixed":
            arguments[name] = dict(value)
        elif isinstance(value, list) and isinstance(value[0], str):
            arguments[name] = one_or_list(value)
    return arguments


def one_or_list(names: list[str]) -> str | list[str] | None:
    """Unwrap a single name, since a list would make a dimension."""
    return names if len(names) > 1 else next(iter(names), None)


def _refuse_foreign_to_report(options: argparse.Namespace) -> None:
    """Refuse an option that the report has no use for."""
    taken = {*_BRIEF["input"], *_BRIEF["regions"], *parameters_of("variogram")}
    taken = taken - {"local_relative", "pool", "sample"} | {"report", "fit", "fixed", "min_pairs"}
    for name in given(options, [name for name in FLAGS if name not in taken]):
        _fail(f"{FLAGS[name]} does not apply to --report. Give it in a command of its own.")


def _settle_method(options: argparse.Namespace) -> None:
    """Fill in the method and its model, or say why the options leave them open."""
    if options.local_relative and options.compute not in (None, "local_relative"):
        _fail("--local-relative and --compute both choose the method. Give one of them.")
    default = "local_relative" if options.local_relative else "variogram"
    options.compute = options.compute or default
    if options.compute in MODELLED:
        if options.fit and options.model:
            _fail(f"With --compute {options.compute}, --fit and --model are one. Give either.")
        spherical = ["spherical"] if options.compute == "fit_likelihood" else None
        options.fit, options.model = None, options.model or options.fit or spherical


def _refuse_idle(options: argparse.Namespace) -> None:
    """Refuse an option that would do nothing."""
    method = options.compute
    for name, needed in _NEEDS.items():
        if getattr(options, name) is not None and not given(options, needed):
            _fail(f"{FLAGS[name]} does nothing without {FLAGS[needed.split()[0]]}. Give both.")
    draws = method in ("envelope", "cloud") or given(options, "sample pairs_per_bin report")
    if options.seed is not None and not draws:
        _fail("--seed does nothing without --sample or --pairs-per-bin. Give both.")
    if options.model and method not in (*CHECKS, *MODELLED):
        _fail(f"--model does not apply to {method}. To fit its result, use --fit.")
    steps = [
        method,
        *["fit"] * bool(options.fit or options.report),
        *given(options, "plot outliers"),
    ]
    steps += ["variogram", "fit"] * bool(options.model and method in CHECKS)
    steps += ["local_relative"] * bool(options.report and options.regions)
    taken = {*_OWN, *(name for step in steps for name in parameters_of(step))}
    # A plot only draws on the regions that the method was given.
    taken -= {"regions"} - set(parameters_of(method))
    for name in given(options, [name for name in FLAGS if name not in taken]):
        owners = [each for each in ("fit", "plot", *METHODS) if name in parameters_of(each)]
        if len(owners) > 2:
            _fail(f"{FLAGS[name]} does not apply to --compute {method}. Leave it out.")
        needed = FLAGS[owners[0]] if owners[0] in _OWN else f"--compute {owners[0]}"
        _fail(f"{FLAGS[name]} does nothing without {needed}. Give both.")


def _refuse_missing(options: argparse.Namespace) -> None:
    method = options.compute
    required = [name for name, each in parameters_of(method).items() if each.default is each.empty]
    required += {"cross_validate": ["model"], "overview": ["plot"]}.get(method, [])
    for name in (name for name in required if getattr(options, name) is None):
        _fail(f"--compute {method} needs {FLAGS[name]}. See xvario --compute {method} --help.")


def _method_parser(method: str) -> argparse.ArgumentParser:
    """Return a parser whose help has every option of one method, in its docstring's words."""
    fitted = "lag" in parameters_of(method) or method in CHECKS
    groups = {method: {"model": _MODEL_HELP[method]} if method in _MODEL_HELP else {}}
    for step in method, *["fit"] * fitted, "plot":
        title = step if step == method else f"with {FLAGS[step]}"
        known = {name for group in groups.values() for name in group}
        own = {name: help_of(step, name) for name in parameters_of(step) if name not in known}
        groups[title] = groups.get(title, {}) | own
    parser = _parser(groups, "For the input, the outputs and examples, see xvario --help.")
    parser.description = textwrap.fill(summary_of(method), 79)
    return parser


def _parser(shown: dict[str, dict[str, str]], epilog: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="xvario",
        usage="xvario FILE [VARIABLE ...] [options]",
        description="Compute the variogram of a variable in a file; fit and plot it.",
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
        add_help=False,
    )
    formats = (
        "shapefile, GeoPackage, GeoJSON, Parquet, NetCDF, Zarr, rasters, CSV, GSLIB, xlsx, ..."
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help=formats)
    parser.add_argument("variables", nargs="*", metavar="VARIABLE", help="default: the only one")
    parser.add_argument("-h", "--help", action="store_true", help="show this help and exit")
    parser.add_argument("--version", action="version", version=f"xvario {xvario.__version__}")
    listed = {name for group in shown.values() for name in group}
    hidden = {name: argparse.SUPPRESS for name in FLAGS if name not in listed}
    for title, helps in (shown | {"": hidden}).items():
        group = parser.add_argument_group(title)
        for name, text in helps.items():
            spellings = ["-o"] * (name == "output") + [FLAGS[name]]
            group.add_argument(*spellings, help=text.replace("%", "%%"), **_SETTINGS[name])
    return parser


def _with_values_attached(arguments: Sequence[str]) -> list[str]:
    """Join values to their flags by "=" where argparse would go wrong.

    It would take -1e30 and -45,45 for options, and a file after --anisotropy for its value.
    """
    joined: list[str] = []
    for argument in arguments:
        last = joined[-1] if joined else ""
        if last in FLAGS.values() and re.match(r"-\.?\d", argument):
            joined[-1] += f"={argument}"
        elif (last, argument) == ("--anisotropy=", "each"):
            joined[-1] += argument
        else:
            joined.append(argument + "=" * (argument == "--anisotropy"))
    return joined
