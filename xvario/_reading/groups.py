"""A group of a NetCDF file or Zarr store, with what it takes from the other groups."""

import posixpath
from collections.abc import Hashable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import xarray as xr

from xvario._checks import require
from xvario._fields.locate.roles import role_of
from xvario._fields.locate.source import CELL_REFERENCES, metadata
from xvario._messages import warn
from xvario._reading.formats import Format, choose_layer, opening

#: The attributes by which CF and UGRID let one variable name others.
_REFERENCES = ("coordinates", "grid_mapping", *CELL_REFERENCES, "mesh")
_ENGINES: dict[Format, dict[str, Any]] = {
    Format.NETCDF: {"engine": "netcdf4"},
    Format.ZARR: {"engine": "zarr", "consolidated": False},
}
#: The variables of each group, by the group's absolute path.
Groups = dict[str, xr.Dataset]


def open_group(path: Path, kind: Format, layer: str | None) -> xr.Dataset:
    """Open lazily the group that `layer` names, or else the root or the only one with data."""
    require("zarr" if kind is Format.ZARR else "netCDF4", f"Reading {kind.value}")
    with opening(kind):
        root = _open(path, kind, "/")
    if layer is None and _has_measurements(root) and not any("/" in word for word in _named(root)):
        return root
    root.close()
    with ExitStack() as stack:
        with opening(kind):
            raw = xr.open_groups(path, decode_times=False, decode_timedelta=False, **_ENGINES[kind])
            for group in raw.values():
                group.close()
            groups = {name: stack.enter_context(_open(path, kind, name)) for name in raw}
        dataset = _with_inherited(_choose(groups, layer), groups)
        dataset.set_close(stack.pop_all().close)
    return dataset


def _open(path: Path, kind: Format, group: str) -> xr.Dataset:
    open_it = partial(xr.open_dataset, path, group=group, decode_timedelta=False, **_ENGINES[kind])
    try:
        return open_it()
    except (ValueError, OverflowError):
        # Units such as "months since 1960" are no dates, but their numbers still label the steps.
        return open_it(decode_times=False)


def _choose(groups: Groups, layer: str | None) -> str:
    filled = [name.strip("/") for name, group in groups.items() if group.data_vars]
    usable = [name for name in filled if _has_measurements(groups[f"/{name}"])]
    if layer is None and "" in (usable or filled):
        return "/"
    return "/" + choose_layer(layer and layer.strip("/"), filled, usable, "group")


def _has_measurements(group: xr.Dataset) -> bool:
    """Tell whether a group holds more than coordinates, their bounds and grid mappings."""
    named = _named(group)
    return any(
        array.ndim and name not in named and role_of(name, array.attrs) is None
        for name, array in group.data_vars.items()
    )


def _named(group: xr.Dataset) -> set[str]:
    return {word for variable in group.variables.values() for _, word in _references(variable)}


def _with_inherited(home: str, groups: Groups) -> xr.Dataset:
    """Return a group together with the coordinates and attributes that apply to it."""
    dataset = groups[home].copy()
    origins: dict[Hashable, str] = dict.fromkeys(dataset.variables, home)
    for parent in _lineage(home)[1:]:
        dataset.attrs = groups[parent].attrs | dataset.attrs
    _follow_references(dataset, origins, groups, list(origins))
    for source, name in _implied(home, dataset, groups):
        if name not in dataset.variables and _fits(name, groups[source], dataset):
            dataset.coords[name], origins[name] = groups[source].variables[name].copy(False), source
            _follow_references(dataset, origins, groups, [name])
    return dataset


def _follow_references(
    dataset: xr.Dataset, origins: dict[Hashable, str], groups: Groups, names: list[Hashable]
) -> None:
    """Bring in the variables that the named ones refer to, and shorten the paths to names."""
    # The list grows, since a coordinate from elsewhere may in turn name its bounds.
    for name in names:
        for key, word in list(_references(dataset.variables[name])):
            source, target = _resolve(word, origins[name], groups), posixpath.basename(word)
            if source is None and "/" in word:
                warn(f"The {key} of {name!r} names {word!r}, which is not in the file.")
            if source is None:
                continue
            variable = groups[source].variables[target]
            if origins.get(target, source) != source or not _same_sizes(variable, dataset):
                warn(
                    f"The {key} of {name!r} names {word!r}, which is left out since its name or "
                    "its dimensions clash with this group's. Open both with xarray.open_groups."
                )
                continue
            if target not in origins:
                dataset.coords[target], origins[target] = variable.copy(deep=False), source
                names.append(target)
            for held in (dataset.variables[name].attrs, dataset.variables[name].encoding):
                if key in held and word != target:
                    held[key] = " ".join(
                        target + each[len(word) :] if each.rstrip(":") == word else each
                        for each in held[key].split()
                    )


def _references(variable: xr.Variable) -> Iterator[tuple[str, str]]:
    """Yield each attribute that names other variables, with each name or path in it."""
    for key in _REFERENCES:
        words = metadata(variable, key)
        if isinstance(words, str):
            yield from ((key, word.rstrip(":")) for word in words.split())


def _resolve(word: str, home: str, groups: Groups) -> str | None:
    """Find the group of a variable by its path or, for a bare name, among the ancestors."""
    folder, name = posixpath.split(word)
    places = [posixpath.normpath(posixpath.join(home, folder))] if folder else _lineage(home)
    return next(
        (each for each in places if each in groups and name in groups[each].variables), None
    )


def _implied(home: str, dataset: xr.Dataset, groups: Groups) -> Iterator[tuple[str, Hashable]]:
    """Yield the groups and names of the coordinates that apply unasked, the nearest first."""
    for parent in _lineage(home)[1:]:
        for name, variable in groups[parent].variables.items():
            if _is_mapping(variable):
                if not any(map(_is_mapping, dataset.variables.values())):
                    yield parent, name
            elif name in groups[parent].coords or role_of(name, variable.attrs):
                yield parent, name
    # CF lets the axis of a dimension be in any group, but xarray does not tell whose dimension it
    # is. A group with data of its own may well have an axis of its own.
    for dim in list(dataset.dims):
        holders = [name for name, group in groups.items() if dim in group.coords]
        if len(holders) == 1 and not _has_measurements(groups[holders[0]]):
            yield holders[0], dim


def _fits(name: Hashable, source: xr.Dataset, dataset: xr.Dataset) -> bool:
    """Tell whether a variable lies along the dataset's own axes, not just along namesakes."""
    variable = source.variables[name]
    shared = [dim for dim in variable.dims if dim in dataset.coords and dim in source.coords]
    return variable.sizes.items() <= dataset.sizes.items() and all(
        dataset.variables[dim].equals(source.variables[dim]) for dim in shared
    )


def _same_sizes(variable: xr.Variable, dataset: xr.Dataset) -> bool:
    return all(dataset.sizes.get(dim, size) == size for dim, size in variable.sizes.items())


def _is_mapping(variable: xr.Variable) -> bool:
    return "grid_mapping_name" in variable.attrs or "crs_wkt" in variable.attrs


def _lineage(group: str) -> list[str]:
    return [group, *map(str, PurePosixPath(group).parents)]
