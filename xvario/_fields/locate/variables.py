"""The variables of a Dataset that are fields over sites."""

from collections.abc import Hashable

import xarray as xr

from xvario._fields.locate.compressed import healpix_cells
from xvario._fields.locate.grid_mappings import is_mapping
from xvario._fields.locate.meshes import mesh_coordinates, mesh_elements
from xvario._fields.locate.rasters import cell_centres
from xvario._fields.locate.roles import check_axis_names, is_numeric
from xvario._fields.locate.search import candidates, find_transect, holds_geometry
from xvario._fields.locate.source import Source, metadata

# Attributes that name variables which describe another.
_REFERENCES = (
    *("bounds", "climatology", "cell_measures"),
    *("node_coordinates", "edge_coordinates", "face_coordinates"),
    *("face_node_connectivity", "edge_node_connectivity"),
)


def spatial_variables(
    dataset: xr.Dataset, *, x: Hashable | None = None, y: Hashable | None = None
) -> list[Hashable]:
    """The numeric data variables that lie along the sites, and do not merely describe them."""
    check_axis_names(x, y)
    sources = {name: Source(dataset[name], dataset) for name in _measurements(dataset)}
    sources = {name: source for name, source in sources.items() if not _is_position(source)}
    if x is not None:
        return _along_named(sources, {"x": x, "y": y})
    on_map = [name for name, source in sources.items() if _on_map(source)]
    return on_map or [name for name, source in sources.items() if _on_line(source)]


def _measurements(dataset: xr.Dataset) -> list[Hashable]:
    referenced = {
        name
        for variable in dataset.variables.values()
        for key in _REFERENCES
        for name in str(metadata(variable, key) or "").split()
    }
    return [
        name
        for name, variable in dataset.data_vars.variables.items()
        if is_numeric(variable)
        and variable.ndim > 0
        and name not in referenced
        and not str(name).endswith(("_bnds", "_bounds"))
        and "cf_role" not in variable.attrs
        and not is_mapping(variable)
    ]


def _is_position(source: Source) -> bool:
    """Whether it is half of a pair of coordinates: a lone "y" may as well be a measurement."""
    roles = candidates(source)
    own = roles.get(source.array.name)
    return own is not None and any(
        role.kind is own.kind and role.axis != own.axis for role in roles.values()
    )


def _along_named(sources: dict[Hashable, Source], axes: dict[str, Hashable]) -> list[Hashable]:
    found, errors = [], []
    for name, source in sources.items():
        try:
            for argument, axis in axes.items():
                if axis is not None:
                    source.named(axis, argument)
        except (KeyError, ValueError) as error:
            errors.append(error)
        else:
            found.append(name)
    if errors and not found:
        raise errors[0]
    return [name for name in found if name not in axes.values()]


def _on_map(source: Source) -> bool:
    roles = candidates(source)
    axes = {role.axis for role in roles.values()}
    return bool(
        (len(axes) == 2 and any(source.aligned[name].ndim for name in roles))
        or any(holds_geometry(variable) for variable in source.coordinates.values())
        or mesh_coordinates(source)
        or mesh_elements(source)
        or healpix_cells(source)
        or cell_centres(source)
    )


def _on_line(source: Source) -> bool:
    try:
        return find_transect(source) not in (None, source.array.name)
    except ValueError:
        # It has several possible axes, which locating it will list.
        return True
