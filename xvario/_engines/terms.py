"""What can be summed over pairs, or ranked among them."""

from dataclasses import dataclass
from typing import NamedTuple

from xvario._arrays import Floats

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
    """A number for each pair, from its two values or, if ``scored``, from its `Scores` entry."""

    shape: int
    u: Form
    v: Form = _ONE
    floor: float = 0.0
    #: Whether it matters which end is the tail.
    signed: bool = False
    scored: bool = False

    @property
    def polynomial(self) -> bool:
        return self.shape in (SQUARED_DIFFERENCE, PRODUCT) and not self.scored

    def packed(self) -> tuple[float, ...]:
        """The numbers from which a kernel works it out."""
        return tuple(map(float, (self.shape, self.scored, *self.u, *self.v, self.floor)))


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
SCORE_SIZE = Term(ABSOLUTE, _TAIL, scored=True)
BIWEIGHT_PSI = Term(PSI, _TAIL, scored=True)
BIWEIGHT_SLOPE = Term(PSI_SLOPE, _TAIL, scored=True)
BIWEIGHT_WEIGHT = Term(PSI_WEIGHT, _TAIL, scored=True)


def relative_square(floor: float) -> Term:
    return Term(SQUARED_RATIO, _DIFFERENCE, _MEAN, floor)


class Scores(NamedTuple):
    """Each pair's ``(term - centre) * factor``, by its bin. Pairs past ``limit`` are left out."""

    term: Term
    centre: Floats
    factor: Floats
    limit: float = float("inf")

    def of_step(self, step: int) -> "Scores":
        return self._replace(centre=self.centre[step], factor=self.factor[step])


#: Every table of sums starts with these rows; the sums of the terms follow.
PAIRS, WEIGHT, LENGTH, FIRST_TERM = range(4)
