"""What a CRS says about coordinates, worked out once for each CRS."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from xvario._space.units import usual_unit

#: Whatever `pyproj.CRS.from_user_input` takes.
CrsLike = CRS | str | int | Mapping[str, object]


@dataclass(frozen=True, eq=False)
class System:
    """The horizontal part of a CRS. The default is a plane of which nothing is known."""

    #: None for a local plane, which has a unit but no place on the Earth.
    crs: CRS | None = None
    geographic: bool = False
    #: Geographic, about a displaced pole.
    rotated: bool = False
    #: The size of one unit: in degrees if geographic, else in metres.
    unit_size: float | None = None
    #: Symbol of the length unit.
    units: str | None = None
    #: The directions in which x and y grow.
    axes: tuple[str, str] = ("east", "north")
    #: The metres in a unit of its vertical axis, if it has one; negative if that counts down.
    height: float | None = None

    @property
    def projected(self) -> bool:
        return self.crs is not None and not self.geographic


UNKNOWN = System()


def system_of(crs: CrsLike | None) -> System:
    """The system of anything that pyproj takes for a CRS, or of None."""
    if crs is None:
        return UNKNOWN
    try:
        return _system_of_text(crs if isinstance(crs, str) else CRS.from_user_input(crs).srs)
    except CRSError as error:
        raise ValueError(
            f"{crs!r} is no CRS that pyproj knows. Give a code like 'EPSG:4326', WKT or a PROJ "
            "string."
        ) from error


@lru_cache(maxsize=64)
def true_degrees(system: System) -> System:
    """The longitude and latitude that a system is built on; WGS 84 if there are none."""
    if system.crs is None:
        return system_of("EPSG:4326")
    if system.rotated:
        return system_of(_unbound(system.crs).source_crs)
    return system if system.geographic else system_of(system.crs.geodetic_crs)


@lru_cache(maxsize=64)
def transformer(source: System, target: System) -> Transformer:
    assert source.crs is not None and target.crs is not None
    try:
        return Transformer.from_crs(source.crs, target.crs, always_xy=True)
    except ProjError as error:
        raise ValueError(
            f"No transformation leads from the CRS {source.crs.name!r} to {target.crs.name!r}. "
            "Check both, and overrule the data's with crs= if it is wrong."
        ) from error


@lru_cache(maxsize=64)
def _system_of_text(text: str) -> System:
    # Older rasters say "+init=epsg:4326", which pyproj reads only with a FutureWarning.
    whole = CRS(re.sub(r"^\+init=(\w+:\w+)$", r"\1", text.strip()))
    system = _system_of_map(_horizontal(whole))
    for axis in whole.axis_info:
        if sign := {"up": 1, "down": -1}.get(axis.direction):
            return replace(system, height=sign * axis.unit_conversion_factor)
    return system


def _system_of_map(crs: CRS) -> System:
    core = _unbound(crs)
    if not (core.is_geographic or core.is_projected or core.is_engineering):
        raise ValueError(
            f"The CRS {crs.name!r} is a {core.type_name}, whose x and y are no position on a map. "
            "Convert the data to a geographic or projected CRS, or overrule it with crs=."
        )
    axis = core.axis_info[0]
    if core.is_geographic:
        degrees = round(math.degrees(axis.unit_conversion_factor), 12)
        west = any(each.direction == "west" for each in core.axis_info)
        axes = "west" if west else "east", "north"
        return System(crs, geographic=True, rotated=core.is_derived, unit_size=degrees, axes=axes)
    return System(
        None if core.is_engineering else crs,
        unit_size=axis.unit_conversion_factor,
        units=usual_unit(axis.unit_name),
        axes=_planar_axes(core),
    )


def _planar_axes(crs: CRS) -> tuple[str, str]:
    """GIS puts east before north, whatever the CRS says, and leaves all other orders alone."""
    first, second = (axis.direction for axis in crs.axis_info[:2])
    # Both axes of a polar projection point north, or both south, along different meridians.
    square = (
        len({first, second} & {"east", "west"}) == len({first, second} & {"north", "south"}) == 1
    )
    return (first, second) if square and (first, second) != ("north", "east") else UNKNOWN.axes


def crs_name(crs: CRS) -> str:
    """For a message: its name or, if it has none, its kind of projection."""
    if crs.name.lower() not in ("unknown", "undefined", "unnamed"):
        return repr(crs.name)
    operation = _unbound(crs).coordinate_operation
    return repr(operation.method_name if operation else "longitude and latitude")


def _horizontal(crs: CRS) -> CRS:
    core = _unbound(crs)
    return _horizontal(core.sub_crs_list[0]) if core.is_compound else crs


def _unbound(crs: CRS) -> CRS:
    return crs.source_crs if crs.is_bound and crs.source_crs else crs
