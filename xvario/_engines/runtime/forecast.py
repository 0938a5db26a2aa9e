"""A word before a long wait, from the pace of the first seconds of the work itself.

Only loops whose items are alike are carried forward. Later stages of another kind count for
nothing until they start, so the estimate errs on the short side.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from xvario._messages import warn

LONG_SECONDS = 300.0
#: A loop has a pace only after this long, and two estimates this far apart must both be long.
_WATCHING_SECONDS = 1.5


class _Clock:
    """Seconds of work. It stands still while any thread compiles, which happens only once."""

    def __init__(self) -> None:
        self._lock, self._pauses, self._paused_at, self._lost = threading.Lock(), 0, 0.0, 0.0

    def now(self) -> float:
        return (self._paused_at if self._pauses else time.monotonic()) - self._lost

    def pause(self) -> None:
        with self._lock:
            self._paused_at = self._paused_at if self._pauses else time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._lost += time.monotonic() - self._paused_at if self._pauses == 1 else 0.0
            self._pauses = max(self._pauses - 1, 0)


CLOCK = _Clock()


@dataclass
class Wait:
    """The tasks that dask has cut a call into, or else its one task, and how they have fared."""

    tasks: int = 1
    finished: int = 0
    #: The time and the size of the finished tasks but each thread's first. The mean size is 1.
    seconds: float = 0.0
    size: float = 0.0
    running: int = 0
    most_running: int = 1
    told: bool = False
    #: When the last estimate was made, and the seconds that it gave.
    last: tuple[float, float] = field(default_factory=lambda: (CLOCK.now(), 0.0))

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """In another process, a task cannot know how many others run beside it."""
        return Wait, ()


@dataclass
class Loop:
    """A loop under way, which has ``begun`` some items and is followed by ``repeats`` like it."""

    outer: "Loop | None"
    sizes: Sequence[float]
    repeats: int
    start: float
    begun: int = 0

    def time_left(self, now: float, current: float) -> float:
        """Return the seconds to its end, given those to the end of the ``current`` item."""
        if (spent := now + current - self.start) < _WATCHING_SECONDS:
            return current
        _, begun, rest = np.split(
            np.asarray(self.sizes, float), [min(self.begun - 1, 1), self.begun]
        )
        # The work may grow as an item's size does, or as its square.
        onward = min((rest**power).sum() / ((begun**power).sum() or np.inf) for power in (1, 2))
        return current + spent * (onward + self.repeats * len(self.sizes) / begun.size)


class Forecast:
    """Watches the loops of one task, and warns once if the whole ``wait`` will be long.

    With no ``remedies`` it keeps silent, as befits a part of some other task's work.
    """

    def __init__(self, remedies: Sequence[str], wait: Wait | None = None, size: float = 1) -> None:
        self._remedies, self._wait, self._size = remedies, wait or Wait(), size
        self._loop: Loop | None = None
        self._start = CLOCK.now()
        self._wait.running += 1
        self._wait.most_running = max(self._wait.most_running, self._wait.running)

    @contextmanager
    def loop(self, sizes: Sequence[float], repeats: int) -> Iterator[Loop]:
        """Watch a loop, which calls `begin` before each item and `check` after it."""
        loop = Loop(self._loop, sizes, repeats, CLOCK.now())
        try:
            yield loop
        finally:
            self._loop = loop.outer if self._loop is loop else self._loop

    def begin(self, loop: Loop) -> None:
        """The first item bears what is done only once, so the pace starts anew at the second."""
        self._loop, loop.begun = loop, loop.begun + 1
        if loop.begun == 2:
            loop.start = CLOCK.now()

    def check(self, loop: Loop | None) -> None:
        wait, now = self._wait, CLOCK.now()
        if wait.told or now - wait.last[0] < _WATCHING_SECONDS:
            return
        before, seconds = wait.last[1], self._time_left(loop, now, 0.0)
        wait.last = now, seconds
        if before > LONG_SECONDS:
            self._tell(seconds)

    def foresee(self, seconds: float) -> None:
        """Take note that the current item is known to need this much longer."""
        self._tell(self._time_left(self._loop, CLOCK.now(), seconds))

    def close(self, finished: bool) -> None:
        wait = self._wait
        if finished:
            self.check(None)
        if wait.finished >= wait.most_running:
            wait.seconds += CLOCK.now() - self._start
            wait.size += self._size
        wait.running, wait.finished = wait.running - 1, wait.finished + 1

    def _time_left(self, loop: Loop | None, now: float, seconds: float) -> float:
        while loop:
            seconds, loop = loop.time_left(now, seconds), loop.outer
        wait = self._wait
        if (spent := wait.seconds + now + seconds - self._start) < _WATCHING_SECONDS:
            return seconds
        to_come = max(wait.tasks - wait.finished - wait.most_running, 0)
        return seconds + spent / (wait.size + self._size) * to_come / wait.most_running

    def _tell(self, seconds: float) -> None:
        if seconds > LONG_SECONDS and self._remedies and not self._wait.told:
            self._wait.told = True
            *first, last = self._remedies
            remedies = f"{', '.join(first)} or {last}" if first else last
            warn(
                f"At its pace so far, this call will take about {in_words(seconds)}. It would be "
                f"quicker with {remedies}."
            )


def in_words(seconds: float) -> str:
    """Round a long time to two figures.

    >>> in_words(400), in_words(9000), in_words(4e7)
    ('7 minutes', '2 hours', '460 days')
    """
    units = {"days": 86_400, "hours": 3600, "minutes": 60}
    name = next((name for name, length in units.items() if seconds >= 2 * length), "minutes")
    return f"{float(f'{seconds / units[name]:.2g}'):,.0f} {name}"
