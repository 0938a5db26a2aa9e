"""The variables at hand for an array, and the choice of those that hold its positions."""

import re
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
import xarray as xr

from xvario._fields.locate.layout import Pair
from xvario._fields.locate.roles import Evidence, Kind, Role, is_numeric, is_time, role_of
from xvario._fields.locate.systems import System
from xvario._messages import listing, suggestion

#: The attributes by which CF and UGRID name the variables that describe a variable's cells.
CELL_REFERENCES = (
    *("bounds", "climatology", "cell_measures"),
    *("node_coordinates", "edge_coordinates", "face_coordinates"),
    *("face_node_connectivity", "edge_node_connectivity"),
)
_POSITIONS = re.compile(
    r"(geo|nav_|g|x|t|u|v)?(lon|long|longitude|lat|latitude)(_\w{1,3}|2d)?", re.I
)


@dataclass(eq=False)
class Source:
    """A DataArray, together with what its Dataset and the call say about its positions."""

    array: xr.DataArray
    dataset: xr.Dataset | None
    #: The system of ``crs=``, which overrules any that the data declare.
    given: System | None = None
    #: Whether ``by=`` or ``time=`` tells the steps apart, so that sites may move.
    split: bool = False

    def __post_init__(self) -> None:
        self.coordinates = dict(self.array.coords.variables)
        held = {} if self.dataset is None else self.dataset.variables
        self.variables = {**held, **self.coordinates}

    @property
    def title(self) -> str:
        """What to call the array in a message."""
        return "the array" if self.array.name is None else repr(self.array.name)

    @cached_property
    def aligned(self) -> dict[Hashable, xr.Variable]:
        """The variables that have a value for each element of the array."""
        sizes = self.array.sizes.items()
        return {
            name: variable
            for name, variable in self.variables.items()
            if all(size in sizes for size in zip(variable.dims, variable.shape, strict=True))
        }

    def named(self, name: Hashable, argument: str) -> xr.Variable:
        """The variable that a user named with ``x=`` or ``y=``."""
        if name in self.aligned:
            return self.aligned[name]
        if name in self.variables:
            raise ValueError(
                f"{argument}={name!r} lies along {self.variables[name].dims}, but {self.title} "
                f"along {self.array.dims}. Name a coordinate on its dimensions."
            )
        if name in self.array.dims:
            raise KeyError(
                f"The dimension {name!r} has no coordinate. To measure in cells, add one with "
                f".assign_coords({name}=range({self.array.sizes[name]}))."
            )
        raise KeyError(f"No coordinate {name!r} for {argument}=. {suggestion(name, self.aligned)}")

    def is_time(self, name: Hashable) -> bool:
        return is_time(name, self.variables.get(name))

    def role(self, name: Hashable) -> Role | None:
        return role_of(name, self.variables[name].attrs)


def metadata(variable: xr.DataArray | xr.Variable, key: str) -> Any:
    """A CF attribute, which decoding may have moved to the encoding."""
    return variable.attrs.get(key, variable.encoding.get(key))


def candidates(source: Source) -> dict[Hashable, Role]:
    """The variables that may hold positions."""
    roles = {
        name: role
        for name, variable in source.aligned.items()
        if (role := role_of(name, variable.attrs)) and is_numeric(variable)
    }
    # A data variable is no position if it is a "wind_x", or a "y" along the axis "x".
    indexed = {role.kind for name, role in roles.items() if name in source.array.dims}
    return {
        name: role
        for name, role in roles.items()
        if name in source.coordinates
        or role.evidence is Evidence.ATTRIBUTE
        or (role.evidence is Evidence.NAME and role.kind not in indexed)
        or (role.evidence is Evidence.NAME and _beats_axes(source, name, roles))
    }


def find_pair(source: Source, system: System) -> Pair | None:
    """The x and y of the kind that suits ``system`` best, leaving out a single site's."""
    roles = candidates(source)
    names = defaultdict(list)
    for name, role in roles.items():
        names[role.kind, role.axis].append(name)
    for kind in _preference(system):
        xs, ys = names[kind, "x"], names[kind, "y"]
        if xs and ys and any(source.aligned[name].ndim for name in xs + ys):
            return _best(source, xs, roles), _best(source, ys, roles)
    return None


