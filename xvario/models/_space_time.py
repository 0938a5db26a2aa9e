"""Models of distance and time lag together."""

from __future__ import annotations

import copy
import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xvario._arrays import Floats
from xvario._space.times import Duration
from xvario._space.units import duration_unit, parse_length
from xvario.models import _exports
from xvario.models._families import Exponential
from xvario.models._lengths import Sphere, chord
from xvario.models._model import Model, Sum, checked_distances, real_numbers
from xvario.models._parameters import PARTS, Numbers, checked

if TYPE_CHECKING:
    from gstools import CovModel


@dataclass(frozen=True, repr=False)
class SpaceTimeModel(ABC):
    """A variogram model of the distance h and the time lag u.

    Such models are immutable and compare by value. Their parts are isotropic models, each with its
    own nugget. ``time_units`` names the unit of u, such as ``"day"``; a fit sets it.
    """

    #: What gstat calls the model.
    _in_gstat: ClassVar[str | None] = None

    time_units: str | None = field(default=None, kw_only=True)
    _sphere: Sphere | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        parts = {name: _checked_part(name, getattr(self, name)) for name in self._part_names()}
        spheres = {part._sphere for part in parts.values() if part._sphere}
        if len(spheres) > 1 or ("time" in parts and parts["time"]._sphere):
            raise ValueError(
                "The time part is on a sphere, or the others are on different ones. Give plain "
                "parts, and call on_sphere() on the whole model."
            )
        if not isinstance(self.time_units, str | None):
            raise TypeError(f"time_units={self.time_units!r} is no text. Give one such as 'day'.")
        vars(self).update(
            {name: Sum(part.structures) for name, part in parts.items() if part._sphere},
            **{name: checked(name, getattr(self, name)) for name in self._number_names()},
            time_units=duration_unit(self.time_units) or self.time_units,
            _sphere=next(iter(spheres), None),
        )

    @property
    def metric(self) -> str:
        """How the curves take a distance: "euclidean", or on a sphere "arc" or "chord"."""
        return self._sphere.metric if self._sphere else "euclidean"

    @property
    def radius(self) -> float | None:
        """The radius of the sphere; None on a plane."""
        return self._sphere.radius if self._sphere else None

    def __call__(self, h: ArrayLike, time_lag: ArrayLike | Duration) -> Any:
        """The semivariance, which is 0 where both the distance and the time lag are.

        Parameters
        ----------
        h : float, array or DataArray
            Distances. On a sphere they are great-circle distances, whatever the `metric`.
        time_lag : float, array or DataArray
            Time lags of either sign, which broadcast with ``h``. A model that knows its
            ``time_units`` also takes timedeltas, and text such as ``"6 h"``.

        Examples
        --------
        >>> from xvario.models import Metric, Spherical
        >>> model = Metric(Spherical(2, 10), speed=4, time_units="day")
        >>> model([0, 3], time_lag=1), model(5, time_lag="0 h")
        (array([1.136, 1.375]), 1.375)
        """
        if isinstance(h, xr.DataArray) or isinstance(time_lag, xr.DataArray):
            labelled = xr.apply_ufunc(
                self, h, time_lag, dask="parallelized", output_dtypes=[float], keep_attrs=True
            )
            labelled.attrs = {}
            return labelled.rename("semivariance")
        distance = checked_distances(h)
        if self._sphere and self.metric == "chord":
            distance = chord(distance, self._sphere.radius)
        values = np.asarray(self._curve(distance, self._time_lags(time_lag)))
        return values if values.ndim else float(values)

    def covariance(self, h: ArrayLike, time_lag: ArrayLike | Duration) -> Any:
        """The model's ``sill`` minus the semivariance, with the same arguments."""
        values = self._total_sill() - self(h, time_lag)
        return values.rename("covariance") if isinstance(values, xr.DataArray) else values

    def on_sphere(
        self, radius: float = 6371.0088, *, metric: str | None = None, units: str = "km"
    ) -> Self:
        """This model for great-circle distances, with the arguments of `Model.on_sphere`."""
        placed = copy.copy(self)
        sphere = self._in_space().on_sphere(radius, metric=metric, units=units)._sphere
        vars(placed).update(_sphere=sphere)
        return placed

    def to_gstat(self) -> str:
        """The same model as a call to ``vgmST`` of the R package gstat.

        Examples
        --------
        >>> from xvario.models import Metric, Spherical
        >>> print(Metric(Spherical(2, 10), speed=4).to_gstat())
        vgmST("metric", joint = vgm(psill = 2.0, model = "Sph", range = 10.0, nugget = 0.0), stAni = 4.0)
        """  # noqa: E501
        if self._in_gstat is None:
            raise ValueError(
                f"gstat has no {type(self).__name__} model. Fit 'separable', 'product_sum', "
                "'metric' or 'sum_metric', or krige with this model's covariance()."
            )
        numbers = {name: getattr(self, name) for name in self._number_names()}
        return _exports.space_time_to_gstat(
            self._in_gstat, self._valid_parts(), numbers, self._sphere, self.time_units
        )

    def to_gstools(self) -> CovModel:
        """The same model as a ``gstools.CovModel`` with time as its last axis; `Metric` only.

        Examples
        --------
        >>> from xvario.models import Metric, Spherical
        >>> Metric(Spherical(2, 10), speed=4).to_gstools().len_scale_vec
        array([10. , 10. ,  2.5])
        """
        return self._gstools_call().make()

    def _gstools_call(self) -> _exports.GstoolsCall:
        raise ValueError(
            f"GSTools takes time as one more axis of space, so it cannot express a "
            f"{type(self).__name__} model. Fit 'metric(...)', or use "
            + ("to_gstat()." if self._in_gstat else "this model's covariance().")
        )

    def to_pykrige(self) -> dict[str, Any]:
        """Raise a ValueError, since PyKrige has no models of space and time."""
        raise ValueError("PyKrige has no space-time models. Use to_gstat() or covariance().")

    def __repr__(self) -> str:
        arguments = [f"{name}={getattr(self, name)!r}" for name in self._part_names()]
        arguments += [f"{name}={getattr(self, name):.6g}" for name in self._number_names()]
        arguments += [f"time_units={self.time_units!r}"] if self.time_units else []
        return f"{type(self).__name__}({', '.join(arguments)}){self._sphere or ''}"

    @classmethod
    def _name(cls) -> str:
        return re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower()

    @classmethod
    def _part_names(cls) -> list[str]:
        return [each.name for each in fields(cls) if each.name in PARTS]

    @classmethod
    def _number_names(cls) -> list[str]:
        common = [each.name for each in fields(SpaceTimeModel)]
        return [each.name for each in fields(cls) if each.name not in (*PARTS, *common)]

    @abstractmethod
    def _curve(self, h: Floats, u: Floats) -> Floats:
        """Return the semivariance, where ``h`` is already a chord if the model takes one."""

    def _total_sill(self) -> float:
        return math.fsum(getattr(self, name).sill for name in self._part_names())

    def _in_space(self) -> Model:
        """Return a model that has all the curves which this one applies to a distance."""
        parts = (getattr(self, name) for name in self._part_names() if name != "time")
        return Sum(tuple(structure for part in parts for structure in part.structures))

    def _valid_parts(self) -> dict[str, Model]:
        """Return the parts, if each is valid in as many dimensions as it spans."""
        parts = {name: getattr(self, name) for name in self._part_names()}
        for name, part in parts.items():
            if part.max_dimension < PARTS[name]:
                curves = " + ".join(each._name() for each in part._without_nuggets)
                raise ValueError(
                    f"The {name} part spans {PARTS[name]} dimensions, and this {curves} is valid "
                    f"in {part.max_dimension}, so kriging can give negative variances. Choose "
                    "another curve, such as the spherical."
                )
        return parts

    def _time_lags(self, given: ArrayLike | Duration) -> Floats:
        """Return the sizes of time lags in the model's unit, however they were written."""
        array = np.asarray(given)
        if array.dtype.kind in "mUO":
            if not duration_unit(self.time_units):
                raise TypeError(
                    f"time_lag={given!r} is no number, and the model's unit of time is not known. "
                    "Give numbers, or make the model with time_units='day'."
                )
            numbers = [parse_length(each, self.time_units, "time_lag") for each in array.flat]
            given = np.reshape(numbers, array.shape)
        lags = np.abs(real_numbers(given))  # type: ignore[arg-type]
        if np.isinf(lags).any():
            raise ValueError("A time lag is infinite. Give finite ones.")
        return lags


