"""A line of text on what a solver is doing, for a progress bar to show beside the share that is done."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("status_listener", default=None)


def report_status(text: str) -> None:
    if listener := _listener.get():
        listener(text)


@contextlib.contextmanager
def listening_to_status(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass each status that this thread reports to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
