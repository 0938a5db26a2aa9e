"""Handing a model to gstat, GSTools or PyKrige.

Each family of curves says what it is called in a target, and the functions here assemble the whole
model. `Model` calls them, so they know it only by the two protocols below.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from xvario._messages import warn
from xvario._space.units import metres_per
from xvario.models._anisotropy import Ellipsoid, euler_angles
from xvario.models._lengths import Sphere
from xvario.models._pykrige import Curve, _evaluate

if TYPE_CHECKING:
    from gstools import CovModel

#: The name of a model in GSTools or PyKrige, and its arguments there.
Translation = tuple[str, dict[str, float]]
#: The units of time that R's difftime has, by our names for them.
_R_TIME_UNITS = {
    "second": "secs",
    "minute": "mins",
    "hour": "hours",
    "day": "days",
    "week": "weeks",
}


class Vgm(NamedTuple):
    """One structure as the arguments of gstat's ``vgm``."""

    model: str
    psill: float
    range: float
    kappa: float | None = None


class ExportedStructure(Protocol):
    partial_sill: float

    @property
    def _ellipsoid(self) -> Ellipsoid: ...
    def _in_gstat(self, unit: float) -> Vgm | None: ...
    def _in_gstools(self) -> Translation | None: ...
    def _in_pykrige(self, unit: float) -> Translation | None: ...


class ExportedModel(Protocol):
    _sphere: Sphere | None

    @property
    def nugget(self) -> float: ...
    @property
    def max_dimension(self) -> float: ...
    @property
    def dimensions(self) -> int: ...
    @property
    def _without_nuggets(self) -> Sequence[ExportedStructure]: ...


def to_gstat(model: ExportedModel, dimensions: int | None) -> str:
    structures, solid = _valid_structures(model, dimensions)
    call = _vgm_call(structures, model.nugget, _gstat_unit(model._sphere), solid)
    _warn_of_metric(model._sphere, structures, "gstat", "arc")
    return call


def space_time_to_gstat(
    name: str,
    parts: Mapping[str, ExportedModel],
    numbers: Mapping[str, float],
    sphere: Sphere | None,
    time_units: str | None,
) -> str:
    """Write the call to ``vgmST`` for the model that gstat knows by this name."""
    unit, arguments = _gstat_unit(sphere), [f'"{name}"']
    for role, part in parts.items():
        structures = part._without_nuggets
        if lacking := [each for each in structures if each._in_gstat(unit) is None]:
            raise ValueError(f"gstat cannot express {lacking[0]!r}. Fit another {role} part.")
        call = _vgm_call(structures, part.nugget, 1.0 if role == "time" else unit)
        arguments.append(f"{role} = {call}")
    for key, value in numbers.items():
        arguments.append(f"stAni = {value / unit!r}" if key == "speed" else f"{key} = {value!r}")
    if time_units in _R_TIME_UNITS:
        arguments.append(f'temporalUnit = "{_R_TIME_UNITS[time_units]}"')
    spatial = [each for role in parts.keys() - {"time"} for each in parts[role]._without_nuggets]
    _warn_of_metric(sphere, spatial, "gstat", "arc")
    return f"vgmST({', '.join(arguments)})"


def _gstat_unit(sphere: Sphere | None) -> float:
    # On the globe gstat measures in km.
    return 1000 / metres_per(sphere.units) if sphere else 1.0


def _vgm_call(
    structures: Sequence[ExportedStructure], nugget: float, unit: float, solid: bool = False
) -> str:
    terms = [_vgm_arguments(part, unit, solid) for part in structures]
    if not terms:
        return f'vgm(psill = {nugget!r}, model = "Nug", range = 0)'
    call = f"vgm({terms[0]}, nugget = {nugget!r})"
    for term in terms[1:]:
        call = f"vgm({term}, add.to = {call})"
    return call


def _vgm_arguments(part: ExportedStructure, unit: float, solid: bool) -> str:
    anis, longest = _gstat_anisotropy(part._ellipsoid, solid)
    vgm = part._in_gstat(unit / longest)
    if vgm is None:
        raise _inexpressible(part, "gstat")
    text = f'psill = {vgm.psill!r}, model = "{vgm.model}", range = {vgm.range!r}'
    if vgm.kappa is not None:
        text += f", kappa = {vgm.kappa!r}"
    return f"{text}, anis = c({', '.join(map(repr, anis))})" if anis else text


