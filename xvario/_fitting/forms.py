"""The form of a model: which structures it adds up, before its parameters are known."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final, Literal

import numpy as np

from xvario import models
from xvario._arrays import Floats, Mask
from xvario._fitting.fans import Fan, mean_over
from xvario._messages import suggestion
from xvario.models import Nugget, SpaceTimeModel
from xvario.models._anisotropy import IN_PLAN, Ellipsoid
from xvario.models._families import Asymptotic
from xvario.models._lengths import chord
from xvario.models._model import Structure
from xvario.models._parameters import Numbers

Family = type[Structure]
_FAMILIES: dict[str, tuple[Family, ...]] = {
    family._name(): (family,)
    for family in (getattr(models, name) for name in models.__all__)
    if issubclass(family, Structure)
} | {"paddington": (models.Spherical, models.DampedCosine)}
SPACE_TIME: dict[str, type[SpaceTimeModel]] = {
    kind._name(): kind for kind in SpaceTimeModel.__subclasses__()
}

#: The number of a term, and the name of its parameter. Term 0 is the nugget; it also holds the
#: parameters of the whole model.
Key = tuple[int, str]
#: The values of parameters, as arrays of (step, trial, 1).
Values = dict[Key, Floats]
NUGGET, SILL = (0, "nugget"), (0, "sill")
#: No anisotropy, one for the whole model, or one for each structure.
Anisotropy = bool | Literal["each"]
EACH: Final = "each"


@dataclass(frozen=True)
class Form:
    """A nugget plus ``families``, with what is known of their parameters."""

    families: tuple[Family, ...]
    anisotropic: Anisotropy
    metric: str = "euclidean"
    #: The radius of the sphere. Steps may differ in it, so it is set just before they are fitted.
    radius: float = math.nan
    fixed: Mapping[Key, float] = field(default_factory=dict)
    start: Mapping[Key, float] = field(default_factory=dict)
    #: Whether the form is tried by both arc and chord, so that its fitted smoothness decides.
    metric_follows_shape: bool = False
    #: Whether slow curves and means give way to their quick stand-ins.
    rough: bool = False
    #: Whether the data have heights.
    solid: bool = False
    #: The parameters of an `Ellipsoid` that the form has if it is anisotropic.
    ellipsoid_names: tuple[str, ...] = IN_PLAN

    @property
    def name(self) -> str:
        return join_names(self.families)

    @property
    def terms(self) -> list[tuple[int, Family]]:
        return list(enumerate(self.families, start=1))

    @property
    def bounded(self) -> bool:
        """Whether the model has a sill."""
        return all(family._amplitude == Nugget._amplitude for family in self.families)

    @property
    def oscillates(self) -> bool:
        return any(family._oscillates for family in self.families)

    @property
    def amplitudes(self) -> list[Key]:
        """The parameters that the curve is linear in, one for each term."""
        return [NUGGET, *((term, family._amplitude) for term, family in self.terms)]

    @property
    def budgets(self) -> list[tuple[float | None, list[Key]]]:
        """The groups of amplitudes that share a total, each after that total if it is known."""
        return [(self.fixed[SILL], self.amplitudes)] if SILL in self.fixed else []

    @property
    def shapes(self) -> list[Key]:
        """The parameters that the curve is not linear in: ranges, smoothness and anisotropy."""
        keys = [key for term, _ in self.terms for key in self.arguments_of(term)]
        turns = [key for term, _ in self.terms for key in self.anisotropy_of(term)]
        return keys + list(dict.fromkeys(turns))

    @property
    def scaled_terms(self) -> list[int]:
        """The terms that have a scale as well as a range."""
        return [term for term, family in self.terms if issubclass(family, Asymptotic)]

    @property
    def parameters(self) -> list[Key]:
        """Every parameter that a fit reports and that can be fixed."""
        scales = [self.key(term, "scale") for term in self.scaled_terms]
        return self.amplitudes + self.shapes + scales + ([SILL] if self.bounded else [])

    def key(self, term: int, name: str) -> Key:
        """Return the key of what a term's family calls ``name``."""
        return term, name

    def arguments_of(self, term: int) -> list[Key]:
        """Return the keys of what a term's curve takes after the lags."""
        return [self.key(term, name) for name in self.families[term - 1]._arguments]

    def range_per_scale(self, term: int, values: Values) -> Numbers:
        family = self.families[term - 1]
        assert issubclass(family, Asymptotic)
        return family._range_per_scale(*(values[key] for key in self.arguments_of(term)[1:]))

    def anisotropy_of(self, term: int) -> tuple[Key, ...]:
        """Return the keys of the angles and ratios that apply to a term."""
        names = self.ellipsoid_names if self.anisotropic else ()
        return tuple((term if self.anisotropic == EACH else 0, name) for name in names)

    def ellipsoid(self, term: int, values: Mapping[Key, Numbers]) -> Ellipsoid:
        """Return a term's ellipsoid, with the defaults for what ``values`` lack."""
        return Ellipsoid(
            **{key[1]: values[key] for key in self.anisotropy_of(term) if key in values}
        )

    def turn(self, term: int) -> float:
        """Return the degrees of azimuth after which a term's ellipsoid is the same again."""
        return 360 if self.ellipsoid(term, self.fixed).tilted else 180

    def is_smooth(self, values: Mapping[Key, Numbers]) -> Mask:
        """Say where the families, or those shapes that are given, make it too smooth for arcs."""
        smooth = np.asarray(any(family._smooth for family in self.families))
        for term, family in self.terms:
            for name, limit in family._smooth_above.items():
                smooth = smooth | (values.get((term, name), 0) > limit)
        return smooth

    def sill(self, values: Values) -> Floats:
        return np.sum([values[key] for key in self.amplitudes], axis=0)

    def structure(self, term: int, values: Mapping[Key, float]) -> Structure:
        """Return a term as a model."""
        family = self.families[term - 1]
        names = (family._amplitude, *family._arguments)
        turns = {key[1]: values[key] for key in self.anisotropy_of(term)}
        return family._of({name: values[self.key(term, name)] for name in names} | turns)

    def length(self, distance: Floats) -> Floats:
        """Return what the curves are functions of: the distance itself, or its chord."""
        return chord(distance, self.radius) if self.metric == "chord" else distance

    def unit_curves(self, values: Values, distance: Floats, fan: Fan | None = None) -> list[Floats]:
        """Return each term's curve for an amplitude of 1.

        It is the mean over the ``fan`` of each distance, or without one, along the main axis.
        """
        length = self.length(distance)
        stretched: dict[tuple[Key, ...], tuple[Floats, Floats | None]] = {}
        curves = [Nugget._curve(distance)]
        for term, _ in self.terms:
            if (keys := self.anisotropy_of(term)) and fan and keys not in stretched:
                stretch, weights = fan.stretches(self.ellipsoid(term, values), self.rough)
                stretched[keys] = length * stretch, weights
            lengths, weights = stretched.get(keys, (length, None))
            curves.append(mean_over(self.unit_curve(term, values, lengths), weights))
        return curves

    def unit_curve(self, term: int, values: Values, lengths: Floats) -> Floats:
        """Return one term's curve for an amplitude of 1, at lengths along its main axis."""
        family = self.families[term - 1]
        curve = (self.rough and family._rough_curve) or family._curve
        return curve(lengths, *(values[key] for key in self.arguments_of(term)))

    def curve(self, values: Values, distance: Floats, fan: Fan | None = None) -> Floats:
        """Return the sum of the `unit_curves` times their amplitudes. At 0 it is the nugget."""
        return weighted_sum(self.amplitudes, self.unit_curves(values, distance, fan), values)


