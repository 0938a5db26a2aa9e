"""The form of a model: which structures it adds up, before its parameters are known."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final, Literal

from xvario import models
from xvario._arrays import Floats
from xvario._messages import suggestion
from xvario.models import Nugget, SpaceTimeModel
from xvario.models._families import Asymptotic
from xvario.models._lengths import angles_about, chord, mean_over_angles, stretch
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
NUGGET, SILL, AZIMUTH, RATIO = (0, "nugget"), (0, "sill"), (0, "azimuth"), (0, "ratio")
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
    #: Whether slow curves give way to their quick stand-ins.
    rough: bool = False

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
    def shapes(self) -> list[Key]:
        """The parameters that the curve is not linear in: ranges, smoothness and anisotropy."""
        keys = [(term, name) for term, family in self.terms for name in family._arguments]
        turns = [key for term, _ in self.terms for key in self.anisotropy_of(term)]
        return keys + (list(dict.fromkeys(turns)) if self.anisotropic else [])

    @property
    def scales(self) -> list[Key]:
        return [(term, "scale") for term, family in self.terms if issubclass(family, Asymptotic)]

    @property
    def parameters(self) -> list[Key]:
        """Every parameter that a fit reports and that can be fixed."""
        return self.amplitudes + self.shapes + self.scales + ([SILL] if self.bounded else [])

    def range_per_scale(self, term: int, values: Values) -> Numbers:
        family = self.families[term - 1]
        assert issubclass(family, Asymptotic)
        return family._range_per_scale(*(values[term, name] for name in family._arguments[1:]))

    def anisotropy_of(self, term: int) -> tuple[Key, Key]:
        """Return the keys of the azimuth and the ratio that apply to a term."""
        return (
            ((term, "azimuth"), (term, "ratio")) if self.anisotropic == EACH else (AZIMUTH, RATIO)
        )

    def unit_curves(
        self,
        values: Values,
        distance: Floats,
        direction: Floats | None = None,
        spread: Floats | None = None,
    ) -> list[Floats]:
        """Return each term's curve for an amplitude of 1, by default along the longest range.

        With ``spread``, it is the mean over azimuths that deviate so much from ``direction``.
        """
        length = chord(distance, self.radius) if self.metric == "chord" else distance
        lengths: dict[Key, Floats] = {}
        if direction is not None and self.anisotropic:
            angles = direction if spread is None else angles_about(direction, spread)
            for azimuth, ratio in {self.anisotropy_of(term) for term, _ in self.terms}:
                lengths[ratio] = length * stretch(angles, values[azimuth], values[ratio])
        curves = [
            ((self.rough and family._rough_curve) or family._curve)(
                lengths.get(self.anisotropy_of(term)[1], length),
                *(values[term, name] for name in family._arguments),
            )
            for term, family in self.terms
        ]
        if lengths and spread is not None:
            curves = list(map(mean_over_angles, curves))
        return [Nugget._curve(distance), *curves]

    def curve(
        self,
        values: Values,
        distance: Floats,
        direction: Floats | None = None,
        spread: Floats | None = None,
    ) -> Floats:
        """Return the sum of the `unit_curves` times their amplitudes. At 0 it is the nugget."""
        curves = self.unit_curves(values, distance, direction, spread)
        terms = zip(self.amplitudes, curves, strict=True)
        return sum((values[key] * curve for key, curve in terms), start=0 * distance)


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
