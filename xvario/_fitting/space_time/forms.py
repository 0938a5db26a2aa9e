"""The form of a space-time model: its class, and the family of each part.

All its parameters belong to term 0, and those of a part have the part's name in front.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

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
    weighted_sum,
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
from xvario.models._parameters import PARTS


@dataclass(frozen=True, kw_only=True)
class SpaceTimeForm(Form):
    """Each term is a part: a nugget and one of the ``families``, which may be `Nugget` itself."""

    kind: type[SpaceTimeModel]

    @cached_property
    def parts(self) -> dict[str, int]:
        """The term of each part."""
        return {part: term for term, part in enumerate(self.kind._part_names(), start=1)}

    @property
    def name(self) -> str:
        return _written(self.kind, [family._name() for family in self.families])

    @property
    def amplitudes(self) -> list[Key]:
        """The parameters that multiply the `unit_surfaces`."""
        if self.kind is Separable:
            return [SILL]
        if self.kind is Gneiting:
            return [NUGGET, (0, "partial_sill")]
        return [key for part in self.parts for key in self.amplitudes_of(part)]

    @property
    def budgets(self) -> list[tuple[float | None, list[Key]]]:
        """The surface is not freely linear in the amplitudes of all parts.

        Those of a separable model's parts add up to 1, and those of a product-sum model's time
        part multiply the space part's.
        """
        if self.kind is Separable:
            return [(1.0, self.amplitudes_of(part)) for part in self.parts]
        return [(None, self.amplitudes_of("time"))] if self.kind is ProductSum else super().budgets

    @property
    def shapes(self) -> list[Key]:
        numbers = [(0, name) for name in self.kind._number_names()]
        return super().shapes + [key for key in numbers if key not in self.amplitudes]

    @property
    def parameters(self) -> list[Key]:
        of_parts = [key for part in self.parts for key in self.amplitudes_of(part)]
        return list(dict.fromkeys(of_parts + super().parameters))

    def key(self, term: int, name: str) -> Key:
        return 0, f"{list(self.parts)[term - 1]}_{name}"

    def amplitudes_of(self, part: str) -> list[Key]:
        family = self.families[self.parts[part] - 1]
        names = ["nugget"] if family is Nugget else ["nugget", family._amplitude]
        return [self.key(self.parts[part], name) for name in names]

    def part_curves(self, part: str, values: Values, distance: Floats, time: Floats) -> Values:
        """Return the curve of each of a part's amplitudes, for an amplitude of 1."""
        lag = time if part == "time" else self.length(distance)
        if part == "joint":
            lag = np.hypot(lag, values[0, "speed"] * time)
        curves = np.sign(lag), self.unit_curve(self.parts[part], values, lag)
        return dict(zip(self.amplitudes_of(part), curves, strict=False))

    def unit_surfaces(self, values: Values, distance: Floats, time: Floats) -> list[Floats]:
        """Return what each of the `amplitudes` multiplies.

        Those of a product-sum model's space part depend on the amplitudes of its time part.
        """
        if self.kind is Gneiting:
            shape = (values[key] for key in self.shapes)
            return Gneiting._unit_curves(self.length(distance), time, *shape)
        curves = {part: self.part_curves(part, values, distance, time) for part in self.parts}
        if self.kind is Separable:
            in_space, in_time = (weighted_sum(own, own.values(), values) for own in curves.values())
            return [in_space + in_time - in_space * in_time]
        if self.kind is ProductSum:
            k, own = values[0, "k"], curves["time"]
            in_time = weighted_sum(own, own.values(), values)
            factor = 1 + k * (sum(values[key] for key in own) - in_time)
            curves["space"] = {
                key: factor * curve + k * in_time for key, curve in curves["space"].items()
            }
        return [curve for each in curves.values() for curve in each.values()]

    def surface(self, values: Values, distance: Floats, time: Floats) -> Floats:
        return weighted_sum(self.amplitudes, self.unit_surfaces(values, distance, time), values)

    def sill(self, values: Values) -> Floats:
        total = super().sill(values)
        if self.kind is not ProductSum:
            return total
        in_time = sum(values[key] for key in self.amplitudes_of("time"))
        return total + values[0, "k"] * (total - in_time) * in_time

    def model(self, values: Mapping[Key, float], time_units: str | None) -> SpaceTimeModel:
        """Return the model that has these parameters, on a plane."""
        parts: dict[str, Model] = {}
        for part, (term, family) in zip(self.parts, self.terms, strict=True):
            parts[part] = Nugget(values[self.key(term, "nugget")])
            if family is not Nugget:
                parts[part] += self.structure(term, values)
        numbers = {name: values[0, name] for name in self.kind._number_names()}
        return self.kind(**parts, **numbers, time_units=time_units)


def _written(kind: type[SpaceTimeModel], parts: list[str]) -> str:
    return kind._name() + (f"({', '.join(parts)})" if parts else "")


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
        example = _written(kind, ["spherical"] * len(roles))
        needs = f"a curve for each of its parts: {', '.join(roles)}" if roles else "no parts"
        raise ValueError(f"{name!r} is not understood. It takes {needs}. Write {example!r}.")
    families = tuple(_family(kind, role, word) for role, word in zip(roles, words, strict=True))
    return SpaceTimeForm(families, False, kind=kind)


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