def find_transect(source: Source) -> Hashable | None:
    """The only axis there is: a lone x, y or latitude, or the coordinate of a 1-D array."""
    roles = candidates(source)
    axes = [name for name in roles if source.aligned[name].ndim == 1]
    covered = {source.aligned[name].dims[0] for name in axes}
    if any(role_of(dim, {}) for dim in source.array.dims if dim not in covered):
        return None
    if not axes and source.array.ndim == 1:
        axes = [
            name
            for name, variable in source.coordinates.items()
            if variable.ndim and is_numeric(variable) and not source.is_time(name)
        ]
    if len(axes) > 1:
        raise ValueError(
            f"{listing(axes)} could each give the positions of {source.title}. Name a pair with "
            "x= and y=, or the axis of a transect with x= alone."
        )
    return axes[0] if axes else None


def _preference(system: System) -> tuple[Kind, ...]:
    if system.rotated:
        return Kind.ROTATED, Kind.GEOGRAPHIC, Kind.PLANAR
    if system.projected:
        return Kind.PLANAR, Kind.GEOGRAPHIC, Kind.ROTATED
    return Kind.GEOGRAPHIC, Kind.ROTATED, Kind.PLANAR


def _beats_axes(source: Source, name: Hashable, roles: dict[Hashable, Role]) -> bool:
    """Whether 2-D degrees are the true ones, and axes in degrees only label rows and columns."""
    role, variable = roles[name], source.aligned[name]
    axes = [source.aligned[dim] for dim in variable.dims if dim in roles]
    if role.kind is not Kind.GEOGRAPHIC or not len(axes) == variable.ndim == 2:
        return False
    declared = name in source.coordinates and role.evidence > Evidence.SUFFIX
    if not (declared or _POSITIONS.fullmatch(str(name))):
        return False
    pair = [key for key in roles if source.aligned[key].ndim == 2 and roles[key].kind is role.kind]
    return not all(
        any(not (abs(source.aligned[key] - axis) > 1e-4).any() for axis in axes) for key in pair
    )


def _best(source: Source, names: list[Hashable], roles: dict[Hashable, Role]) -> Hashable:
    """Of several candidates for one axis, the best declared. Those that tie must be equal."""
    if len(names) == 1:
        return names[0]
    listed = str(metadata(source.array, "coordinates")).split()
    variables = source.aligned
    ranks = {
        name: (
            variables[name].ndim > 0,
            _beats_axes(source, name, roles),
            roles[name].evidence > Evidence.SUFFIX,
            name in source.coordinates or name in listed,
            roles[name].evidence,
            name in listed,
        )
        for name in names
    }
    tied = [name for name in names if ranks[name] == max(ranks.values())]
    first, *others = sorted(tied, key=lambda name: variables[name].ndim)
    if not all(variables[first].broadcast_equals(variables[other]) for other in others):
        raise ValueError(
            f"{listing(tied)} could each be the {roles[first].axis} of {source.title}. Name a "
            f"pair with x= and y=, from {listing(roles, most=20)}."
        )
    return first


def find_geometry(source: Source) -> Hashable | None:
    """The coordinate that holds shapely geometries, as xvec's does."""
    names = [name for name, variable in source.coordinates.items() if holds_geometry(variable)]
    indexed = [name for name in names if name in source.array.dims]
    if len(indexed or names) > 1:
        raise ValueError(
            f"{listing(indexed or names)} could each be the geometry of {source.title}. Name one "
            "with x=."
        )
    return next(iter(indexed or names), None)


def holds_geometry(variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O" or variable.ndim != 1:
        return False
    # Only the first is read if it can tell: a MultiIndex would build a tuple for every site.
    first = np.asarray(variable[:1].values)
    items = np.asarray(variable.values) if first.size and first[0] is None else first
    return bool(shapely.is_geometry(items).any())