def _checked_part(name: str, part: object) -> Model:
    if not isinstance(part, Model):
        raise TypeError(f"{name}={part!r} is no model. Give one such as Spherical(1, 100).")
    if not part._isotropic:
        raise ValueError(
            f"The {name} part {part!r} is anisotropic, which a space-time model cannot be. "
            "Leave out its ratio= and vertical_ratio=."
        )
    return part


@dataclass(frozen=True, repr=False)
class Separable(SpaceTimeModel):
    """sill (γs + γt − γs γt): the correlations in space and in time multiply.

    Each part has a sill of 1, so its nugget is a share.

    >>> from xvario.models import Nugget, Separable, Spherical
    >>> Separable(Nugget(0.5) + Spherical(0.5, 10), Spherical(1, 4), sill=8)(5, time_lag=2)
    7.609375
    """

    _in_gstat = "separable"
    space: Model
    time: Model
    sill: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, part in (("space", self.space), ("time", self.time)):
            # The tolerance lets in a model that was printed and typed again.
            if not math.isclose(part.sill, 1, rel_tol=2e-6):
                raise ValueError(
                    f"The {name} part has a sill of {part.sill:g}, and in a separable model it "
                    "must be 1. Divide its nugget and partial sills by that, and set sill=."
                )

    def _curve(self, h: Floats, u: Floats) -> Floats:
        space, time = self.space(h), self.time(u)
        return self.sill * (space + time - space * time)

    def _total_sill(self) -> float:
        return self.sill


