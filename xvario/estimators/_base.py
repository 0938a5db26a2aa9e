"""What an estimator must say about itself. It asks `Pairs` questions, and knows no geometry."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from xvario._arrays import Floats
from xvario._engines.pairs import Pairs
from xvario._engines.terms import Term
from xvario._messages import Notes


class Needs(NamedTuple):
    """What an estimator asks of the engines and of the values."""

    #: The terms to sum, in a pass that it shares with other estimators.
    terms: tuple[Term, ...] = ()
    #: Whether it must have all of a bin's pairs at hand together, so that its tables do not add.
    whole_bins: bool = False
    #: The memory that it takes for each pair of a bin.
    bytes_per_pair: int = 0
    #: Whether it drops sites, and so must see all of a step's values together.
    screens: bool = False
    #: Whether it divides by the values, which must then be positive or zero.
    relative: bool = False
    #: The power of the values' unit in which its result is, if known.
    power: int | None = 2
    #: The passes over the pairs that it takes of its own, for the progress bar.
    passes: int = 0


@dataclass(frozen=True)
class Estimator(ABC):
    """The base of the estimators here. For one of your own, pass a function ``f(tail, head)``."""

    @property
    @abstractmethod
    def _name(self) -> str: ...

    @property
    @abstractmethod
    def _needs(self) -> Needs: ...

    def _tabulate(self, pairs: Pairs, notes: Notes) -> Floats:
        """Return what `_gather` does, and a last row: the pairs that those used stand for."""
        return pairs.with_total(self._gather(pairs, notes))

    def _gather(self, pairs: Pairs, notes: Notes) -> Floats:
        """Return a table (steps, rows, bins): pairs, weight, length, then `_own_rows` more."""
        return pairs.sums(self._needs.terms)

    @abstractmethod
    def _finish(self, table: Floats) -> Floats:
        """Turn a table (..., rows, bins), or a sum of tables, into semivariances (..., bins)."""

    @property
    def _own_rows(self) -> int:
        return len(self._needs.terms) or 1

    def __str__(self) -> str:
        changed = [
            f"{each.name}={getattr(self, each.name)}"
            for each in fields(self)
            if each.repr and str(getattr(self, each.name)) != str(each.default)
        ]
        return f"{self._name}({', '.join(changed)})" if changed else self._name


@dataclass(frozen=True, repr=False)
class Entry(Estimator):
    """An estimator with no parameters, which one line of a table describes."""

    name: str = field(repr=False)
    formula: Callable[..., Floats] = field(repr=False)
    needs: Needs = field(repr=False)

    @property
    def _name(self) -> str:
        return self.name

    @property
    def _needs(self) -> Needs:
        return self.needs

    def __repr__(self) -> str:
        return repr(self.name)
