"""``--report``: the options as the first lines of a script, which leave one step to be studied."""

import math
import warnings
from argparse import Namespace
from collections.abc import Hashable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from xvario._arrays import Array, Mask
from xvario._checks import as_list
from xvario._cli import inputs
from xvario._cli.arguments import Keywords, parameters_of
from xvario._cli.destinations import destinations, write_all
from xvario._cli.options import arguments_of
from xvario._cli.printing import cell_text, wrapped
from xvario._cli.selection import chosen_rows, chosen_steps
from xvario._cli.wording import in_flags
from xvario._fields.field import Field
from xvario._fields.long_table import split_date_part, step_column
from xvario._fields.opening import open_field
from xvario._fields.selection import Selection
from xvario._messages import printable, warn
from xvario._reading.formats import Format, format_of
from xvario._reading.tables import find_layer
from xvario._report.report import write_report
from xvario._report.script import Code, Script, call, literal
from xvario._report.study import Study

_IMPORTS = """\
import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import xvario"""
_MODELS = ["spherical", "exponential", "gaussian"]
#: Of a cube, at most so many steps and values are read.
_MOST_STEPS, _MOST_VALUES = 24, 20_000_000


def report(options: Namespace) -> str:
    """Save the page, and return the text to print."""
    paths = destinations(options, table=False, polygons=False)
    script = Script()
    try:
        study = _study(options, script)
        write_all(paths, {"report": partial(write_report, study)})
    finally:
        for message in script.warnings:
            warn(message)
    findings = [wrapped(printable(f"{each.topic}: {each.text}")) for each in study.findings]
    return "\n".join([*findings, "", f"Saved the report as {printable(options.report)}."])


def _study(options: Namespace, script: Script) -> Study:
    script.run(_IMPORTS)
    script.begin("Reading")
    placing = _read(options, script)
    for name, wanted in options.sel or []:
        _select(script, name, wanted, placing)
    variable = _variable(options, script)
    names = [name for name in parameters_of("variogram") if name not in inputs.PLACING.split()]
    arguments = arguments_of(options, [*names, "fixed", "min_pairs"])
    arguments |= placing | _regions(options, script)
    # The methods will give the same warnings, and the script keeps theirs.
    with warnings.catch_warnings(action="ignore"):
        selection = Selection(variable=variable, z=options.z, **placing)
        steps, step = _keep_one_step(script, selection, as_list(arguments.get("by")))
        field = open_field(script["data"], selection)
    layout = field.layout
    is_grid = layout.gridded and len(layout.dims) > 1
    return Study(
        script,
        source=options.file or f"the example {options.example}",
        variable=field.names[0],
        options=arguments,
        models=options.fit or _MODELS,
        size=layout.size,
        grid=dict(zip(layout.dims, layout.shape, strict=True)) if is_grid else {},
        crs=_crs_name(layout.crs),
        command=["xvario", *options.typed],
        reword=in_flags,
        steps=steps,
        step=step,
    )


def _crs_name(crs: CRS | None) -> str | None:
    if crs is None:
        return None
    code = crs.to_authority()
    return crs.name + (f" ({':'.join(code)})" if code else "")


def _read(options: Namespace, script: Script) -> Keywords:
    """Read the data as `load_data` does, and return what it has yet to be told of coordinates."""
    if options.example is None:
        script.run(call("data = xvario.read", options.file, **inputs.reading_arguments(options)))
    else:
        script.run(f"data = xvario.datasets.{inputs.example_name(options)}()")
        if inputs.takes_crs(options, script["data"]):
            script.run(call("data = data.set_crs", options.crs, allow_override=True))
    if isinstance(script["data"], pd.DataFrame) and script["data"].index.name != "row":
        script.run('data.index = pd.RangeIndex(1, len(data) + 1, name="row")')
    return inputs.placing_left(options, script["data"])


def _select(script: Script, name: str, wanted: str, placing: Keywords) -> None:
    data = script["data"]
    if isinstance(data, pd.DataFrame):
        _keep_rows(script, name, chosen_rows(data, name, wanted, placing))
    else:
        _keep_positions(script, chosen_steps(data, name, wanted, placing))


def _keep_rows(script: Script, name: Hashable, kept: Mask) -> None:
    column, code = script["data"][name], f"data[{literal(name)}]"
    if column.dtype.kind not in "iuf":
        column, code = column.astype(str), f"{code}.astype(str)"
    labels = column[kept].drop_duplicates().sort_values().tolist()
    is_span = len(labels) > 2 and (column.between(labels[0], labels[-1]) == kept).all()
    test, *arguments = ("between", labels[0], labels[-1]) if is_span else ("isin", labels)
    script.run(call(f"data = data[{code}.{test}", *arguments) + "]")


