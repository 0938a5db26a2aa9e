"""Threads that run short tasks and hand the results back in order.

Tasks are cut without regard to the number of threads, so sums come out the same to the bit.
Ctrl-C is heard between them, and ends the `interruptible` loops of those that are under way.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, Self, TypeVar

from xvario._engines.runtime.forecast import Forecast
from xvario._engines.runtime.interrupts import Interrupt
from xvario._engines.runtime.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_TASKS_AHEAD_PER_THREAD = 3


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """The threads of one call. None outlives it, so the process can be forked afterwards.

    Unless the whole call is small, even its small regions are left to the kernels.
    """

    def __init__(
        self,
        threads: int | None = None,
        progress: bool | None = False,
        small_call: bool = True,
        forecast: Forecast | None = None,
    ) -> None:
        self.progress, self.small_call = Progress(progress, forecast), small_call
        self._threads = threads or available_cores()
        self._pool: ThreadPoolExecutor | None = None
        self._interrupt = Interrupt()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._interrupt.requested = error is not None
        if self._pool:
            self._pool.shutdown(wait=error is None, cancel_futures=True)
        self.progress.close(finished=error is None)

    def for_trial(self) -> "Workers":
        """Return as many threads, for work that is no part of the call's progress."""
        return Workers(self._threads, small_call=self.small_call)

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        """Yield each task's result in order, with only a few tasks under way at a time."""
        if self._threads == 1 or len(tasks) < 2:
            yield from map(function, self.progress.over(tasks))
            return
        self._pool = self._pool or ThreadPoolExecutor(self._threads, "xvario")
        pending: deque[Future[Result]] = deque()
        waiting = deque(tasks)
        for _ in self.progress.over(tasks):
            while waiting and len(pending) < _TASKS_AHEAD_PER_THREAD * self._threads:
                pending.append(self._pool.submit(self._heeding, function, waiting.popleft()))
            yield pending.popleft().result()

    def run(self, function: Callable[[Task], object], tasks: Sequence[Task]) -> None:
        deque(self.map(function, tasks), maxlen=0)

    def _heeding(self, function: Callable[[Task], Result], task: Task) -> Result:
        with self._interrupt.heeded():
            return function(task)


class PerThread(Generic[Result]):
    """Working room that each thread makes once, and uses for all its tasks."""

    def __init__(self, make: Callable[[], Result]) -> None:
        self._make = make
        self.made: dict[int, Result] = {}

    def own(self) -> Result:
        thread = threading.get_ident()
        if thread not in self.made:
            self.made[thread] = self._make()
        return self.made[thread]


def slices(size: int, length: int) -> list[slice]:
    """Cut ``range(size)`` into consecutive slices of at most ``length``, and at least one."""
    length = max(length, 1)
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]
