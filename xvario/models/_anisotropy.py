"""Geometric anisotropy: the ellipsoid of a structure's ranges, and the angles that describe it."""

import math
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._space.space import cosine_sine
from xvario.models._parameters import Numbers

#: The parameters of anisotropy on a map, and those that only three dimensions have.
IN_PLAN, IN_DEPTH = ("azimuth", "ratio"), ("vertical_ratio", "plunge", "roll")


class Ellipsoid(NamedTuple):
    """The axes of a structure, whose lengths are its range times 1 and the two ratios.

    They are the columns of Rz(90° − azimuth) Ry(plunge) Rx(roll), over east, north and up. A fit
    tries many ellipsoids at once, so `stretch` lets the fields be arrays.
    """

    azimuth: Numbers = 0.0
    ratio: Numbers = 1.0
    vertical_ratio: Numbers = 1.0
    plunge: Numbers = 0.0
    roll: Numbers = 0.0

    @property
    def tilted(self) -> bool:
        return bool(np.count_nonzero(self.plunge) or np.count_nonzero(self.roll))

    @property
    def solid(self) -> bool:
        """Whether it takes three dimensions to describe."""
        return self.tilted or bool(np.any(self.vertical_ratio != 1))

    @property
    def upright(self) -> bool:
        """Whether it is the same towards every azimuth."""
        return not self.tilted and bool(np.all(self.ratio == 1))

    @property
    def isotropic(self) -> bool:
        return self.ratio == self.vertical_ratio == 1

    @property
    def axes(self) -> Floats:
        """The unit vectors along the axes, as columns."""
        level = _turn(2, 90 - self.azimuth)
        return level @ _turn(1, self.plunge) @ _turn(0, self.roll) if self.tilted else level

    @property
    def to_sphere(self) -> Floats:
        """The matrix that takes offsets to where the ellipsoid is a sphere."""
        return self.axes.T / np.array([[1], [self.ratio], [self.vertical_ratio]], float)

    def stretch(self, azimuth: Numbers | None = None, dip: Numbers | None = None) -> Numbers:
        """Return how many times longer a lag counts in a direction than along the main axis.

        The azimuth is by default the ellipsoid's own, and the dip 0. With neither, it is 1.
        """
        if azimuth is None and dip is None:
            return 1.0
        if dip is None and not self.tilted:
            return np.sqrt(1 + (1 / self.ratio**2 - 1) * self._in_plan(azimuth)[1] ** 2)
        level, steep = cosine_sine(0.0 if dip is None else dip)
        along, left = self._in_plan(azimuth)
        if not self.tilted:
            squared = along**2 + (left / self.ratio) ** 2
            return np.sqrt(level**2 * squared + (steep / self.vertical_ratio) ** 2)
        up, along = _turned(-steep, level * along, self.plunge)
        left, up = _turned(level * left, up, self.roll)
        return np.sqrt(along**2 + (left / self.ratio) ** 2 + (up / self.vertical_ratio) ** 2)

    def _in_plan(self, azimuth: Numbers | None) -> tuple[Numbers, Numbers]:
        """Return a level unit vector's parts along the ellipsoid's azimuth, and to its left."""
        if azimuth is None:
            return 1.0, 0.0
        # A fit tries many azimuths against many directions, and this spares a sine for each pair.
        angle = np.radians(azimuth)
        return _turned(np.cos(angle), -np.sin(angle), -self.azimuth)


def euler_angles(rotation: Floats) -> tuple[float, float, float]:
    """Return the degrees a, b and c for which a rotation is Rz(a) Ry(b) Rx(c).

    SciPy's warns, and loses digits, where the first axis is vertical, which is a usual case here.

    >>> [round(angle, 9) for angle in euler_angles(Ellipsoid(30, plunge=10, roll=-5).axes)]
    [60.0, 10.0, -5.0]
    """
    first = math.degrees(math.atan2(rotation[1, 0] + 0.0, rotation[0, 0] + 0.0))
    rest = _turn(2, -first) @ rotation
    second, third = math.atan2(-rest[2, 0], rest[0, 0]), math.atan2(-rest[1, 2], rest[1, 1])
    return first, math.degrees(second), math.degrees(third)


def _turn(axis: int, degrees: Numbers) -> Floats:
    """Return the matrix that turns anticlockwise about an axis."""
    # A likelihood asks for thousands, so this takes no arrays. Right angles stay exact.
    cosine = math.cos(math.radians(degrees)) if degrees % 180 != 90 else 0.0
    sine = math.sin(math.radians(degrees)) if degrees % 180 else 0.0
    matrix, first, second = np.eye(3), (axis + 1) % 3, (axis + 2) % 3
    matrix[first, first] = matrix[second, second] = cosine
    matrix[first, second], matrix[second, first] = -sine, sine
    return matrix


def _turned(first: Numbers, second: Numbers, degrees: Numbers) -> tuple[Numbers, Numbers]:
    """Return a vector's parts along two axes that are turned from the first to the second."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return first * cosine + second * sine, second * cosine - first * sine
