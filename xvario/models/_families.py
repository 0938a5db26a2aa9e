"""The families of curves. Each is 0 at the origin, and ``u`` stands for h / range."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from xvario._arrays import Floats
from xvario.models import _matern
from xvario.models._anisotropy import Ellipsoid
from xvario.models._exports import Translation, Vgm
from xvario.models._model import Structure
from xvario.models._parameters import Numbers, checked


class Ranged(Structure):
    """A structure with a sill and a range."""

    _arguments: ClassVar[tuple[str, ...]] = ("range",)
    range: float

    def __init__(
        self,
        partial_sill: float,
        range: float,
        *,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        vertical_ratio: float = 1.0,
        plunge: float = 0.0,
        roll: float = 0.0,
    ) -> None:
        ellipsoid = Ellipsoid(azimuth, ratio, vertical_ratio, plunge, roll)
        super().__init__(ellipsoid, partial_sill=partial_sill, range=range)


class Asymptotic(Structure):
    """A structure that nears its sill for ever. At ``range`` its correlation is exp(-3)."""

    _arguments: ClassVar[tuple[str, ...]] = ("range",)
    range: float

    def __init__(
        self,
        partial_sill: float,
        range: float | None = None,
        *,
        scale: float | None = None,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        vertical_ratio: float = 1.0,
        plunge: float = 0.0,
        roll: float = 0.0,
    ) -> None:
        ellipsoid = Ellipsoid(azimuth, ratio, vertical_ratio, plunge, roll)
        self._set(partial_sill, range, scale, ellipsoid)

    @property
    def scale(self) -> float:
        """The length that divides h in the usual formula, and that gstat calls the range."""
        shape = (getattr(self, name) for name in self._arguments[1:])
        return float(self.range / self._range_per_scale(*shape))

    @staticmethod
    @abstractmethod
    def _range_per_scale(*shape: Any, **named: Any) -> Numbers:
        """The range in multiples of the scale, given the arguments that follow the range."""

    def _set(
        self,
        partial_sill: float,
        range: float | None,
        scale: float | None,
        ellipsoid: Ellipsoid,
        **shape: float,
    ) -> None:
        if (range is None) == (scale is None):
            raise TypeError(f"{type(self).__name__} needs one length. Give range= or scale=.")
        if range is None:
            numbers = (np.float64(checked(name, value)) for name, value in shape.items())
            range = float(checked("scale", scale) * self._range_per_scale(*numbers))
        super().__init__(ellipsoid, partial_sill=partial_sill, range=range, **shape)


class Nugget(Structure):
    """A jump of ``partial_sill`` at the origin: measurement error, and variation below the lags.

    >>> from xvario.models import Nugget
    >>> Nugget(2)([0, 0.001])
    array([0., 2.])
    """

    _is_nugget = True

    def __init__(self, partial_sill: float) -> None:
        super().__init__(None, partial_sill=partial_sill)

    @staticmethod
    def _curve(h: Floats) -> Floats:
        return np.where(np.isnan(h), np.nan, 1.0)


class Spherical(Ranged):
    """1.5u − 0.5u³, and 1 beyond the range. Valid up to three dimensions.

    >>> from xvario.models import Spherical
    >>> Spherical(2, 10)(5)
    1.375
    """

    _dimensions = 3

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        u = np.minimum(h / range, 1)
        return u * (1.5 - 0.5 * u**2)

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Sph", self.partial_sill, self.range / unit)

    def _in_gstools(self) -> Translation:
        return "Spherical", {"len_scale": self.range}

    def _in_pykrige(self, unit: float) -> Translation:
        return "spherical", {"psill": self.partial_sill, "range": self.range / unit}


class Circular(Ranged):
    """(2/π) (u √(1 − u²) + arcsin u), and 1 beyond the range. Valid up to two dimensions."""

    _dimensions = 2

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        u = np.minimum(h / range, 1)
        return (u * np.sqrt(1 - u**2) + np.arcsin(u)) / (np.pi / 2)

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Cir", self.partial_sill, self.range / unit)

    def _in_gstools(self) -> Translation:
        return "Circular", {"len_scale": self.range}


class Cubic(Ranged):
    """7u² − 8.75u³ + 3.5u⁵ − 0.75u⁷, and 1 beyond the range. Valid up to three dimensions."""

    _dimensions = 3
    _smooth = True

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        u = np.minimum(h / range, 1)
        return u**2 * (7 - u * (8.75 - u**2 * (3.5 - 0.75 * u**2)))

    def _in_gstools(self) -> Translation:
        return "Cubic", {"len_scale": self.range}


class Pentaspherical(Ranged):
    """1.875u − 1.25u³ + 0.375u⁵, and 1 beyond the range. Valid up to five dimensions."""

    _dimensions = 5

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        u = np.minimum(h / range, 1)
        return u * (1.875 - u**2 * (1.25 - 0.375 * u**2))

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Pen", self.partial_sill, self.range / unit)

    def _in_gstools(self) -> Translation:
        return "SuperSpherical", {"len_scale": self.range, "nu": 2}


class Exponential(Asymptotic):
    """1 − exp(−3u). Give the practical ``range``, or ``scale``, a third of it.

    >>> from xvario.models import Exponential
    >>> Exponential(1, scale=10)
    Exponential(partial_sill=1, range=30)
    """

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        return -np.expm1(-3 * h / range)

    @staticmethod
    def _range_per_scale() -> float:
        return 3.0

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Exp", self.partial_sill, self.scale / unit)

    def _in_gstools(self) -> Translation:
        return "Exponential", {"len_scale": self.scale, "rescale": 1}

    def _in_pykrige(self, unit: float) -> Translation:
        return "exponential", {"psill": self.partial_sill, "range": self.range / unit}


class Gaussian(Asymptotic):
    """1 − exp(−3u²). Give the practical ``range``, or ``scale``, which is range / √3."""

    _smooth = True

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        return -np.expm1(-3 * (h / range) ** 2)

    @staticmethod
    def _range_per_scale() -> float:
        return math.sqrt(3)

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Gau", self.partial_sill, self.scale / unit)

    def _in_gstools(self) -> Translation:
        return "Gaussian", {"len_scale": self.scale, "rescale": 1}

    def _in_pykrige(self, unit: float) -> Translation:
        return "gaussian", {"psill": self.partial_sill, "range": 7 / 4 * self.scale / unit}


class Stable(Asymptotic):
    """1 − exp(−3u^alpha), for 0 < alpha ≤ 2: the exponential at 1, the Gaussian at 2."""

    _arguments = ("range", "alpha")
    _smooth_above: ClassVar = {"alpha": 1.0}
    alpha: float

    def __init__(
        self,
        partial_sill: float,
        range: float | None = None,
        alpha: float = 1.5,
        *,
        scale: float | None = None,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        vertical_ratio: float = 1.0,
        plunge: float = 0.0,
        roll: float = 0.0,
    ) -> None:
        ellipsoid = Ellipsoid(azimuth, ratio, vertical_ratio, plunge, roll)
        self._set(partial_sill, range, scale, ellipsoid, alpha=alpha)

    @staticmethod
    def _curve(h: Floats, range: Numbers, alpha: Numbers) -> Floats:
        return -np.expm1(-3 * (h / range) ** alpha)

    @staticmethod
    def _range_per_scale(alpha: Numbers) -> Numbers:
        return 3 ** (1 / alpha)

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Exc", self.partial_sill, self.scale / unit, self.alpha)

    def _in_gstools(self) -> Translation:
        return "Stable", {"len_scale": self.scale, "alpha": self.alpha}


class Matern(Asymptotic):
    """1 − 2^(1 − nu) v^nu K_nu(v) / Γ(nu) with v = h / scale: the exponential at nu = 0.5.

    The practical ``range`` keeps its meaning as the smoothness ``nu`` changes; ``scale`` does not.

    >>> from xvario.models import Matern
    >>> round(Matern(1, 30, nu=0.5).scale, 9), round(Matern(1, 30, nu=2.5).scale, 3)
    (10.0, 5.064)
    """

    _arguments = ("range", "nu")
    _smooth_above: ClassVar = {"nu": 0.5}
    nu: float

    def __init__(
        self,
        partial_sill: float,
        range: float | None = None,
        nu: float = 1.5,
        *,
        scale: float | None = None,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        vertical_ratio: float = 1.0,
        plunge: float = 0.0,
        roll: float = 0.0,
    ) -> None:
        ellipsoid = Ellipsoid(azimuth, ratio, vertical_ratio, plunge, roll)
        self._set(partial_sill, range, scale, ellipsoid, nu=nu)

    @staticmethod
    def _curve(h: Floats, range: Numbers, nu: Numbers) -> Floats:
        return 1 - _matern.correlation(h / range * _matern.range_per_scale(nu), nu)

    @staticmethod
    def _rough_curve(h: Floats, range: Numbers, nu: Numbers) -> Floats:
        return _matern.tabulated_curve(h / range, nu)

    @staticmethod
    def _range_per_scale(nu: Numbers) -> Floats:
        return _matern.range_per_scale(nu)

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Mat", self.partial_sill, self.scale / unit, self.nu)

    def _in_gstools(self) -> Translation | None:
        # GSTools refuses a lower nu, and swaps in a Gaussian curve for a higher one.
        if not 0.2 <= self.nu <= 20:
            return None
        return "Matern", {"len_scale": self.scale * math.sqrt(self.nu), "nu": self.nu}


class RationalQuadratic(Asymptotic):
    """v² / (1 + v²) with v = h / scale. The practical ``range`` is 4.37 scales."""

    _smooth = True

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        squared = math.expm1(3) * (h / range) ** 2
        return squared / (1 + squared)

    @staticmethod
    def _range_per_scale() -> float:
        return math.sqrt(math.expm1(3))

    def _in_gstools(self) -> Translation:
        return "Rational", {"len_scale": self.scale, "alpha": 1}


class Wave(Ranged):
    """The hole effect 1 − sin(πu) / (πu), first at its sill at the range. Valid up to 3-D."""

    _dimensions = 3
    _smooth = True
    _oscillates = True

    @staticmethod
    def _curve(h: Floats, range: Numbers) -> Floats:
        return 1 - np.sinc(h / range)

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Wav", self.partial_sill, self.range / unit)

    def _in_gstools(self) -> Translation:
        return "JBessel", {"len_scale": self.range / math.pi, "nu": 0.5}


class DampedCosine(Structure):
    """The hole effect 1 − exp(−3u) cos(2πh / period).

    It is always valid on a line, and on a plane if range / 3 ≤ period / 2π.

    >>> from xvario.models import DampedCosine
    >>> DampedCosine(1, 10, period=25).max_dimension, DampedCosine(1, 10, period=5).max_dimension
    (2, 1)
    """

    _arguments = ("range", "period")
    _oscillates = True
    range: float
    period: float

    def __init__(
        self,
        partial_sill: float,
        range: float,
        period: float,
        *,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        vertical_ratio: float = 1.0,
        plunge: float = 0.0,
        roll: float = 0.0,
    ) -> None:
        ellipsoid = Ellipsoid(azimuth, ratio, vertical_ratio, plunge, roll)
        super().__init__(ellipsoid, partial_sill=partial_sill, range=range, period=period)

    @staticmethod
    def _curve(h: Floats, range: Numbers, period: Numbers) -> Floats:
        return 1 - np.exp(-3 * h / range) * np.cos(2 * np.pi * h / period)

    @staticmethod
    def _shortest_period(dimensions: int) -> float:
        """The shortest valid period in so many dimensions, in multiples of the range."""
        return 2 * math.pi / 3 / math.tan(math.pi / 2 / dimensions)

    def _max_dimension(self) -> float:
        angle = math.atan2(2 * math.pi * self.range, 3 * self.period)
        # A fit may end on the limit itself, which rounding must not put beyond it.
        return math.floor(math.pi / 2 / angle + 1e-9)


class Linear(Structure):
    """slope · h. It has no sill. ``azimuth`` is the direction of the slowest rise."""

    _amplitude = "slope"
    slope: float

    def __init__(
        self,
        slope: float,
        *,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        vertical_ratio: float = 1.0,
        plunge: float = 0.0,
        roll: float = 0.0,
    ) -> None:
        ellipsoid = Ellipsoid(azimuth, ratio, vertical_ratio, plunge, roll)
        super().__init__(ellipsoid, slope=slope)

    @staticmethod
    def _curve(h: Floats) -> Floats:
        return h

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Lin", self.slope * unit, 0.0)

    def _in_pykrige(self, unit: float) -> Translation:
        return "linear", {"slope": self.slope * unit}


class Power(Structure):
    """slope · h^exponent, for 0 < exponent < 2. It has no sill.

    >>> from xvario.models import Power
    >>> Power(2, exponent=1.5)(4)
    16.0
    """

    _amplitude = "slope"
    _arguments = ("exponent",)
    _smooth_above: ClassVar = {"exponent": 1.0}
    slope: float
    exponent: float

    def __init__(
        self,
        slope: float,
        exponent: float,
        *,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        vertical_ratio: float = 1.0,
        plunge: float = 0.0,
        roll: float = 0.0,
    ) -> None:
        ellipsoid = Ellipsoid(azimuth, ratio, vertical_ratio, plunge, roll)
        super().__init__(ellipsoid, slope=slope, exponent=exponent)

    @staticmethod
    def _curve(h: Floats, exponent: Numbers) -> Floats:
        return h**exponent

    def _in_gstat(self, unit: float) -> Vgm:
        return Vgm("Pow", self.slope * unit**self.exponent, self.exponent)

    def _in_pykrige(self, unit: float) -> Translation:
        return "power", {"scale": self.slope * unit**self.exponent, "exponent": self.exponent}
