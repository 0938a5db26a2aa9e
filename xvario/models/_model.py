"""What every model can do, and its two kinds: one structure, and a sum of structures."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xvario._arrays import Floats
from xvario._messages import warn
from xvario._space.units import unit_symbol
from xvario.models import _exports
from xvario.models._anisotropy import IN_DEPTH, IN_PLAN, Ellipsoid
from xvario.models._lengths import Sphere, checked_metric, chord, effective_range
from xvario.models._parameters import checked

if TYPE_CHECKING:
    from gstools import CovModel


class Model(ABC):
    """A variogram model: one structure, or a sum of them made with ``+``.

    Models are immutable and compare by value. Call one with distances to get its semivariance.
    """

    _sphere: Sphere | None = None
    #: The dimensions of the data, if a fit gave the model. Like its data, they are not compared.
    _fitted_in: int | None = None

    @property
    @abstractmethod
    def structures(self) -> tuple[Structure, ...]:
        """The models that this one is the sum of, nuggets included."""

    @property
    def nugget(self) -> float:
        """The jump at the origin."""
        return float(self._beyond_origin(np.zeros(())))

    @property
    def sill(self) -> float:
        """The total sill, nugget included. A ValueError for a model that has none."""
        for structure in self.structures:
            if structure._amplitude != "partial_sill":
                raise ValueError(
                    f"{structure!r} rises without limit, so it has no sill, effective range or "
                    "covariance. Use its semivariance, or a bounded model."
                )
        return math.fsum(structure.partial_sill for structure in self.structures)

    @property
    def effective_range(self) -> float:
        """Where the curve first reaches 95 % of `sill`, along the main axis."""
        sill = np.array([self.sill])
        lengths = [
            np.array([value])
            for structure in self.structures
            for name, value in vars(structure).items()
            if name in ("range", "period")
        ]
        oscillates = any(structure._oscillates for structure in self.structures)
        return effective_range(self._beyond_origin, sill, lengths, oscillates).item()

    @property
    def max_dimension(self) -> float:
        """The model is valid in Euclidean space of up to so many dimensions; may be infinite."""
        return min(structure._max_dimension() for structure in self.structures)

    @property
    def dimensions(self) -> int:
        """3 if it has a vertical ratio, plunge or roll, or was fitted with ``z=``; otherwise 2."""
        solid = any(part._ellipsoid.solid for part in self.structures)
        return 3 if solid or self._fitted_in == 3 else 2

    @property
    def metric(self) -> str:
        """What the curve is a function of: "euclidean", or on a sphere "arc" or "chord"."""
        return self._sphere.metric if self._sphere else "euclidean"

    @property
    def radius(self) -> float | None:
        """The radius of the sphere; None on a plane."""
        return self._sphere.radius if self._sphere else None

    def __call__(
        self, h: ArrayLike, azimuth: ArrayLike | None = None, dip: ArrayLike | None = None
    ) -> Any:
        """The semivariance, which is 0 at distance 0.

        Parameters
        ----------
        h : float, array or DataArray
            Distances. On a sphere they are great-circle distances, whatever the `metric`.
        azimuth : float, array or DataArray, optional
            Degrees clockwise from north. By default each structure's own.
        dip : float, array or DataArray, optional
            Degrees below the horizontal, towards the azimuth; 0 by default. With neither angle,
            each structure is taken along its main axis, the one that has its ``range``.

        Examples
        --------
        >>> from xvario.models import Spherical
        >>> Spherical(2, 10)([0, 5, 20])
        array([0.   , 1.375, 2.   ])
        >>> Spherical(2, 10, azimuth=0, ratio=0.5)(2.5, azimuth=[0, 90]).round(3)
        array([0.734, 1.375])
        >>> round(Spherical(2, 10, vertical_ratio=0.1)(0.5, dip=90), 3)
        1.375
        """
        angles = {
            name: each.item() if isinstance(each, xr.DataArray) and each.ndim == 0 else each
            for name, each in (("azimuth", azimuth), ("dip", dip))
            if each is not None
        }
        if any(isinstance(each, xr.DataArray) for each in (h, *angles.values())):
            labelled = xr.apply_ufunc(
                lambda h, *given: self(h, **dict(zip(angles, given, strict=True))),
                h,
                *angles.values(),
                dask="parallelized",
                output_dtypes=[float],
                keep_attrs=True,
            )
            labelled.attrs = {}
            return labelled.rename("semivariance")
        distance = checked_distances(h)
        degrees = {name: real_numbers(each) for name, each in angles.items()}
        curve = self._beyond_origin(distance, **degrees)
        values = np.where(distance == 0, 0.0, curve)
        return values if values.ndim else float(values)

    def covariance(
        self, h: ArrayLike, azimuth: ArrayLike | None = None, dip: ArrayLike | None = None
    ) -> Any:
        """`sill` minus the semivariance, with the same arguments.

        Examples
        --------
        >>> from xvario.models import Nugget, Spherical
        >>> (Nugget(1) + Spherical(2, 10)).covariance([0, 5, 20])
        array([3.   , 0.625, 0.   ])
        """
        values = self.sill - self(h, azimuth, dip)
        return values.rename("covariance") if isinstance(values, xr.DataArray) else values

    def on_sphere(
        self, radius: float = 6371.0088, *, metric: str | None = None, units: str = "km"
    ) -> Model:
        """This model for great-circle distances. A fit on the globe gives such a model.

        Parameters
        ----------
        radius : float
            The Earth's by default.
        metric : {"arc", "chord"}, optional
            By default the arc, or the chord if the model is smoother than the exponential at the
            origin, because such a curve is no valid function of the arc.
        units : str
            The unit of ``radius`` and of the model's lengths.

        Examples
        --------
        >>> from xvario.models import Exponential, Gaussian
        >>> Exponential(1, 3000).on_sphere().metric, Gaussian(1, 3000).on_sphere().metric
        ('arc', 'chord')
        """
        metric = self._valid_metric() if metric is None else checked_metric(metric)
        sphere = Sphere(checked("radius", radius), metric, unit_symbol(units))
        return Sum(self.structures, sphere, self._fitted_in)

    def to_gstools(self, *, dimensions: int | None = None) -> CovModel:
        """The same model as a ``gstools.CovModel``, which on a sphere is ``latlon``.

        Parameters
        ----------
        dimensions : {2, 3}, optional
            Where the kriging is done. By default the model's own `dimensions`.

        Examples
        --------
        >>> from xvario.models import Exponential, Nugget
        >>> (Nugget(1) + Exponential(2, 30)).to_gstools()
        Exponential(dim=2, var=2.0, len_scale=10.0, nugget=1.0)
        """
        return self._gstools_call(dimensions).make()

    def _gstools_call(self, dimensions: int | None = None) -> _exports.GstoolsCall:
        return _exports.gstools_call(self, dimensions)

    def to_pykrige(self, *, dimensions: int | None = None) -> dict[str, Any]:
        """The same model as keyword arguments for ``OrdinaryKriging`` or ``OrdinaryKriging3D``.

        Parameters
        ----------
        dimensions : {2, 3}, optional
            Where the kriging is done. By default the model's own `dimensions`.

        Examples
        --------
        >>> from xvario.models import Nugget, Spherical
        >>> (Nugget(1) + Spherical(2, 30)).to_pykrige()["variogram_parameters"]
        {'psill': 2.0, 'range': 30.0, 'nugget': 1.0}
        """
        return _exports.to_pykrige(self, Sum(self.structures), dimensions)

    def to_gstat(self, *, dimensions: int | None = None) -> str:
        """The same model as a call to ``vgm`` of the R package gstat.

        Parameters
        ----------
        dimensions : {2, 3}, optional
            Where the kriging is done. By default the model's own `dimensions`.

        Examples
        --------
        >>> from xvario.models import Exponential, Nugget
        >>> print((Nugget(1) + Exponential(2, 30)).to_gstat())
        vgm(psill = 2.0, model = "Exp", range = 10.0, nugget = 1.0)
        """
        return _exports.to_gstat(self, dimensions)

    def __add__(self, other: Model) -> Model:
        if not isinstance(other, Model):
            return NotImplemented
        if self._sphere and other._sphere and self._sphere != other._sphere:
            raise ValueError(
                f"The models differ in radius, metric or units: {self!r} and {other!r}. "
                "Call on_sphere() with the same arguments on both."
            )
        fitted_in = max(self._fitted_in or 0, other._fitted_in or 0) or None
        total = Sum(self.structures + other.structures, self._sphere or other._sphere, fitted_in)
        for part in (self, other):
            if total._sphere and not part._sphere and not part._suits(total.metric):
                warn(
                    f"{part!r} is no valid function of the {total.metric}. "
                    "Call on_sphere() on the sum to choose its metric anew."
                )
        return total

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Model) else False

    def __hash__(self) -> int:
        return hash(self._identity())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A model is immutable, so {name!r} cannot be set. Make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A model is immutable, so {name!r} cannot be deleted.")

    @property
    def _without_nuggets(self) -> list[Structure]:
        return [part for part in self.structures if not part._is_nugget]

    @property
    def _isotropic(self) -> bool:
        return all(part._ellipsoid.isotropic for part in self.structures)

    def _identity(self) -> tuple[object, ...]:
        return self._sphere, *((type(part), *vars(part).items()) for part in self.structures)

    def _beyond_origin(
        self, distance: Floats, azimuth: Floats | None = None, dip: Floats | None = None
    ) -> Floats:
        """Return the semivariance, but at distance 0 its limit, the nugget."""
        if self._sphere and self.metric == "chord":
            distance = chord(distance, self._sphere.radius)
        return np.sum(
            [part._contribution(distance, azimuth, dip) for part in self.structures], axis=0
        )

    def _suits(self, metric: str) -> bool:
        if metric == "chord":
            return self.max_dimension >= 3
        return all(structure._is_rough() for structure in self.structures)

    def _valid_metric(self) -> str:
        for metric in ("arc", "chord"):
            if self.max_dimension >= 2 and self._suits(metric):
                return metric
        raise ValueError(
            f"{self!r} is valid on a sphere neither by arc nor by chord. "
            "Choose other structures, or overrule with metric=."
        )


class Structure(Model):
    """One term of a model: an amplitude, such as a partial sill, times a curve.

    A subclass is a family of curves. The attributes of an instance are all parameters.
    """

    #: The parameter that multiplies the curve.
    _amplitude: ClassVar[str] = "partial_sill"
    #: The parameters that `_curve` takes after the distances.
    _arguments: ClassVar[tuple[str, ...]] = ()
    #: Whether the curve is smoother than the exponential at the origin, whatever its parameters.
    _smooth: ClassVar[bool] = False
    #: The parameters that make it so when they pass a value.
    _smooth_above: ClassVar[dict[str, float]] = {}
    #: Whether the curve swings about its sill.
    _oscillates: ClassVar[bool] = False
    #: The highest dimension of Euclidean space that the curve is valid in.
    _dimensions: ClassVar[float] = math.inf
    _is_nugget: ClassVar[bool] = False

    partial_sill: float
    azimuth: float = 0.0
    ratio: float = 1.0
    vertical_ratio: float = 1.0
    plunge: float = 0.0
    roll: float = 0.0

    def __init__(self, ellipsoid: Ellipsoid | None, **parameters: float) -> None:
        given = parameters | (ellipsoid._asdict() if ellipsoid else {})
        for name, value in given.items():
            number = checked(name, value)
            # Left out at their defaults, so that a flat model equals its pickle from any release.
            if name not in IN_DEPTH or number != getattr(self, name):
                vars(self)[name] = number
        if ellipsoid:
            vars(self)["azimuth"] %= 360 if self.plunge or self.roll else 180

    @property
    def structures(self) -> tuple[Structure, ...]:
        return (self,)

    def __repr__(self) -> str:
        hidden = IN_PLAN if self._ellipsoid.upright else ()
        shown = {name: value for name, value in vars(self).items() if name not in hidden}
        arguments = ", ".join(f"{name}={value:.6g}" for name, value in shown.items())
        return f"{type(self).__name__}({arguments})"

    @classmethod
    def _of(cls, parameters: Mapping[str, Any]) -> Self:
        """Make a structure of this family from its parameters, whichever those are."""
        return cls(**parameters)

    @staticmethod
    @abstractmethod
    def _curve(h: Floats, *arguments: Any, **named: Any) -> Floats:
        """The curve for an amplitude of 1. Its parameters may be arrays that broadcast with h."""

    #: A quick and close stand-in for a slow `_curve`, with which a fit can search.
    _rough_curve: ClassVar[Callable[..., Floats] | None] = None

    @classmethod
    def _name(cls) -> str:
        return re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower()

    @property
    def _ellipsoid(self) -> Ellipsoid:
        return Ellipsoid(self.azimuth, self.ratio, self.vertical_ratio, self.plunge, self.roll)

    def _contribution(self, distance: Floats, azimuth: Floats | None, dip: Floats | None) -> Floats:
        distance = distance * self._ellipsoid.stretch(azimuth, dip)
        arguments = (getattr(self, name) for name in self._arguments)
        return getattr(self, self._amplitude) * self._curve(distance, *arguments)

    def _max_dimension(self) -> float:
        return self._dimensions

    def _is_rough(self) -> bool:
        limits = self._smooth_above.items()
        return not self._smooth and all(getattr(self, name) <= limit for name, limit in limits)

    def _in_gstat(self, unit: float) -> _exports.Vgm | None:
        """Translate to gstat, if it has this curve. ``unit`` is its unit of length, in ours."""
        return None

    def _in_gstools(self) -> _exports.Translation | None:
        """Translate to GSTools, if it has this curve. The export adds the variance."""
        return None

    def _in_pykrige(self, unit: float) -> _exports.Translation | None:
        """Translate to PyKrige, if it has this curve built in. The export adds the nugget."""
        return None


class Sum(Model):
    """Structures added together, on a plane or on a sphere."""

    _structures: tuple[Structure, ...]

    def __init__(
        self,
        structures: tuple[Structure, ...],
        sphere: Sphere | None = None,
        fitted_in: int | None = None,
    ) -> None:
        vars(self).update(_structures=structures, _sphere=sphere, _fitted_in=fitted_in)
        if sphere and self.dimensions == 3:
            raise ValueError(
                "A model of three dimensions cannot lie on a sphere, since heights need a flat map "
                "under them. Use it with projected coordinates."
            )

    @property
    def structures(self) -> tuple[Structure, ...]:
        return self._structures

    def __repr__(self) -> str:
        text = " + ".join(map(repr, self.structures))
        return f"({text}){self._sphere}" if self._sphere else text


def checked_distances(h: ArrayLike) -> Floats:
    distance = real_numbers(h)
    if np.any(distance < 0) or np.any(np.isinf(distance)):
        raise ValueError("A distance is negative or infinite. Give finite ones of 0 or more.")
    return distance


def real_numbers(values: ArrayLike) -> Floats:
    if np.asarray(values).dtype.kind not in "iuf":
        raise TypeError(f"A model cannot be evaluated at {values!r}. Give real numbers.")
    return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan))
