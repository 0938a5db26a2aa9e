"""One progress bar for a call, however its work is divided."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from xvario._engines.runtime.forecast import Forecast
from xvario._engines.runtime.interrupts import interruptible

if TYPE_CHECKING:
    from tqdm.auto import tqdm

Item = TypeVar("Item")

_PATIENCE_SECONDS = 2.0


class Progress:
    """A bar that advances as nested loops run through `over`.

    Each loop divides among its items what is left of the share that the loop around it is working
    on. If ``shown`` is None, the bar appears only where someone is watching, and after a wait.
    The ``forecast`` follows the same loops.
    """

    def __init__(self, shown: bool | None, forecast: Forecast | None = None) -> None:
        self.forecast, self._alike = forecast or Forecast(()), False
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._shown = watched if shown is None else shown
        self._due = time.monotonic() + (_PATIENCE_SECONDS if shown is None else 0.0)
        self._done, self._goal, self._loops = 0.0, 1.0, 1
        self._bar: tqdm | None = None

    def expect(self, loops: int, alike: bool = False) -> None:
        """Announce that the current share will take about this many loops, not one.

        If they are ``alike``, the time that one takes holds for the rest.
        """
        self._loops, self._alike = loops, alike

    def over(self, items: Sequence[Item], sizes: Sequence[float] | None = None) -> Iterator[Item]:
        """Yield the items, and advance after each in proportion to its size."""
        goal, loops, alike = self._goal, max(self._loops, 1), self._alike
        sizes = list(map(_size, items)) if sizes is None else sizes
        rate = (goal - self._done) / loops / (sum(sizes) or 1.0)
        with self.forecast.loop(sizes, (loops - 1) * alike) as loop:
            for item, size in interruptible(zip(items, sizes, strict=True)):
                end = self._done + rate * size
                self._goal, self._loops = end, 1
                self.forecast.begin(loop)
                yield item
                self._done = end
                self._draw()
                self.forecast.check(loop)
        self._goal, self._loops, self._alike = goal, loops - 1, alike

    def close(self, finished: bool) -> None:
        if self._bar is not None:
            if finished:
                self._bar.update(1.0 - self._bar.n)
            self._bar.close()
        self.forecast.close(finished)

    def _draw(self) -> None:
        if self._bar is None and self._shown and time.monotonic() >= self._due:
            from tqdm.auto import tqdm

            layout = "{l_bar}{bar}| {remaining} left"
            self._bar = tqdm(total=1.0, initial=self._done, desc="xvario", bar_format=layout)
        if self._bar is not None:
            self._bar.update(min(self._done, 0.999) - self._bar.n)


def _size(item: object) -> float:
    """The last of some `slices` is often much shorter than the rest."""
    return item.stop - item.start if isinstance(item, slice) else 1.0
