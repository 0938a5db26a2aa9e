"""Ending long work in a thread that Ctrl-C does not reach, such as one of dask's."""

from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_heeded: ContextVar["Interrupt | None"] = ContextVar("interrupt", default=None)


class Interrupt:
    """A flag by which one thread asks others to give up their work."""

    requested = False

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """Make this thread's `interruptible` loops watch the flag."""
        token = _heeded.set(self)
        try:
            yield
        finally:
            _heeded.reset(token)


def interruptible(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, but raise `CancelledError` once this thread's work is not wanted."""
    interrupt = _heeded.get()
    for item in items:
        if interrupt and interrupt.requested:
            raise CancelledError
        yield item
