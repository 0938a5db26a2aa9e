"""The surface on which lengths are measured."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import Geod

from xvario._arrays import Floats, Integers


@dataclass(frozen=True)
class Space:
    """A plane, the volume over one, a sphere or an ellipsoid, with lengths in ``units``."""

    metric: str
    units: str | None
    radius: float = math.nan
    #: The semi-major and semi-minor axes, for geodesics.
    axes: tuple[float, float] | None = None
    #: Whether the sites have heights, which only those over a plane can.
    solid: bool = False

    @property
    def curved(self) -> bool:
        return self.metric != "euclidean"

    def embed(self, x: Floats, y: Floats, z: Floats | None = None) -> Floats:
        """Cartesian coordinates (3, ...), in which near sites are near: unit vectors on a globe."""
        if self.curved:
            return unit_vectors(x, y)
        return np.stack(np.broadcast_arrays(x, y, 0.0 if z is None else z))

    def widest_angle(self, length: float) -> float:
        """The most radians that a pair no longer than ``length`` spans on the unit sphere."""
        tightest_curvature = self.axes[1] ** 2 / self.axes[0] if self.axes else self.radius
        return min(length / tightest_curvature * (1 + 1e-12), math.pi)

    def embedded_reach(self, length: float) -> float:
        """A bound on the straight line between the embedded ends of a pair of this length."""
        reach = 2 * math.sin(self.widest_angle(length) / 2) + 1e-15 if self.curved else length
        return reach * (1 + 1e-12)

    def lengths(self, x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        """The lengths from one set of places to another, which broadcast together."""
        x1, y1, x2, y2 = np.broadcast_arrays(x1, y1, x2, y2)
        if self.axes:
            geod = Geod(a=self.axes[0], b=self.axes[1])
            flat = geod.inv(x1.flatten(), y1.flatten(), x2.flatten(), y2.flatten())[2]
            return np.reshape(flat, x1.shape)
        if not self.curved:
            return np.hypot(x2 - x1, y2 - y1)
        return self._arcs(unit_vectors(x1, y1), unit_vectors(x2, y2))

    def lengths_among(self, x: Floats, y: Floats, tail: Integers, head: Integers) -> Floats:
        """The lengths of pairs of places, which are numbered along the first axis."""
        if self.axes or not self.curved:
            return self.lengths(x[tail], y[tail], x[head], y[head])
        vectors = unit_vectors(x, y)
        return self._arcs(vectors.take(tail, axis=1), vectors.take(head, axis=1))

    def _arcs(self, tails: Floats, heads: Floats) -> Floats:
        apart, along = np.linalg.norm(heads - tails, axis=0), np.linalg.norm(heads + tails, axis=0)
        return 2 * self.radius * np.arctan2(apart, along)


def unit_vectors(longitude: Floats, latitude: Floats) -> Floats:
    (cos_lon, sin_lon), (cos_lat, sin_lat) = cosine_sine(longitude), cosine_sine(latitude)
    return np.stack(np.broadcast_arrays(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat))


def cosine_sine(degrees: Floats | float) -> tuple[Floats, Floats]:
    """Exact at right angles, so that a pole is one place and 360° is 0°."""
    turned = np.asarray(degrees) - 360 * np.rint(np.asarray(degrees) / 360)
    radians, size = np.radians(turned), np.abs(turned)
    return np.where(size == 90, 0.0, np.cos(radians)), np.where(size == 180, 0.0, np.sin(radians))


def comparable_longitudes(longitude: Floats, latitude: Floats) -> Floats:
    """Longitudes in [0, 360) that are equal wherever the places are."""
    return np.where(np.abs(latitude) == 90, 0.0, np.round(longitude % 360, 11) % 360)


def unwrapped_longitudes(longitude: Floats) -> Floats:
    """Longitudes that rise without a jump from the eastern side of their widest gap."""
    turned = comparable_longitudes(longitude, np.zeros(1))
    ordered = np.unique(turned[~np.isnan(turned)])
    start = ordered[np.argmax(np.round(np.diff(ordered, prepend=ordered[-1] - 360), 6))]
    return np.where(turned < start, turned + 360, turned)
