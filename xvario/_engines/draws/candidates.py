"""Candidates: numbered pairs among which are all the pairs of one bin, each of them once.

Every kind has a ``count``, and ``at(positions)`` returns those at the positions that are pairs of
the bin. Two kinds come in boxes that hold equally many each. Their ``corners`` (axes, boxes) say
where each box lies, and ``halved()`` returns the halves that may reach the bin, or None if the
boxes are the smallest.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.lists.binning import Separations, find_bins, norm, separate
from xvario._engines.lists.every_pair import pointing
from xvario._space.binning import LagBins
from xvario._space.space import Space, cosine_sine

#: Well above any rounding that the bins' own rules allow for.
_MARGIN = 1e-6


class Found(NamedTuple):
    """Pairs in a bin, each in the sense that it points. Ends are numbered through pooled steps."""

    tail: Integers
    head: Integers
    length: Floats
    #: False for a pair with no bearing.
    pointed: Mask


@dataclass(frozen=True)
class Target:
    """The one bin that candidates are sought for."""

    space: Space
    bin: LagBins
    slack: float

    def among(self, tail: Integers, head: Integers, tails: Floats, heads: Floats) -> Found:
        """Keep the pairs that are in the bin, given their ends' numbers and Cartesian places."""
        apart = separate(self.space, tails, heads, self.slack)
        [(which, _, backward)] = find_bins(self.bin, apart, self.slack)
        ends = pointing(tail.take(which), head.take(which), backward)
        return Found(*ends, apart.length.take(which), apart.pointed.take(which))

    def may_hold(self, tails: Floats, heads: Floats, blur: Floats | float) -> Mask:
        """Tell whether the bin may hold a pair whose ends lie, together, within ``blur`` of these.

        All three are in the Cartesian coordinates of `Space.embed`.
        """
        (shortest, longest), chord = self.chords, norm(heads - tails)
        near = (chord - blur <= longest) & (chord + blur >= shortest)
        if self.bin.directions and self.bin.cones[0, 1] != 90:
            near &= ~self._beside_sector(tails, heads, blur)
        return near & ~self._beside_dip(heads - tails, blur) if self.bin.dips else near

    @cached_property
    def chords(self) -> tuple[float, float]:
        """Bounds on the straight lines between the ends of the bin's pairs."""
        space, shortest = self.space, float(self.bin.lags.lower[0]) * (1 - _MARGIN)
        if space.curved:
            flattest_curvature = space.axes[0] ** 2 / space.axes[1] if space.axes else space.radius
            shortest = 2 * np.sin(min(shortest / flattest_curvature, np.pi) / 2) - 1e-15
        return shortest, space.embedded_reach(self.bin.longest * (1 + _MARGIN) + self.slack)

    def _beside_sector(self, tails: Floats, heads: Floats, blur: Floats | float) -> Mask:
        assert self.bin.directions is not None
        directions, bandwidth = self.bin.directions, self.bin.directions.bandwidth
        if self.space.curved:
            apart, blur = _blur_on_globe(replace(self.space, axes=None), tails, heads, blur)
            bandwidth = self.space.widest_angle(bandwidth) * self.space.radius
        else:
            apart = separate(self.space, tails, heads, 0.0)
        angles = directions.azimuths[0], directions.tolerance
        beyond = _beyond_wedge(apart.north, apart.east, *angles, bandwidth)
        return beyond > blur + 2 * self.slack + _MARGIN * (apart.length + blur)

    def _beside_dip(self, offsets: Floats, blur: Floats | float) -> Mask:
        """Only steepness is judged, since a box may hold pairs that slope either way."""
        dips = self.bin.dips
        assert dips is not None
        angles = abs(dips.angles[0]), dips.tolerance
        beyond = _beyond_wedge(norm(offsets[:2]), abs(offsets[2]), *angles, dips.bandwidth)
        return beyond > blur + 2 * self.slack + _MARGIN * (norm(offsets) + blur)


def _beyond_wedge(
    first: Floats, second: Floats, angle: float, tolerance: float, bandwidth: float
) -> Floats:
    """Bound from below how far offsets lie outside a wedge, at an angle from the first axis."""
    cosine, sine = cosine_sine(angle)
    sideways, along = np.abs(second * cosine - first * sine), np.abs(second * sine + first * cosine)
    cosine, sine = cosine_sine(tolerance)
    return np.maximum(sideways * cosine - along * sine, sideways - bandwidth)


def _blur_on_globe(
    sphere: Space, tails: Floats, heads: Floats, blur: Floats | float
) -> tuple[Separations, Floats]:
    """Measure the pairs, and bound how far ``blur`` may move their offsets east and north.

    Moving the ends turns the chord, and moves the midpoint, whose north turns fastest near a pole.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        # Lifting the centre of a box to the surface may double its distance from a site.
        tails, heads, angle = tails / norm(tails), heads / norm(heads), 2 * blur
        turn = 2 * angle / norm(heads - tails) + 4 * angle / norm((heads + tails)[:2])
        apart, moved = separate(sphere, tails, heads, 0.0), 2 * angle * sphere.radius
        return apart, np.where(turn < 0.5, moved + (apart.length + moved) * turn, np.inf)


def split(numbers: Integers, divisor: int) -> tuple[Integers, Integers]:
    """Return quotients and remainders, several times faster than `numpy.divmod` does."""
    if divisor.bit_count() == 1:
        return numbers >> divisor.bit_length() - 1, numbers & divisor - 1
    quotients = numbers // divisor
    return quotients, numbers - quotients * divisor
