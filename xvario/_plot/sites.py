"""Where the sites are, and their values. No other plotting code reads the input data."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xvario._fields.field import plain_labels
from xvario._fields.locate import locate_array, locate_frame
from xvario._fields.locate.layout import Layout
from xvario._methods.by_site import ResidualJob
from xvario._methods.descriptions import LONG_NAMES
from xvario._methods.results import Result
from xvario._pipeline.study import Study
from xvario._space.units import coordinate_units

_COLUMNS = {"outliers": ("t", "outlier"), "detrend": ("trend", "residual")}


def _site_coordinates(layout: Layout) -> dict[str, xr.Variable]:
    """Return ``site_x`` and ``site_y``. Those of a grid with axes keep one dimension each."""
    units = coordinate_units(layout.geographic, layout.units)
    return {
        name: xr.Variable(layout.dims, axis.astype(float), {"units": unit}).squeeze()
        for name, axis, unit in zip(("site_x", "site_y"), (layout.x, layout.y), units, strict=True)
    }


def with_sites(data: xr.Dataset, name: str) -> xr.Dataset | None:
    """Add ``site_x`` and ``site_y`` to a result, or return None if they cannot be found."""
    if "site_x" in data.coords and "site_y" in data.coords:
        return data
    try:
        layout = locate_array(data[name], data)
    except (ValueError, KeyError):
        return None
    return data.assign_coords(_site_coordinates(layout))


def values_at_sites(study: Study) -> xr.Dataset:
    """Return the values that a variogram would be made of, as ``residual``, with their sites."""
    if study.listed:
        raise TypeError("overview() shows one variable. Call it once for each.")
    for dim, size in study.field.steps.items():
        if size > 1:
            raise ValueError(
                f"overview() shows one step, and there are {size:,} along {dim!r}. Select one, as "
                f"in isel({dim}=0), or take their mean({dim!r})."
            )
    layout, result = study.field.layout, Result(study, "overview")
    layout = layout.take(np.arange(layout.size), "site") if layout.z else layout
    values = study.run(ResidualJob())["residual"]
    result.add(
        "residual",
        values.reshape(values.shape[:-1] + layout.shape),
        layout.dims,
        result.units_of(1),
    )
    return result.dataset().squeeze().assign_coords(_site_coordinates(layout)).compute()


def table_as_result(table: pd.DataFrame, labels: Collection[Hashable]) -> xr.Dataset | None:
    """Turn a table from ``outliers`` or ``detrend`` into a Dataset, or return None for another.

    If it holds several results, the one added last counts. The columns ``labels`` become
    coordinates.
    """
    columns = [name for name in table.columns if isinstance(name, str)]
    for column in reversed(columns):
        for kind, (first, second) in _COLUMNS.items():
            # A list of variables gives each column "_" and a variable's name.
            endings = [name[len(second) :] for name in columns if name.partition("_")[0] == second]
            endings = [each for each in endings if first + each in columns and each != "_input"]
            if column in [second + each for each in endings]:
                own = [each for each in endings if bool(each) == (column != second)]
                return _result(table, kind, own, labels)
    return None


def _result(
    table: pd.DataFrame, kind: str, endings: list[str], labels: Collection[Hashable]
) -> xr.Dataset:
    variables = {
        name: (
            ("variable", "site"),
            table[[name + each for each in endings]].to_numpy(float, na_value=np.nan).T,
            {"long_name": LONG_NAMES[name]},
        )
        for name in _COLUMNS[kind]
    }
    coords: dict[Hashable, object] = {
        **{name: ("site", plain_labels(pd.Index(table[name]))) for name in labels if name in table},
        "kind": kind,
        "metric": "",
        "radius": np.nan,
        "variable": [each.removeprefix("_") for each in endings],
    }
    return xr.Dataset(variables, coords).assign_coords(_site_coordinates(locate_frame(table)))
