"""Which columns of a table place its rows, and the geometry that they make."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pandas.api.types import is_numeric_dtype
from pyproj import CRS
from pyproj.exceptions import CRSError

from xvario._arrays import Floats
from xvario._fields.locate.frame import HEADER_UNIT
from xvario._messages import listing, suggestion
from xvario._reading.angles import is_angle, parse_angles
from xvario._reading.numerals import require_numbers
from xvario._space.units import metres_per, usual_unit

#: A geometry as well-known text, or in the hexadecimal form that PostGIS exports.
GEOMETRY = re.compile(
    r"(?:SRID=\d+; ?)?\b(?:"
    r"(?:MULTI)?(?:POINT|LINESTRING|POLYGON) ?Z?M? ?(?:\([-+\d\s.,()e]*\)|EMPTY)"
    r"|010[1-6]0000[02AE8]0[0-9A-F]{32,})",
    re.IGNORECASE,
)
_DEGREES = "dd|deg|degrees?|wgs_?84|4326"
_LENGTHS = "m|km|ft|feet|met(er|re)s?|utm|rd|coord(inate)?s?|loc(ation)?|pos(ition)?"
_MORE_DEGREES = rf"{_DEGREES}|dec|decimal|dms|gps|va|measure|nad_?\d\d|etrs_?89|gda_?\d+|[nesw]"
_GRIDS = r"(utm|mga|gk)_?(z|zone)?_?\d*[ns]?|bng|os|osgb(36)?|itm|nztm|lv_?\d\d|nad_?\d\d|grid|gps"


class _Pair(NamedTuple):
    """The names that the columns of x and y may have, as patterns for their `_key`."""

    x: re.Pattern[str]
    y: re.Pattern[str]
    geographic: bool = False


def _pair(x: str, y: str, before: str, after: str, geographic: bool = False) -> _Pair:
    east, north = (re.compile(rf"(({before})_?)?({stem})(_?(in_)?({after}))*") for stem in (x, y))
    return _Pair(east, north, geographic)


#: By preference. The rarer names come last, so that they never make the plain ones unclear.
_PAIRS = (
    _pair("lon|long|lng|longitude", "lat|latitude", "dec|decimal|gps|site|station", _DEGREES, True),
    _pair("east|easting", "north|northing", "utm", _LENGTHS),
    _pair("x", "y", "point|utm|coord", _LENGTHS),
    _pair(
        "lon|long|lng|longitude?",
        "lat|latitude?",
        f"{_DEGREES}|dec|decimal|gps|site|station|sample|well|point|geo|(activity)?location",
        _MORE_DEGREES,
        geographic=True,
    ),
    _pair(
        "x|east|eastings?|rechtswert|ostwert",
        "y|north|northings?|hochwert|nordwert",
        f"{_GRIDS}|rd|site|station|sample|well|collar",
        f"{_GRIDS}|{_LENGTHS}",
    ),
    _pair(
        f"({_GRIDS}|coord)_?e|e_?({_GRIDS}|coord)",
        f"({_GRIDS}|coord)_?n|n_?({_GRIDS}|coord)",
        "",
        f"{_GRIDS}|{_LENGTHS}",
    ),
)
_LIKE_AN_X = re.compile(r"(^|_)(e($|_)|x|east|lon)|x$")
_ALONG_A_LINE = re.compile("depth|dist|chainage")


@dataclass(frozen=True)
class Axes:
    """What the user said about the coordinates of a table."""

    x: str | None = None
    y: str | None = None
    crs: CRS | None = None

    def are_among(self, names: Sequence[Hashable]) -> bool:
        """Tell whether these names of columns include the coordinates."""
        return bool(self._candidates(names)) or self.is_transect(names)

    def is_transect(self, names: Sequence[Hashable]) -> bool:
        """Tell whether x was given alone, and no column is a y that goes with it."""
        if self.x is None or self.y is not None or self.x not in names:
            return False
        if not self._candidates(names) or _ALONG_A_LINE.search(_key(self.x)):
            return True
        is_an_x = is_coordinate_name(self.x) or _LIKE_AN_X.search(_key(self.x))
        return Axes().are_among(names) and not is_an_x

    def find(self, names: Sequence[Hashable]) -> list[Hashable]:
        """Return the names of the columns of x and y, or of x alone for a transect."""
        for given in (self.x, self.y):
            if given is not None and given not in names:
                raise KeyError(f"No column {given!r}. {suggestion(given, names)}")
        if self.is_transect(names):
            return [self.x]
        candidates = self._candidates(names)
        if not candidates:
            raise ValueError(
                f"No coordinates are recognised among the columns {listing(names)}. "
                "Name them with x= and y=."
            )
        xs, ys = candidates[0]
        if len(xs) > 1 or len(ys) > 1 or xs == ys:
            raise ValueError(
                f"The coordinates are unclear among {listing(xs + ys)}. "
                "Name two columns with x= and y=."
            )
        return xs + ys

    def are_absent(self, names: Sequence[Hashable]) -> bool:
        """Tell whether no coordinates were named, and none are recognised."""
        return self.x is None and self.y is None and not self.are_among(names)

    def _candidates(self, names: Sequence[Hashable]) -> list[tuple[list[Hashable], list[Hashable]]]:
        projected = self.crs is not None and not self.crs.is_geographic
        keys = [(name, _key(name)) for name in names]
        pairs = [
            (_matching(keys, pair.x, self.x), _matching(keys, pair.y, self.y))
            for pair in sorted(_PAIRS, key=lambda pair: projected and pair.geographic)
        ]
        return [(xs, ys) for xs, ys in pairs if xs and ys]


def is_coordinate_name(name: Hashable) -> bool:
    return any(pair.x.fullmatch(_key(name)) or pair.y.fullmatch(_key(name)) for pair in _PAIRS)


def is_geometry(cell: object) -> bool:
    return isinstance(cell, str) and bool(GEOMETRY.fullmatch(cell))


def with_geometry(table: pd.DataFrame, axes: Axes) -> gpd.GeoDataFrame:
    """Place each row by its coordinates or, if the table has none, by a column of geometries."""
    if axes.are_absent(list(table.columns)):
        written = [name for name in table if any(map(is_geometry, table[name].dropna().head(9)))]
        if len(written) > 1:
            raise ValueError(f"The columns {listing(written)} all hold geometries. Keep only one.")
        if written:
            return _with_written_geometry(table, written[0], axes.crs)
    return _with_points(table, axes.find(list(table.columns)), axes.crs)


def _with_points(table: pd.DataFrame, names: list[Hashable], crs: CRS | None) -> gpd.GeoDataFrame:
    if _in_degrees(names[::-1]):
        raise ValueError(f"x={names[0]!r} is a latitude and y={names[1]!r} a longitude. Swap them.")
    texts = [name for name in names if not is_numeric_dtype(table[name])]
    degrees = _in_degrees(names) or (
        len(names) == 2 and any(any(map(is_angle, table[name])) for name in texts)
    )
    for name in texts if degrees else ():
        table[name] = require_numbers(parse_angles(table[name], "EW" if name == names[0] else "NS"))
    x, *rest = (require_numbers(table[name]).to_numpy(float, na_value=np.nan) for name in names)
    y = rest[0] if rest else np.zeros_like(x)
    attrs = {}
    if degrees:
        x, y = _with_minutes(x, names[0], table), _with_minutes(y, names[1], table)
        x, y = _signed(x, names[0], "w|west"), _signed(y, names[1], "s|south")
    elif (unit := _unit_of(names)) and crs is not None and crs.is_projected:
        scale = metres_per(unit) / crs.axis_info[0].unit_conversion_factor
        # "ft" stands for either foot.
        x, y = (x, y) if abs(scale - 1) < 1e-5 else (x * scale, y * scale)
    elif unit and unit != "m":
        attrs[HEADER_UNIT] = unit
    placed = np.isfinite(x) & np.isfinite(y)
    if not placed.any():
        needed = f"both {listing(names)}" if rest else listing(names)
        raise ValueError(f"No row has {needed}. Name other columns with x= and y=.")
    points = gpd.points_from_xy(x, y)
    points[~placed] = None
    crs = _crs_of_degrees(names, y[placed], crs) if degrees else crs
    frame = gpd.GeoDataFrame(table, geometry=points, crs=crs)
    frame.attrs = attrs
    return frame


def _unit_of(names: list[Hashable]) -> str | None:
    """The length unit that both headers end in, as "Easting (km)" and "y_ft" do."""
    units = {usual_unit(re.split(r"[\W_]+", str(name).strip(")] "))[-1]) for name in names}
    return units.pop() if len(units) == 1 else None


def _with_minutes(degrees: Floats, name: Hashable, table: pd.DataFrame) -> Floats:
    """Add the minutes and seconds that columns such as lat_min hold beside lat_deg."""
    stem, whole = re.subn(r"_?deg(rees?)?$", "", _key(name))
    for part, share in ("min(utes?)?", 60), ("sec(onds?)?", 3600):
        for other in table if whole and (share > 60 or not (degrees % 1 > 0).any()) else ():
            if re.fullmatch(f"{stem}_?{part}", _key(other)):
                parts = require_numbers(table[other]).to_numpy(float, na_value=0.0)
                degrees = degrees + np.copysign(parts, degrees) / share
    return degrees


def _signed(degrees: Floats, name: Hashable, hemisphere: str) -> Floats:
    """Under a header such as "Longitude (°W)", numbers with no sign count west or south."""
    reversed_ = re.search(rf"(?i)[\W_]({hemisphere})\W*$", str(name)) and not (degrees < 0).any()
    return -degrees if reversed_ else degrees


def _crs_of_degrees(names: list[Hashable], y: Floats, given: CRS | None) -> CRS:
    if given is not None and given.is_projected and np.abs(y).max() <= 90:
        raise ValueError(
            f"The columns {listing(names)} hold degrees, but crs= is projected. "
            "Leave it out; to measure in that projection, pass it as distance=."
        )
    return given or CRS("EPSG:4326")


def _with_written_geometry(
    table: pd.DataFrame, name: Hashable, crs: CRS | None
) -> gpd.GeoDataFrame:
    present = table[name].notna().to_numpy()
    cells = table[name][present].astype(str)
    # GEOS reads the SRID of the hexadecimal form, but not that of the text.
    parts = cells.str.extract(r"(?is)^(?:SRID=(?P<srid>\d+);)?\s*(?P<text>.*)")
    read = shapely.from_wkb if cells.str.startswith("01").all() else shapely.from_wkt
    shapes = np.full(len(table), None)
    shapes[present] = read(parts["text"].to_numpy(object), on_invalid="ignore")
    if len(wrong := cells[shapely.is_missing(shapes[present])]):
        raise ValueError(
            f"Column {name!r}, row {wrong.index[0]}: {wrong.iloc[0][:40]!r} is no geometry. "
            "Correct it, or leave the cell empty."
        )
    codes = {*map(int, parts["srid"].dropna()), *shapely.get_srid(shapes[present]).tolist()} - {0}
    if len(codes) > 1:
        raise ValueError(
            f"Column {name!r} mixes the SRIDs {listing(sorted(codes))}. Export it in one CRS."
        )
    try:
        crs = crs or next(map(CRS.from_epsg, codes), None)
    except CRSError:
        raise ValueError(
            f"The SRID {codes.pop()} is no EPSG code. Give the CRS with crs=."
        ) from None
    return gpd.GeoDataFrame(table.drop(columns=name), geometry=shapes, crs=crs)


def _in_degrees(names: list[Hashable]) -> bool:
    """Tell whether the names are those of a longitude and a latitude, in that order."""
    x, y = _key(names[0]), _key(names[-1])
    return any(pair.geographic and pair.x.fullmatch(x) and pair.y.fullmatch(y) for pair in _PAIRS)


def _matching(
    keys: list[tuple[Hashable, str]], pattern: re.Pattern[str], given: str | None
) -> list[Hashable]:
    if given is not None:
        return [given] if any(name == given for name, _ in keys) else []
    return [name for name, key in keys if pattern.fullmatch(key)]


def _key(name: Hashable) -> str:
    """Drop a name's case, punctuation and what follows a bracket: "Lat. (°N)" gives "lat"."""
    stem = re.split(r"[(\[]", str(name).lower(), maxsplit=1)[0]
    return re.sub(r"[\W_]+", "_", stem).strip("_")
