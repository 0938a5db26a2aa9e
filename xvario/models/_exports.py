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
    azimuth: float
    ratio: float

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
    def _without_nuggets(self) -> Sequence[ExportedStructure]: ...


def to_gstat(model: ExportedModel) -> str:
    structures = _valid_structures(model)
    call = _vgm_call(structures, model.nugget, _gstat_unit(model._sphere))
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


def _vgm_call(structures: Sequence[ExportedStructure], nugget: float, unit: float) -> str:
    terms = [_vgm_arguments(part, unit) for part in structures]
    if not terms:
        return f'vgm(psill = {nugget!r}, model = "Nug", range = 0)'
    call = f"vgm({terms[0]}, nugget = {nugget!r})"
    for term in terms[1:]:
        call = f"vgm({term}, add.to = {call})"
    return call


def _vgm_arguments(part: ExportedStructure, unit: float) -> str:
    vgm = part._in_gstat(unit)
    if vgm is None:
        raise _inexpressible(part, "gstat")
    text = f'psill = {vgm.psill!r}, model = "{vgm.model}", range = {vgm.range!r}'
    if vgm.kappa is not None:
        text += f", kappa = {vgm.kappa!r}"
    if part.ratio != 1:
        text += f", anis = c({part.azimuth!r}, {part.ratio!r})"
    return text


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


def gstools_call(model: ExportedModel, speed: float | None = None) -> GstoolsCall:
    """Describe the model to GSTools. With ``speed``, time is one more axis, and counts so far."""
    structures = _valid_structures(model)
    azimuth, ratio = _shared_anisotropy(structures, "GSTools")
    space: dict[str, object]
    if model._sphere:
        space = {"latlon": True, "geo_scale": model._sphere.radius}
    else:
        space = {"dim": 2, "anis": ratio, "angles": math.radians(90 - azimuth)}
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


def to_pykrige(model: ExportedModel, curve: Curve) -> dict[str, object]:
    """Return PyKrige's arguments. It is given ``curve`` if it has no such model built in."""
    structures = _valid_structures(model)
    azimuth, ratio = _shared_anisotropy(structures, "PyKrige")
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
    elif ratio != 1:
        arguments |= {"anisotropy_scaling": 1 / ratio, "anisotropy_angle": 90 - azimuth}
    return arguments


def _inexpressible(part: ExportedStructure, target: str) -> ValueError:
    return ValueError(f"{target} cannot express {part!r}. Use to_pykrige(), which takes any curve.")


def _valid_structures(model: ExportedModel) -> Sequence[ExportedStructure]:
    """Return the structures other than nuggets, if the model is one that kriging can use."""
    structures = model._without_nuggets
    if model.max_dimension < 2:
        raise ValueError(
            f"{model!r} is valid only on a line, so kriging a map with it can give negative "
            "variances. Keep range / 3 at most period / 2π."
        )
    if model._sphere and any(structure.ratio != 1 for structure in structures):
        raise ValueError(
            "Anisotropy on the sphere describes the data but is no valid covariance. Fit without "
            "anisotropy=True, or compute the variogram with distance='projected'."
        )
    return structures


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


def _shared_anisotropy(structures: Sequence[ExportedStructure], target: str) -> tuple[float, float]:
    """Return the azimuth and ratio, for a target that has one pair for the whole model."""
    found = {(part.azimuth, part.ratio) if part.ratio != 1 else (90.0, 1.0) for part in structures}
    if len(found) > 1:
        raise ValueError(
            f"{target} has one anisotropy for a whole model, but these structures differ in "
            "theirs. Give them all the same azimuth and ratio, or use to_gstat()."
        )
    return found.pop() if found else (90.0, 1.0)
