"""The angles of each bin's pairs, over which an anisotropic model is averaged.

A result records their means and standard deviations. Azimuths are taken to be evenly spread. Dips
seldom are, since flat bodies and drill holes crowd them towards 0° and 90°, so they are taken to
follow a beta distribution, which can lean to one end or to both.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.polynomial.legendre import leggauss

from xvario._arrays import Floats, Mask
from xvario._methods.descriptions import RECORDED
from xvario._space.directions import has_sign
from xvario.models._anisotropy import Ellipsoid
from xvario.models._parameters import Numbers

#: Without dips, the pairs of drill holes that are steeper than this count as vertical.
STEEP = 80
_RULES = {count: leggauss(count) for count in (1, 2, 12)}
#: The dips reach so many standard deviations from their mean, unless they are too skewed for that.
_REACH = 2.5
_ROUGH_DIPS = 4


class Fan(NamedTuple):
    """Angles in degrees, as arrays over the bins. Without an azimuth, an ellipsoid's own holds."""

    azimuth: Floats | None = None
    spread: Floats | None = None
    #: Quantiles of the dips, along one more axis.
    dips: Floats | None = None
    #: Where the pairs are as likely to rise by those angles as to fall.
    either_way: Mask | None = None

    @classmethod
    def of(cls, arrays: Mapping[str, Floats]) -> Self:
        """Take the values of `angles_of`. Where a mean is missing, the bin's centre stands in."""

        def recorded(name: str, otherwise: Floats) -> Floats:
            return np.where(np.isnan(given := arrays.get(name, otherwise)), otherwise, given)

        sector = arrays["direction"]
        azimuth = recorded("mean_azimuth", sector)
        spread = recorded("azimuth_spread", 0 * sector) if "azimuth_spread" in arrays else None
        if "dip" not in arrays:
            return cls(azimuth, spread)
        centre, signed = arrays["dip"], arrays["signed"] > 0
        mean = recorded("mean_dip", np.where(signed, centre, abs(centre)))
        ends = np.where(signed, [centre - 90, centre + 90], [0 * centre, 0 * centre + 90])
        dips = _beta_quantiles(mean, recorded("dip_spread", 0 * centre), *ends)
        return cls(azimuth, spread, dips, ~signed)

    def stretches(self, ellipsoid: Ellipsoid, rough: bool = False) -> tuple[Numbers, Floats | None]:
        """Return the ellipsoid's stretch at some angles, along a new first axis, and their weights.

        If each bin has a single angle, there is no such axis, and there are no weights. A
        ``rough`` mean takes fewer angles.
        """
        if self.dips is None:
            if self.spread is None:
                return ellipsoid.stretch(self.azimuth), None
            azimuths, weights = self._azimuths(12)
            return ellipsoid.stretch(azimuths), weights
        dips = np.moveaxis(self.dips, -1, 0)
        by_dip = _RULES[len(dips)][1] / 2
        if ellipsoid.upright or self.azimuth is None:
            return ellipsoid.stretch(None, dips), by_dip
        if rough and len(dips) > _ROUGH_DIPS:
            runs = zip(np.split(dips, _ROUGH_DIPS), np.split(by_dip, _ROUGH_DIPS), strict=True)
            dips = np.array([np.average(run, axis=0, weights=shares) for run, shares in runs])
            by_dip = by_dip.reshape(_ROUGH_DIPS, -1).sum(axis=1)
        if ellipsoid.tilted and self.either_way is not None:
            dips = np.concatenate([dips, np.where(self.either_way, -dips, dips)])
            by_dip = np.tile(by_dip / 2, 2)
        azimuths, by_azimuth = self._azimuths(2 if rough else 12)
        stretch = np.asarray(ellipsoid.stretch(azimuths[:, None], dips))
        return stretch.reshape(-1, *stretch.shape[2:]), np.outer(by_azimuth, by_dip).ravel()

    def _azimuths(self, count: int) -> tuple[Floats, Floats]:
        assert self.azimuth is not None
        if self.spread is None:
            return self.azimuth[None], np.ones(1)
        nodes, weights = _RULES[count]
        return self.azimuth + np.multiply.outer(np.sqrt(3) * nodes, self.spread), weights / 2


def mean_over(curves: Floats, weights: Floats | None) -> Floats:
    """Average curves that were taken at the `Fan.stretches`."""
    return curves if weights is None else np.einsum("i,i...->...", weights, curves)


def is_solid(result: xr.Dataset) -> bool:
    """Whether a result or a fit was made with ``z=``."""
    return "dimensions" in result.coords and bool((result["dimensions"] == 3).any())


def angles_of(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return what a result says of its bins' angles: their centres, and what it has `RECORDED`."""
    angles = {name: result[name] for name in ("direction", *RECORDED) if name in result.variables}
    directed = "direction" in angles
    if not directed:
        angles |= {"direction": xr.DataArray(90.0), "azimuth_spread": xr.DataArray(90 / 3**0.5)}
    if is_solid(result):
        dip = result["dip"] if "dip" in result.coords else xr.DataArray(0.0)
        angles |= {"dip": dip, "signed": dip.copy(data=has_sign(dip.values, directed))}
        told = "dip" in result.coords or "mean_dip" not in angles
        angles["steepness"] = abs(dip) if told else 90.0 * (angles["mean_dip"] > STEEP)
    return angles


def _beta_quantiles(mean: Floats, spread: Floats, least: Floats, most: Floats) -> Floats:
    from scipy.special import betaincinv

    below, above = np.maximum(mean - least, 1e-9), np.maximum(most - mean, 1e-9)
    spread = np.maximum(spread, 1e-12)
    # A distribution has at most the variance below × above.
    below, above = (
        np.minimum(side, np.maximum(_REACH * spread, 3 * spread**2 / other))
        for side, other in ((below, above), (above, below))
    )
    width, size = below + above, np.maximum(below * above / spread**2 - 1, 1e-3)
    first, second = ((size * side / width)[..., None] for side in (below, above))
    shares = betaincinv(first, second, (_RULES[12][0] + 1) / 2)
    return (mean - below)[..., None] + width[..., None] * shares