@dataclass(frozen=True, repr=False)
class ProductSum(SpaceTimeModel):
    """(k St + 1) γs + (k Ss + 1) γt − k γs γt, where Ss and St are the sills of the parts.

    Its covariance is the sum of those of the parts, plus ``k`` times their product.

    >>> from xvario.models import ProductSum, Spherical
    >>> ProductSum(Spherical(2, 10), Spherical(3, 4), k=0.5).sill
    8.0
    """

    _in_gstat = "productSum"
    space: Model
    time: Model
    k: float

    def __post_init__(self) -> None:
        super().__post_init__()
        # This refuses a part that has no sill.
        self._total_sill()

    @property
    def sill(self) -> float:
        """The total sill: Ss + St + k Ss St."""
        return self._total_sill()

    def _curve(self, h: Floats, u: Floats) -> Floats:
        space, time, k = self.space(h), self.time(u), self.k
        return (k * self.time.sill + 1) * space + (k * self.space.sill + 1 - k * space) * time

    def _total_sill(self) -> float:
        return super()._total_sill() + self.k * self.space.sill * self.time.sill


@dataclass(frozen=True, repr=False)
class Metric(SpaceTimeModel):
    """γj(√(h² + (speed · u)²)): one unit of time counts as a distance of ``speed``.

    >>> from xvario.models import Metric, Spherical
    >>> Metric(Spherical(2, 10), speed=4)(3, time_lag=1)
    1.375
    """

    _in_gstat = "metric"
    joint: Model
    speed: float

    @property
    def sill(self) -> float:
        """The sill of the joint part. A ValueError if that has none."""
        return self._total_sill()

    def to_gstools(self) -> CovModel:
        """The same model as a ``gstools.CovModel`` that has time as its last axis."""
        return super().to_gstools()

    def _gstools_call(self) -> _exports.GstoolsCall:
        return _exports.gstools_call(
            Sum(self._valid_parts()["joint"].structures, self._sphere), 2, self.speed
        )

    def _curve(self, h: Floats, u: Floats) -> Floats:
        return self.joint(np.hypot(h, self.speed * u))


@dataclass(frozen=True, repr=False)
class SumMetric(SpaceTimeModel):
    """γs(h) + γt(u) + γj(√(h² + (speed · u)²)): a `Metric` model, and one part for each margin.

    >>> from xvario.models import Nugget, Spherical, SumMetric
    >>> SumMetric(Nugget(1), Nugget(4), Spherical(2, 10), speed=4)([0, 3], time_lag=1)
    array([5.136, 6.375])
    """

    _in_gstat = "sumMetric"
    space: Model
    time: Model
    joint: Model
    speed: float

    @property
    def sill(self) -> float:
        """The sum of the sills of the parts. A ValueError if one has none."""
        return self._total_sill()

    def _curve(self, h: Floats, u: Floats) -> Floats:
        return self.space(h) + self.time(u) + self.joint(np.hypot(h, self.speed * u))


@dataclass(frozen=True, repr=False)
class Gneiting(SpaceTimeModel):
    """An exponential model whose range grows with the time lag, after Gneiting (2002).

    With ψ = (u / time_scale)^time_exponent + 1, the covariance is
    (partial_sill · exp(−3h / (space_range · ψ^(interaction / 2))) + nugget · [h = 0]) / ψ.
    The exponent is above 0 and at most 2. The interaction is from 0, which is separable, to 1.

    >>> from xvario.models import Gneiting
    >>> Gneiting(2, space_range=30, time_scale=4, time_exponent=1, interaction=0.5)(0, time_lag=4)
    1.0
    """

    partial_sill: float
    space_range: float
    time_scale: float
    time_exponent: float
    interaction: float
    nugget: float = 0.0

    @property
    def sill(self) -> float:
        """The nugget plus the partial sill."""
        return self._total_sill()

    @staticmethod
    def _unit_curves(
        h: Floats,
        u: Floats,
        space_range: Numbers,
        time_scale: Numbers,
        time_exponent: Numbers,
        interaction: Numbers,
    ) -> list[Floats]:
        """Return the curves of a nugget of 1 and of a partial sill of 1."""
        rise = (u / time_scale) ** time_exponent
        in_space = Exponential._curve(h, space_range * (rise + 1) ** (interaction / 2))
        return [(rise + each) / (rise + 1) for each in (np.sign(h), in_space)]

    def _curve(self, h: Floats, u: Floats) -> Floats:
        shape = self.space_range, self.time_scale, self.time_exponent, self.interaction
        of_nugget, of_structure = self._unit_curves(h, u, *shape)
        return self.nugget * of_nugget + self.partial_sill * of_structure

    def _total_sill(self) -> float:
        return self.nugget + self.partial_sill

    def _in_space(self) -> Model:
        return Exponential(self.partial_sill, self.space_range)