def _keep_positions(script: Script, positions: dict[Hashable, Array], name: str = "data") -> None:
    script.run(call(f"{name} = data.isel", {dim: _index(at) for dim, at in positions.items()}))


def _index(positions: Array) -> object:
    gaps = np.unique(np.diff(np.ravel(positions)))
    if gaps.size != 1 or gaps[0] < 1:
        return positions.tolist()
    step = f", {gaps[0]}" if gaps[0] > 1 else ""
    return Code(f"slice({positions[0]}, {positions[-1] + 1}{step})")


def _variable(options: Namespace, script: Script) -> str | None:
    data = script["data"]
    variables = inputs.choose_variables(options, data)
    if len(variables) > 1:
        raise ValueError("--report studies one variable. Name only one.")
    if isinstance(data, pd.DataFrame):
        for name, dtype in inputs.with_numbers(data, variables, options).dtypes.items():
            if dtype != data[name].dtype:
                script.run(call("data = data.astype", {name: Code("float")}))
    return next(iter(variables), None)


def _regions(options: Namespace, script: Script) -> Keywords:
    regions = inputs.load_regions(options, script["data"])
    if regions is None or isinstance(regions, str):
        return {}
    path = Path(options.regions).expanduser()
    if format_of(path) is Format.PARQUET:
        script.run(call("regions = gpd.read_parquet", str(path)))
    else:
        source, layer = find_layer(path, options.region_layer)
        source = str(path) if Path(source) == path.absolute() else source
        script.run(call("regions = gpd.read_file", source, layer=layer))
    if options.region_crs is not None:
        script.run(call("regions = regions.set_crs", options.region_crs, allow_override=True))
    if options.region_names is None:
        script.run("regions.index += 1")
    else:
        script.run(call("regions = regions.set_index", options.region_names))
    return {"regions": Code("regions")}


def _keep_one_step(script: Script, selection: Selection, by: list[str]) -> tuple[int, str]:
    """Keep the step with the most values as ``data``, and some or all as ``steps``.

    Returns the number of steps, and the labels of the one that is kept.
    """
    field = open_field(script["data"], selection)
    count, labels = math.prod(field.steps.values()), dict[Hashable, object]()
    if count > 1:
        spread = _spread_steps(field)
        _keep_positions(script, spread, "steps")
        fullest = _fullest_step(field, spread)
    else:
        fullest = dict.fromkeys(field.steps, np.array(0))
        script.run(*["steps = data"] * bool(by))
    if fullest:
        data = script["data"]
        labels = {dim: data[dim].values[at] for dim, at in fullest.items() if data.sizes[dim] > 1}
        _keep_positions(script, fullest)
    for name in by:
        kinds, labels[name] = _keep_fullest_label(script, selection, name)
        count *= kinds
    return count, ", ".join(f"{name} {cell_text(label)}" for name, label in labels.items())


def _spread_steps(field: Field) -> dict[Hashable, Array]:
    """Choose evenly spaced steps, few enough to read quickly. Short dimensions stay whole."""
    room, chosen = int(np.clip(_MOST_VALUES // field.layout.size, 2, _MOST_STEPS)), {}
    for dim, size in sorted(field.steps.items(), key=lambda item: item[1]):
        stride = math.ceil(size / room)
        # A stride that divides a year of months or a day of hours would always meet the same one.
        while room > 6 and math.gcd(stride, 24) > 1 and size > 2 * _MOST_STEPS:
            stride += 1
        chosen[dim] = np.arange(0, size, stride)
        room = max(1, room // chosen[dim].size)
    return chosen


def _fullest_step(field: Field, among: dict[Hashable, Array]) -> dict[Hashable, Array]:
    """Find the first of the steps that have the most values, and whose values vary."""
    values = field.values[0].isel(among).compute()
    sites = [dim for dim in values.dims if dim not in among]
    counts = values.count(sites) * (values.max(sites) > values.min(sites))
    best = xr.DataArray(counts).argmax(...)
    assert isinstance(best, dict)
    return {dim: among[dim][int(place)] for dim, place in best.items()}


def _keep_fullest_label(script: Script, selection: Selection, by: str) -> tuple[int, object]:
    rows = open_field(script["data"], selection)
    labels = step_column(rows, by).reset_index(drop=True)
    counts = labels[np.ravel(rows.values[0].notnull())].value_counts(sort=False)
    if counts.empty:
        raise ValueError(f"No row has both a value and a {by!r}. Check the selection.")
    kept = (labels == counts.idxmax()).to_numpy(bool, na_value=False)
    if isinstance(script["data"], pd.DataFrame):
        _keep_rows(script, str(split_date_part(rows.has, by)[0]), kept)
    else:
        _keep_positions(script, {rows.layout.dims[0]: np.flatnonzero(kept)})
    return labels.nunique(), counts.idxmax()