def weighted_sum(amplitudes: Iterable[Key], curves: Iterable[Floats], values: Values) -> Floats:
    terms = zip(amplitudes, curves, strict=True)
    return sum((values[key] * curve for key, curve in terms), start=np.zeros(()))


def interval_keys(key: Key) -> tuple[Key, Key]:
    """Return the keys of the two ends of a parameter's interval."""
    term, name = key
    return (term, f"{name}_lower"), (term, f"{name}_upper")


def parse_name(name: str) -> tuple[Family, ...]:
    """The families that a name adds up, less the nugget, which every fit has.

    >>> join_names(parse_name("Nugget + paddington"))
    'spherical + damped_cosine'
    """
    families = (family for word in name.split("+") for family in _look_up(word, name))
    return tuple(family for family in families if family is not Nugget)


def join_names(families: Sequence[Family]) -> str:
    return " + ".join(family._name() for family in families) or "nugget"


def space_time_class(name: str) -> type[SpaceTimeModel] | None:
    """Return the class that a name such as "metric(matern)" asks for, or None for a plain one."""
    return SPACE_TIME.get(_spelled(name.partition("(")[0]))


def _spelled(word: str) -> str:
    return re.sub(r"[\s-]+", "_", word.strip().lower().replace("é", "e"))


def _look_up(word: str, name: str) -> tuple[Family, ...]:
    key = _spelled(word)
    if key == "auto":
        raise ValueError(f"'auto' cannot be part of the sum {name!r}. Name each structure.")
    if key not in _FAMILIES:
        place = f" in {name!r}" if "+" in name else ""
        remedy = suggestion(key, [*_FAMILIES, "auto"])
        raise ValueError(f"Unknown model {word.strip()!r}{place}. {remedy}")
    return _FAMILIES[key]
