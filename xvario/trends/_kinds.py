"""The kinds of trend, their parameters, and the ``trend=`` argument that names one."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import ClassVar

from xvario._arrays import Array, Floats, Integers
from xvario._messages import suggestion
from xvario._space.sites import Sites
from xvario._space.units import positive_length
from xvario.trends._least_squares import fit_polynomial
from xvario.trends._local import fit_local
from xvario.trends._polish import fit_median_polish, in_cells, on_lattice

_DEFAULT_SPAN = 0.3


@dataclass(frozen=True)
class Trend(ABC):
    """The base of every trend, for ``isinstance`` and annotations; not for subclassing.

    A trend is fitted within each region and step, after any transform. ``str`` gives its name,
    with the parameters that differ from the defaults.
    """

    def __str__(self) -> str:
        defaults = vars(type(self)())
        changed = ", ".join(
            f"{field.name}={value!r}"
            for field in fields(self)
            if (value := getattr(self, field.name)) not in (None, defaults[field.name])
        )
        name = re.sub(r"\B(?=[A-Z])", "_", type(self).__name__).lower()
        return f"{name}({changed})" if changed else name

    @abstractmethod
    def _fit(
        self, sites: Sites, used: Integers, values: Floats, covariates: Sequence[Array], plain: bool
    ) -> Floats | None:
        """Return the trend of ``values``, or None if the sites are too few.

        The values are (steps, used) with no gaps, where ``used`` numbers some of a region's
        ``sites``. If ``plain``, the fit must do without the compiler.
        """


@dataclass(frozen=True)
class Polynomial(Trend):
    """Least squares on the full polynomial in the coordinates, and on any covariates."""

    _degree: ClassVar[int]

    def _fit(
        self, sites: Sites, used: Integers, values: Floats, covariates: Sequence[Array], plain: bool
    ) -> Floats | None:
        return fit_polynomial(sites.take(used), values, self._degree, covariates)


@dataclass(frozen=True)
class Constant(Polynomial):
    """The intercept that covariates get when no trend is named."""

    _degree = 0


@dataclass(frozen=True)
class Linear(Polynomial):
    """A plane, fitted by least squares together with any covariates.

    Try it first when a variogram climbs like a parabola in one direction and levels off across
    it. The same as ``trend="linear"``.
    """

    _degree = 1


@dataclass(frozen=True)
class Quadratic(Polynomial):
    """A polynomial of degree 2, fitted by least squares together with any covariates.

    It follows one dome, basin, ridge or saddle. The same as ``trend="quadratic"``.
    """

    _degree = 2


@dataclass(frozen=True)
class Cubic(Polynomial):
    """A polynomial of degree 3, fitted by least squares together with any covariates.

    It has ten terms on a plane, so it needs many more sites than that. The same as
    ``trend="cubic"``.
    """

    _degree = 3


@dataclass(frozen=True, kw_only=True)
class Local(Trend):
    """A polynomial fitted around each site to its nearest neighbours."""

    span: float | None = None
    neighbors: int | None = None
    _degree: ClassVar[int]

    def __post_init__(self) -> None:
        if self.neighbors is None:
            span = _DEFAULT_SPAN if self.span is None else self.span
            object.__setattr__(self, "span", _checked_span(span))
        elif self.span is None:
            object.__setattr__(self, "neighbors", _checked_neighbors(self.neighbors, self._degree))
        else:
            raise ValueError("span and neighbors both set the neighbourhood's size. Give only one.")

    def _fit(
        self, sites: Sites, used: Integers, values: Floats, covariates: Sequence[Array], plain: bool
    ) -> Floats | None:
        # 0.29 of 100 sites is 29, though the product falls short of it.
        neighbors = self.neighbors or int((self.span or _DEFAULT_SPAN) * used.size + 1e-5)
        return fit_local(sites.take(used), values, self._degree, min(neighbors, used.size), plain)


@dataclass(frozen=True, kw_only=True)
class LocalLinear(Local):
    """A plane fitted around each site, with tricube weights (loess of degree 1).

    Use it for a trend that no single polynomial follows. It also takes away variation at lags
    near the neighbourhood's radius, so keep that well above the range of interest.

    Parameters
    ----------
    span : float, optional
        The share of the sites in each neighbourhood: above 0 and at most 1. By default 0.3.
    neighbors : int, optional
        In place of `span`, their number: at least 4. It counts the site itself, and the farthest
        neighbour, whose weight is 0.

    Examples
    --------
    >>> from xvario.trends import LocalLinear
    >>> print(LocalLinear(span=0.5))
    local_linear(span=0.5)
    """

    _degree = 1


@dataclass(frozen=True, kw_only=True)
class LocalQuadratic(Local):
    """A quadratic fitted around each site, with tricube weights (loess of degree 2).

    It follows peaks and valleys that `LocalLinear` flattens, and needs more neighbours.

    Parameters
    ----------
    span : float, optional
        The share of the sites in each neighbourhood: above 0 and at most 1. By default 0.3.
    neighbors : int, optional
        In place of `span`, their number: at least 5. It counts the site itself, and the farthest
        neighbour, whose weight is 0.

    Examples
    --------
    >>> from xvario.trends import LocalQuadratic
    >>> print(LocalQuadratic(neighbors=80))
    local_quadratic(neighbors=80)
    """

    _degree = 2


@dataclass(frozen=True, kw_only=True)
class MedianPolish(Trend):
    """A row effect plus a column effect, found by sweeping out medians (Tukey's median polish).

    Use it on a grid or lattice with outliers: they stay in the residuals and do not bend the trend.

    Parameters
    ----------
    cell : float, str or a pair of them, optional
        The width of a column and the height of a row: a number in the result's length unit, text
        such as ``"40 m"``, or a pair for x and y. Grids and points on a lattice need none. On the
        sphere, rows and columns are bands of latitude and longitude, and the width holds midway
        between the southernmost and northernmost sites.

    Examples
    --------
    >>> from xvario.trends import MedianPolish
    >>> print(MedianPolish(cell=("40 m", "1 km")))
    median_polish(cell=('40 m', '1 km'))
    """

    cell: float | str | tuple[float | str, float | str] | None = None

    def __post_init__(self) -> None:
        if self.cell is not None:
            object.__setattr__(self, "cell", _checked_cell(self.cell))

    def _fit(
        self, sites: Sites, used: Integers, values: Floats, covariates: Sequence[Array], plain: bool
    ) -> Floats | None:
        if self.cell is None:
            return fit_median_polish(*on_lattice(sites, used), values, plain)
        sides = self.cell if isinstance(self.cell, tuple) else (self.cell, self.cell)
        width, height = (positive_length(side, sites.space.units, "cell") for side in sides)
        return fit_median_polish(*in_cells(sites.take(used), width, height), values, plain)


def _checked_span(span: object) -> float:
    if isinstance(span, bool) or not isinstance(span, Real):
        raise TypeError(f"span={span!r} is no number. Give a share of the sites, such as 0.3.")
    if not 0 < float(span) <= 1:
        raise ValueError(
            f"span={span} is no share of the sites. "
            "Give a number above 0 and at most 1, or a count as neighbors=."
        )
    return float(span)


def _checked_neighbors(neighbors: object, degree: int) -> int:
    if isinstance(neighbors, bool) or not isinstance(neighbors, Integral):
        raise TypeError(
            f"neighbors={neighbors!r} is no whole number. Give a count, or a share as span=."
        )
    # Even a transect has degree + 1 terms, and the farthest neighbour has no weight.
    fewest = degree + 3
    if int(neighbors) < fewest:
        raise ValueError(
            f"With neighbors={neighbors} the trend would pass through every value. "
            f"Give at least {fewest}."
        )
    return int(neighbors)


def _checked_cell(cell: object) -> float | str | tuple[float | str, float | str]:
    if not isinstance(cell, tuple | list):
        return _checked_side(cell)
    if len(cell) != 2:
        raise ValueError(f"cell={cell!r} is no pair. Give one length, or one each for x and y.")
    return _checked_side(cell[0]), _checked_side(cell[1])


def _checked_side(side: object) -> float | str:
    # Text waits for the unit of the data; any unit will do to check it.
    length = positive_length(side, "m", "cell")
    return str(side) if isinstance(side, str) else length


_NAMED: dict[str, Trend] = {
    str(trend): trend
    for trend in (Linear(), Quadratic(), Cubic(), LocalLinear(), LocalQuadratic(), MedianPolish())
}


def resolve_trend(
    trend: str | Trend | None, *, covariates: bool, solid: bool = False
) -> Trend | None:
    """Return the trend that the arguments ask for, if any."""
    if trend is None:
        return Constant() if covariates else None
    if isinstance(trend, str):
        if trend not in _NAMED:
            raise ValueError(f"Unknown trend {trend!r}. {suggestion(trend, _NAMED)}")
        trend = _NAMED[trend]
    if not isinstance(trend, Trend):
        raise TypeError(
            f"trend={trend!r} is no trend. Give a name such as 'linear', "
            "or an object such as xvario.trends.LocalLinear(span=0.5)."
        )
    if solid and not isinstance(trend, Polynomial):
        raise ValueError(
            f"The trend {trend} is a surface on a map, and z= asks for three dimensions. Use "
            "'linear', 'quadratic' or 'cubic'; or detrend() without z=, and pass on the residual."
        )
    if covariates and not isinstance(trend, Polynomial):
        raise ValueError(
            f"The trend {trend} takes no covariates. Use them alone or with 'linear', "
            "'quadratic' or 'cubic'; or detrend() with them first, and pass on the residual."
        )
    return trend
