"""The words in which the engines are asked for sums, ranks and lists of pairs, and answer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers

# Shapes: functions of a term's two linear forms, u and v.
SQUARED_DIFFERENCE, PRODUCT, ABSOLUTE, ROOT, SQUARED_RATIO = range(5)
# Shapes of a score t alone: the biweight's ψ(t), its slope, and ψ(t) / t scaled to 1 at 0.
PSI, PSI_SLOPE, PSI_WEIGHT = range(5, 8)

#: Coefficients of the tail's value, the head's value and 1.
Form = tuple[float, float, float]
_ONE: Form = (0, 0, 1)
_TAIL: Form = (1, 0, 0)
_HEAD: Form = (0, 1, 0)
_DIFFERENCE: Form = (-1, 1, 0)
_MEAN: Form = (0.5, 0.5, 0)


@dataclass(frozen=True)
class Term:
    """A number that each pair has, such as its squared difference.

    ``shape`` says how it follows from ``u`` and ``v``, two linear forms of the pair's values. If
    the term is ``scored``, the pair's score (see `Scores`) stands for both values.
    """

    shape: int
    u: Form
    v: Form = _ONE
    floor: float = 0.0
    #: Whether it matters which end is the tail.
    signed: bool = False

    @property
    def scored(self) -> bool:
        return self.shape >= PSI

    @property
    def polynomial(self) -> bool:
        """Whether it is a polynomial in the two values, which FFTs can sum."""
        return self.shape in (SQUARED_DIFFERENCE, PRODUCT)

    def packed(self) -> tuple[float, ...]:
        """Return the term as numbers that a kernel can read."""
        return tuple(map(float, (self.shape, *self.u, *self.v, self.floor)))


ONE = Term(PRODUCT, _ONE)
SQUARE = Term(SQUARED_DIFFERENCE, _DIFFERENCE, _DIFFERENCE)
SIZE = Term(ABSOLUTE, _DIFFERENCE)
ROOT_SIZE = Term(ROOT, _DIFFERENCE)
DIFFERENCE = Term(PRODUCT, _DIFFERENCE, signed=True)
PAIR_MEAN = Term(PRODUCT, _MEAN)
PAIR_PRODUCT = Term(PRODUCT, _TAIL, _HEAD)
TAIL = Term(PRODUCT, _TAIL, signed=True)
HEAD = Term(PRODUCT, _HEAD, signed=True)
TAIL_SQUARE = Term(PRODUCT, _TAIL, _TAIL, signed=True)
HEAD_SQUARE = Term(PRODUCT, _HEAD, _HEAD, signed=True)
BIWEIGHT_PSI = Term(PSI, _TAIL)
BIWEIGHT_SLOPE = Term(PSI_SLOPE, _TAIL)
BIWEIGHT_WEIGHT = Term(PSI_WEIGHT, _TAIL)


def relative_square(floor: float) -> Term:
    return Term(SQUARED_RATIO, _DIFFERENCE, _MEAN, floor)


class Scores(NamedTuple):
    """A rule that gives each pair the score ``(term - centre) * factor`` of its bin.

    ``centre`` and ``factor`` are (steps, bins). Pairs that score beyond ±``limit`` are left out.
    """

    term: Term
    centre: Floats
    factor: Floats
    limit: float = float("inf")

    def of_step(self, step: int) -> "Scores":
        return self._replace(centre=self.centre[step], factor=self.factor[step])


#: Every table of sums starts with these rows; the sums of the terms follow.
PAIRS, WEIGHT, LENGTH, FIRST_TERM = range(4)


class PairList(NamedTuple):
    """Pairs one by one, each from site ``tail`` to site ``head`` in the sense that it points."""

    tail: Array
    head: Array
    bin: Array
    length: Array
    #: The components of the length, up to a common sign.
    east: Array
    north: Array


class Bearings(NamedTuple):
    """Pairs in the order of their bins, with their angles in degrees, up to half a turn."""

    tail: Array
    head: Array
    bin: Array
    #: NaN for a vertical pair.
    azimuth: Array
    #: How steeply the pair falls towards that azimuth.
    dip: Array


class Lottery(NamedTuple):
    """A way to keep about ``share`` of the pairs, given a random 64-bit ticket for each site."""

    tickets: Array
    share: float

    @property
    def cutoff(self) -> np.uint64:
        """The highest lot that wins."""
        return np.uint64(min(int(self.share * 2**64), 2**64 - 1))


def draw_lots(first: Array, second: Array) -> Array:
    """Mix two sites' tickets into a random integer for their pair, the same either way round."""
    mixed = first + second
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xD1342543DE82EF95)


def filled_steps(counts: Integers) -> list[int]:
    """List the steps that have any pair, given the counts (steps, bins)."""
    return np.flatnonzero(counts.any(axis=1)).tolist()
