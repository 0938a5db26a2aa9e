"""The form of a space-time model: its class, and the family of each part.

All its parameters belong to term 0, and those of a part have the part's name in front.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from xvario._arrays import Floats
from xvario._fitting.forms import (
    NUGGET,
    SILL,
    SPACE_TIME,
    Family,
    Form,
    Key,
    Values,
    parse_name,
    space_time_class,
)
from xvario._messages import suggestion
from xvario.models import (
    DampedCosine,
    Gneiting,
    Model,
    Nugget,
    ProductSum,
    Separable,
    SpaceTimeModel,
)
from xvario.models._families import Asymptotic
from xvario.models._lengths import chord
from xvario.models._parameters import PARTS, Numbers


def key_of(part: str, name: str) -> Key:
    return 0, f"{part}_{name}"


@dataclass(frozen=True, kw_only=True)
class SpaceTimeForm(Form):
    kind: type[SpaceTimeModel]
    #: The family of each part's structure. It is `Nugget` for a part that is nothing but that.
    parts: Mapping[str, Family] = field(default_factory=dict)

    @property
    def name(self) -> str:
        parts = ", ".join(family._name() for family in self.parts.values())
        return self.kind._name() + (f"({parts})" if parts else "")

    @property
    def bounded(self) -> bool:
        return all(family._amplitude == Nugget._amplitude for family in self.parts.values())

    @property
    def oscillates(self) -> bool:
        return any(family._oscillates for family in self.parts.values())

    @property
    def amplitudes(self) -> list[Key]:
        """The parameters that multiply the `unit_surfaces`."""
        if self.kind is Separable:
            return [SILL]
        if self.kind is Gneiting:
            return [NUGGET, (0, "partial_sill")]
        return [key for part in self.parts for key in self.amplitudes_of(part)]

    @property
    def shapes(self) -> list[Key]:
        keys = [key for part in self.parts for key in self.shapes_of(part)]
        numbers = [(0, name) for name in self.kind._number_names()]
        return keys + [key for key in numbers if key not in self.amplitudes]

    @property
    def scales(self) -> list[Key]:
        return [key_of(part, "scale") for part in self.scaled_parts]

    @property
    def scaled_parts(self) -> list[str]:
        return [part for part, family in self.parts.items() if issubclass(family, Asymptotic)]

    @property
    def parameters(self) -> list[Key]:
        of_parts = [key for part in self.parts for key in self.amplitudes_of(part)]
        return list(dict.fromkeys(of_parts + super().parameters))

    def amplitudes_of(self, part: str) -> list[Key]:
        family = self.parts[part]
        names = ["nugget"] if family is Nugget else ["nugget", family._amplitude]
        return [key_of(part, name) for name in names]

    def shapes_of(self, part: str) -> list[Key]:
        return [key_of(part, name) for name in self.parts[part]._arguments]

    def range_per_scale_of(self, part: str, values: Values) -> Numbers:
        family = self.parts[part]
        assert issubclass(family, Asymptotic)
        return family._range_per_scale(*(values[key] for key in self.shapes_of(part)[1:]))

    def part_curves(self, part: str, values: Values, distance: Floats, time: Floats) -> Values:
        """Return the curve of each of a part's amplitudes, for an amplitude of 1."""
        lag = time if part == "time" else self._length(distance)
        if part == "joint":
            lag = np.hypot(lag, values[0, "speed"] * time)
        curve = self.parts[part]._curve(lag, *(values[key] for key in self.shapes_of(part)))
        return dict(zip(self.amplitudes_of(part), (np.sign(lag), curve), strict=False))

    def unit_surfaces(self, values: Values, distance: Floats, time: Floats) -> list[Floats]:
        """Return what each of the `amplitudes` multiplies.

        Those of a product-sum model's space part depend on the amplitudes of its time part.
        """
        if self.kind is Gneiting:
            shape = (values[key] for key in self.shapes)
            return Gneiting._unit_curves(self._length(distance), time, *shape)
        curves = {part: self.part_curves(part, values, distance, time) for part in self.parts}
        if self.kind is Separable:
            in_space, in_time = (_weighted_sum(each, values) for each in curves.values())
            return [in_space + in_time - in_space * in_time]
        if self.kind is ProductSum:
            k, in_time = values[0, "k"], _weighted_sum(curves["time"], values)
            factor = 1 + k * (sum(values[key] for key in curves["time"]) - in_time)
            curves["space"] = {
                key: factor * curve + k * in_time for key, curve in curves["space"].items()
            }
        return [curve for each in curves.values() for curve in each.values()]

    def surface(self, values: Values, distance: Floats, time: Floats) -> Floats:
        surfaces = self.unit_surfaces(values, distance, time)
        return _weighted_sum(dict(zip(self.amplitudes, surfaces, strict=True)), values)

    def sill(self, values: Values) -> Floats:
        total = np.sum([values[key] for key in self.amplitudes], axis=0)
        if self.kind is not ProductSum:
            return total
        in_time = sum(values[key] for key in self.amplitudes_of("time"))
        return total + values[0, "k"] * (total - in_time) * in_time

    def model(self, values: Mapping[Key, float], time_units: str | None) -> SpaceTimeModel:
        """Return the model that has these parameters, on a plane."""
        parts: dict[str, Model] = {}
        for part, family in self.parts.items():
            parts[part] = Nugget(values[key_of(part, "nugget")])
            if family is not Nugget:
                names = (family._amplitude, *family._arguments)
                parts[part] += family._of({name: values[key_of(part, name)] for name in names})
        numbers = {name: values[0, name] for name in self.kind._number_names()}
        return self.kind(**parts, **numbers, time_units=time_units)

    def _length(self, distance: Floats) -> Floats:
        return chord(distance, self.radius) if self.metric == "chord" else distance