def _gstat_anisotropy(ellipsoid: Ellipsoid, solid: bool) -> tuple[list[float], float]:
    """Return gstat's ``anis``, and the length of its main axis in multiples of the range."""
    azimuth, ratio, vertical, plunge, roll = map(float, ellipsoid)
    if not (solid and ellipsoid.solid):
        return [azimuth, ratio] if ratio != 1 else [], 1.0
    ratios = [ratio, vertical]
    if vertical > 1:
        # gstat takes no ratio above 1, so the third axis becomes its first.
        turn, plunge, roll = euler_angles(ellipsoid.axes[:, [2, 0, 1]])
        azimuth, ratios = 90 - turn, [1 / vertical, ratio / vertical]
    # A tiny negative angle leaves 360 after one remainder, which gstat refuses.
    return [*(angle % 360 % 360 for angle in (azimuth, -plunge, roll)), *ratios], max(vertical, 1)


class GstoolsCall(NamedTuple):
    """A call to a class of GSTools, which can be made or written out."""

    name: str
    keywords: Mapping[str, object]
    parts: tuple[GstoolsCall, ...] = ()

    def make(self) -> CovModel:
        try:
            import gstools
        except ImportError as error:
            raise ImportError("to_gstools() needs GSTools. Run: pip install gstools") from error

        with warnings.catch_warnings():
            # GSTools doubts JBessel near its limit, but at nu = 0.5 it is just sin(h) / h.
            warnings.filterwarnings("ignore", "JBessel: parameter 'nu'")
            return getattr(gstools, self.name)(*map(GstoolsCall.make, self.parts), **self.keywords)

    def __str__(self) -> str:
        keywords = (f"{name}={np.array(value).tolist()!r}" for name, value in self.keywords.items())
        return f"gstools.{self.name}({', '.join([*map(str, self.parts), *keywords])})"


def gstools_call(
    model: ExportedModel, dimensions: int | None = None, speed: float | None = None
) -> GstoolsCall:
    """Describe the model to GSTools. With ``speed``, time is one more axis, and counts so far."""
    structures, solid = _valid_structures(model, dimensions)
    shape = _shared_anisotropy(structures, solid, "GSTools")
    space: dict[str, object]
    if model._sphere:
        space = {"latlon": True, "geo_scale": model._sphere.radius}
    elif solid:
        angles = list(map(math.radians, _turns_about_zyx(shape)))
        space = {"dim": 3, "anis": [shape.ratio, shape.vertical_ratio], "angles": angles}
    else:
        space = {"dim": 2, "anis": shape.ratio, "angles": math.radians(90 - shape.azimuth)}
    if speed:
        space |= {"temporal": True, "dim": 4 if model._sphere else 3}
        space["anis"] = [1.0] * (2 if model._sphere else 1) + [1 / speed]
    parts = []
    for part in structures:
        if (translation := part._in_gstools()) is None:
            if speed:
                raise ValueError(f"GSTools cannot express {part!r}. Fit another joint part.")
            raise _inexpressible(part, "GSTools")
        name, arguments = translation
        parts.append(GstoolsCall(name, {"var": part.partial_sill, **arguments, **space}))
    _warn_of_metric(model._sphere, structures, "GSTools", "chord")
    if len(parts) > 1:
        return GstoolsCall("SumModel", {"nugget": model.nugget}, tuple(parts))
    name, keywords, _ = parts[0] if parts else GstoolsCall("Nugget", space)
    return GstoolsCall(name, {**keywords, "nugget": model.nugget})


