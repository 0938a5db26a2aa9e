"""One run of the command, from its options to what it prints."""

import sys
from argparse import Namespace
from dataclasses import fields
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import xarray as xr

from xvario._cli import inputs
from xvario._cli.arguments import Keywords, parameters_of
from xvario._cli.code import export
from xvario._cli.destinations import check_crs, destinations, write_all
from xvario._cli.inputs import Data
from xvario._cli.options import CHECKS, arguments_of, one_or_list
from xvario._cli.printing import as_text
from xvario._cli.writers import write_figure, write_plot, write_result
from xvario._methods.results import without_empty_regions
from xvario._space.directions import DirectionOptions


class _Calls:
    """Calls the accessor's methods on the data, each with those options that it takes."""

    def __init__(self, options: Namespace) -> None:
        self._options = options
        self.data, placing = inputs.load_data(options)
        self.variables = inputs.choose_variables(options, self.data)
        if isinstance(self.data, pd.DataFrame):
            self.data = inputs.with_numbers(self.data, self.variables, options)
        self.regions = inputs.load_regions(options, self.data)
        loaded = {"regions": self.regions, "at": inputs.load_centres(options)}
        self._instead: Keywords = dict.fromkeys(inputs.PLACING.split()) | placing | loaded

    def __call__(self, method: str, **more: object) -> Data:
        call = getattr(self.data.vario, method)
        result = call(one_or_list(self.variables), **self.arguments(method) | more)
        # Asking xarray whether there is anything to compute would import dask, which is slow.
        lazy = "dask" in sys.modules and isinstance(result, xr.Dataset)
        return result.compute() if lazy else result

    def fit(self, result: Data, models: list[str]) -> xr.Dataset:
        shown = without_empty_regions(result) if isinstance(result, xr.Dataset) else result
        return shown.vario.fit(one_or_list(models), **self.arguments("fit"))

    def arguments(self, method: str) -> Keywords:
        arguments = arguments_of(self._options, parameters_of(method))
        return arguments | {name: self._instead[name] for name in arguments.keys() & self._instead}


def run(options: Namespace) -> str:
    """Compute and save all that the options ask for, and return the text to print."""
    if options.report is not None:
        from xvario._cli.report import report

        return report(options)
    calls = _Calls(options)
    polygons = calls.regions if isinstance(calls.regions, gpd.GeoSeries) else None
    paths = destinations(options, isinstance(calls.data, pd.DataFrame), polygons is not None)
    if "outliers" in paths and len(calls.variables) > 1:
        raise ValueError("--outliers scores one variable. Name only one.")
    check_crs(paths, calls.data, polygons)
    if options.compute == "overview":
        write_all(paths, {"plot": lambda path: write_figure(calls("overview"), path)})
        return f"Saved the overview as {paths['plot'].name}."
    result, fit = _compute(calls, options)
    text = export(fit, options.export) if options.export and fit else as_text(result, fit)
    curves = fit if options.fit or options.compute == "envelope" else None
    write_all(
        paths,
        {
            "output": partial(write_result, result, None if fit is result else fit, polygons),
            "fit_output": partial(write_result, fit, None, polygons),
            "plot": partial(write_plot, result, curves, **calls.arguments("plot")),
            "outliers": lambda path: write_result(calls("outliers"), None, None, path),
        },
    )
    return text


def _compute(calls: _Calls, options: Namespace) -> tuple[Data, xr.Dataset | None]:
    """Return the result, and any fit: of the result, or the one that the result checks."""
    method, fit = options.compute, None
    if method == "fit_likelihood":
        result = calls(method, model=one_or_list(options.model))
        return result, result
    if method in CHECKS and options.model:
        fit = _model_to_check(calls, options)
    result = calls(method, **({} if fit is None else {"model": fit}))
    return result, calls.fit(result, options.fit) if options.fit else fit


def _model_to_check(calls: _Calls, options: Namespace) -> xr.Dataset:
    if Path(options.model[0]).suffix.lower() == ".nc":
        return inputs.load_fit(",".join(options.model))
    one_curve = dict.fromkeys(field.name for field in fields(DirectionOptions))
    return calls.fit(calls("variogram", **({} if options.anisotropy else one_curve)), options.model)