def _weighted_sum(curves: Values, values: Values) -> Floats:
    return sum((values[key] * curve for key, curve in curves.items()), start=np.zeros(()))


def parse_space_time_name(name: str) -> SpaceTimeForm:
    """Return the form that a name describes.

    >>> parse_space_time_name("Product-sum(exponential,nugget + Spherical)").name
    'product_sum(exponential, spherical)'
    """
    kind = space_time_class(name)
    if kind is None:
        word = name.partition("(")[0].strip()
        raise ValueError(f"Unknown space-time model {word!r}. {suggestion(word, SPACE_TIME)}")
    roles, match = kind._part_names(), re.fullmatch(r"[^()]*(?:\(([^()]*)\))?\s*", name)
    words = match[1].split(",") if match and (match[1] or "").strip() else []
    if not match or len(words) != len(roles):
        example = SpaceTimeForm((), False, kind=kind, parts={}).name
        example += f"({', '.join(['spherical'] * len(roles))})" if roles else ""
        needs = f"a curve for each of its parts: {', '.join(roles)}" if roles else "no parts"
        raise ValueError(f"{name!r} is not understood. It takes {needs}. Write {example!r}.")
    parts = {role: _family(kind, role, word) for role, word in zip(roles, words, strict=True)}
    return SpaceTimeForm((), False, kind=kind, parts=parts)


def _family(kind: type[SpaceTimeModel], part: str, word: str) -> Family:
    if word.strip().lower() == "auto":
        raise ValueError("A part cannot be 'auto'. Fit a list of models, and compare their loss.")
    family, *others = parse_name(word) or [Nugget]
    if others:
        fault = "has several structures, and a fit gives each part a nugget and one"
    elif family._dimensions < PARTS[part] or (family is DampedCosine and part != "time"):
        fault = f"is not always valid in the {PARTS[part]} dimensions that it would span"
    elif family._amplitude != Nugget._amplitude and kind in (Separable, ProductSum):
        fault = f"has no sill, which the parts of {kind._name()!r} need"
    elif family is Nugget and part == "joint":
        fault = "is the same at any speed, which leaves nothing to fit that by"
    else:
        return family
    raise ValueError(
        f"{word.strip()!r} cannot be the {part} part: it {fault}. Name a curve such as 'spherical'."
    )