def to_pykrige(model: ExportedModel, curve: Curve, dimensions: int | None) -> dict[str, object]:
    """Return PyKrige's arguments. It is given ``curve`` if it has no such model built in."""
    structures, solid = _valid_structures(model, dimensions)
    shape = _shared_anisotropy(structures, solid, "PyKrige")
    _warn_of_metric(model._sphere, structures, "PyKrige", "arc")
    # On the globe PyKrige measures in degrees.
    unit = math.radians(model._sphere.radius) if model._sphere else 1.0
    arguments: dict[str, object]
    # A built-in curve is preferred because PyKrige's C backend takes no other.
    if len(structures) == 1 and (built_in := structures[0]._in_pykrige(unit)):
        name, parameters = built_in
        parameters["nugget"] = model.nugget
        arguments = {"variogram_model": name, "variogram_parameters": parameters}
    else:
        arguments = {"variogram_model": "custom", "variogram_parameters": []}
        arguments["variogram_function"] = partial(_evaluate, curve, unit)
    if model._sphere:
        arguments["coordinates_type"] = "geographic"
    elif solid:
        # These are given even if they change nothing, so that kriging on a map refuses them.
        arguments["anisotropy_scaling_y"] = 1 / shape.ratio
        arguments["anisotropy_scaling_z"] = 1 / shape.vertical_ratio
        for axis, angle in zip("zyx", _turns_about_zyx(shape), strict=True):
            arguments[f"anisotropy_angle_{axis}"] = angle
    elif shape.ratio != 1:
        arguments |= {"anisotropy_scaling": 1 / shape.ratio, "anisotropy_angle": 90 - shape.azimuth}
    return arguments


def _turns_about_zyx(ellipsoid: Ellipsoid) -> list[float]:
    """Return a, b and c for axes that are Rx(c) Ry(b) Rz(a), the order of GSTools and PyKrige."""
    return [0.0 - angle for angle in euler_angles(ellipsoid.axes.T)]


def _inexpressible(part: ExportedStructure, target: str) -> ValueError:
    return ValueError(f"{target} cannot express {part!r}. Use to_pykrige(), which takes any curve.")


def require_valid_in_3d(model: ExportedModel) -> None:
    if model.max_dimension < 3:
        raise ValueError(
            f"{model!r} is not valid in three dimensions, where kriging with it can give negative "
            "variances. Use 'spherical' for 'circular', and give a damped cosine a period of at "
            "least 3.63 times its range."
        )


def _valid_structures(
    model: ExportedModel, dimensions: int | None
) -> tuple[Sequence[ExportedStructure], bool]:
    """Return the structures but the nuggets, if kriging can use them, and whether in 3-D."""
    if dimensions not in (None, 2, 3):
        raise ValueError(f"dimensions={dimensions!r} will not do. Give 2 for a map, or 3.")
    structures, solid = model._without_nuggets, (dimensions or model.dimensions) == 3
    if solid and model._sphere:
        raise ValueError(
            "A model on the sphere has no heights. Leave out dimensions=3, or compute the "
            "variogram with z= and distance='projected'."
        )
    if solid:
        require_valid_in_3d(model)
    elif any(part._ellipsoid.tilted for part in structures):
        raise ValueError(
            "The model has a plunge or a roll, so its axes do not lie on a map. Leave out "
            "dimensions=2, and krige with a z."
        )
    if model.max_dimension < 2:
        raise ValueError(
            f"{model!r} is valid only on a line, so kriging a map with it can give negative "
            "variances. Keep range / 3 at most period / 2π."
        )
    if model._sphere and not all(part._ellipsoid.isotropic for part in structures):
        raise ValueError(
            "Anisotropy on the sphere describes the data but is no valid covariance. Fit without "
            "anisotropy=True, or compute the variogram with distance='projected'."
        )
    return structures, solid


def _warn_of_metric(
    sphere: Sphere | None, structures: Sequence[ExportedStructure], target: str, metric: str
) -> None:
    """Warn if the target measures the globe otherwise than the model does."""
    if sphere and sphere.metric != metric and structures:
        warn(
            f"The model is a function of the {sphere.metric}, but {target} will apply it "
            f"to the {metric}, so the curves differ at long distances. For an exact export, fit "
            f"with metric={metric!r}."
        )


def _shared_anisotropy(
    structures: Sequence[ExportedStructure], solid: bool, target: str
) -> Ellipsoid:
    """Return the ellipsoid of all structures, for a target that has one for the whole model."""
    found = set()
    for shape in (part._ellipsoid for part in structures):
        shape = shape if solid else shape._replace(vertical_ratio=1.0)
        found.add(shape._replace(azimuth=90.0) if shape.upright else shape)
    if len(found) > 1:
        raise ValueError(
            f"{target} has one anisotropy for a whole model, but these structures differ in "
            "theirs. Give them all the same angles and ratios, or use to_gstat()."
        )
    return found.pop() if found else Ellipsoid(90.0)
