"""One run of the command, from its options to its report."""

import sys
from argparse import Namespace
from functools import partial

import pandas as pd
import xarray as xr

from xvario._cli.destinations import check_outliers_crs, destinations, write_all
from xvario._cli.inputs import Data, choose_variables, load_data, load_regions, with_numbers
from xvario._cli.options import Keywords, given
from xvario._cli.report import report
from xvario._cli.writers import write_outliers, write_plot, write_result
from xvario._methods.results import without_empty_regions

#: The options that the variogram and the outlier scores share.
_SHARED = "transform trend covariates by distance units threads progress"
_PAIRS = """lag max_lag lag_tolerance bins pairs_per_bin directions tolerance bandwidth
    weights pool sample seed max_memory exponent min_pairs"""


def run(options: Namespace) -> str:
    """Compute and save all that the options ask for, and return the report."""
    data, arguments = load_data(options)
    paths = destinations(options, table=isinstance(data, pd.DataFrame))
    variables = choose_variables(options, data)
    if isinstance(data, pd.DataFrame):
        data = with_numbers(data, variables, options)
    if "outliers" in paths and len(variables) > 1:
        raise ValueError("--outliers scores one variable. Name only one.")
    if "outliers" in paths and isinstance(data, pd.DataFrame):
        check_outliers_crs(paths["outliers"], data.crs)
    arguments |= given(options, _SHARED) | {"regions": load_regions(options, data)}
    result = _variogram(data, variables, arguments, options)
    fit = _fit(without_empty_regions(result), options)
    write_all(
        paths,
        {
            "output": partial(write_result, result, fit),
            "plot": partial(write_plot, result, fit),
            "outliers": lambda path: write_outliers(
                data.vario.outliers(*variables, **arguments), path
            ),
        },
    )
    return report(result, fit)


def _variogram(
    data: Data, variables: list[str], arguments: Keywords, options: Namespace
) -> xr.Dataset:
    method = data.vario.local_relative if options.local_relative else data.vario.variogram
    if options.estimator:
        arguments = arguments | {"estimator": _one_or_list(options.estimator)}
    result = method(_one_or_list(variables), **arguments, **given(options, _PAIRS))
    # Asking xarray whether there is anything to compute would import dask, which is slow.
    return result.compute() if "dask" in sys.modules else result


def _fit(result: xr.Dataset, options: Namespace) -> xr.Dataset | None:
    if not options.fit:
        return None
    arguments = given(options, "anisotropy weighting metric")
    if options.fixed:
        arguments["fixed"] = dict(options.fixed)
    return result.vario.fit(_one_or_list(options.fit), **arguments)


def _one_or_list(names: list[str]) -> str | list[str] | None:
    """Unwrap a single name, since a list would make a dimension."""
    return names if len(names) > 1 else next(iter(names), None)
