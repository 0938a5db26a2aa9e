"""Which axis a variable measures, by its CF attributes or else its name."""

import re
from collections.abc import Hashable, Mapping
from enum import Enum, IntEnum
from typing import Any, NamedTuple

from xarray import Variable

from xvario._space.units import known_unit


class Kind(Enum):
    GEOGRAPHIC = "geographic"
    ROTATED = "rotated"
    PLANAR = "planar"


class Evidence(IntEnum):
    SUFFIX = 0
    NAME = 1
    ATTRIBUTE = 2


class Role(NamedTuple):
    kind: Kind
    axis: str
    evidence: Evidence


def _table(evidence: Evidence, **words: str) -> dict[str, Role]:
    """The role of each word, from arguments like ``planar_x="x easting"``."""
    return {
        word: Role(Kind(key[:-2]), key[-1], evidence)
        for key, text in words.items()
        for word in text.split()
    }


_STANDARD_NAMES = _table(
    Evidence.ATTRIBUTE,
    geographic_x="longitude",
    geographic_y="latitude",
    rotated_x="grid_longitude",
    rotated_y="grid_latitude",
    planar_x="projection_x_coordinate projection_x_angular_coordinate",
    planar_y="projection_y_coordinate projection_y_angular_coordinate",
)
_UNITS = _table(
    Evidence.ATTRIBUTE,
    geographic_x="degrees_east degree_east degrees_e degree_e degreese degreee",
    geographic_y="degrees_north degree_north degrees_n degree_n degreesn degreen",
)
_AXES = _table(
    Evidence.ATTRIBUTE, geographic_x="lon", geographic_y="lat", planar_x="x geox", planar_y="y geoy"
)
_NAMES = _table(
    Evidence.NAME,
    geographic_x="lon long lng lons longitude longitudes nav_lon xlong xlong_m lon2d "
    "loncell lonedge lonvertex",
    geographic_y="lat lats latitude latitudes nav_lat xlat xlat_m lat2d latcell latedge latvertex",
    rotated_x="rlon grid_longitude",
    rotated_y="rlat grid_latitude",
    planar_x="x xc easting eastings projection_x_coordinate",
    planar_y="y yc northing northings projection_y_coordinate",
)
_SUFFIXES = _table(
    Evidence.SUFFIX,
    geographic_x="lon longitude",
    geographic_y="lat latitude",
    planar_x="x",
    planar_y="y",
)
_TIME_NAMES = re.compile(
    r"(.*_)?x?times?(_.*)?|t|(.*_)?date|datetime|year|month|day|hour|dayofyear", re.I
)
_IDENTITY_NAMES = re.compile(
    r"(station|site|well|(bore|drill)?hole|core|buoy|drifter|float|platform|trajectory|dh|bh|wmo)"
    r"[ _]?(id|no|number|name|code)?|id",
    re.I,
)
_VERTICAL_NAMES = re.compile(
    r"(.*[ _])?(depths?|layer|horizon|level|lev|pres|pressure|height|altitude|elevation|elev|z|top"
    r"|from|upper)([ _(].*)?",
    re.I,
)


def role_of(name: Hashable, attrs: Mapping[Hashable, Any]) -> Role | None:
    """The role of a variable or dimension.

    >>> role_of("X", {"units": "degrees_east"})[:2]
    (<Kind.GEOGRAPHIC: 'geographic'>, 'x')
    """
    word = str(name).lower()
    named = _NAMES.get(word) or _SUFFIXES.get(word.rpartition("_")[2])
    if not attrs:
        return named
    if standard := _STANDARD_NAMES.get(_text(attrs, "standard_name")):
        return standard
    if named and known_unit(attrs.get("units")):
        named = named._replace(kind=Kind.PLANAR)
    # Rotated axes are often given the units of true ones.
    if named and named.kind is Kind.ROTATED:
        return named
    if angular := _UNITS.get(_text(attrs, "units")):
        return angular
    axis = _AXES.get(_text(attrs, "axis")) or _AXES.get(_text(attrs, "_CoordinateAxisType"))
    # axis="X" does not say whether that is a longitude; the name may.
    if axis and named and axis.kind is Kind.PLANAR and axis.axis == named.axis:
        return axis._replace(kind=named.kind)
    return axis or named


def check_axis_names(x: object, y: object) -> None:
    """Refuse an ``x=`` and ``y=`` that can name no pair of coordinates, and no transect."""
    for argument, name in (("x", x), ("y", y)):
        if not isinstance(name, Hashable):
            raise TypeError(
                f"{argument}= is a {type(name).__name__}. Give the name of a column or coordinate."
            )
    if x is None and y is not None:
        raise ValueError("y= is given without x=. Give both, or x= alone for a transect.")
    if x is not None and x == y:
        raise ValueError(f"x= and y= both name {x!r}. Give x= alone for a transect.")


def is_time(name: Hashable, variable: Variable | None) -> bool:
    if _TIME_NAMES.fullmatch(str(name)):
        return True
    return variable is not None and (
        variable.dtype.kind in "mM"
        or "calendar" in variable.encoding
        or _text(variable.attrs, "axis") == "t"
        or _text(variable.attrs, "standard_name") == "time"
        or " since " in _text(variable.attrs, "units")
    )


def is_vertical(name: Hashable, variable: Variable | None) -> bool:
    return bool(_VERTICAL_NAMES.fullmatch(str(name))) or (
        variable is not None
        and ("positive" in variable.attrs or _text(variable.attrs, "axis") == "z")
    )


def is_identity(name: Hashable, variable: Variable | None) -> bool:
    """Whether it tells which station, borehole or drifter a value is from."""
    return bool(_IDENTITY_NAMES.fullmatch(str(name))) or (
        variable is not None and _text(variable.attrs, "cf_role").endswith("_id")
    )


def is_numeric(variable: Variable) -> bool:
    return variable.dtype.kind in "iuf"


def _text(attrs: Mapping[Hashable, Any], key: str) -> str:
    return str(attrs.get(key, "")).strip().lower()
