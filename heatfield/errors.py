"""What heatfield raises and warns."""

import contextlib
import difflib
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar


class HeatfieldError(Exception):
    """A failure whose message is written for the user."""


class InputError(HeatfieldError, ValueError):
    """The case, mesh or table is at fault; the message names the remedy."""


class RangeError(InputError):
    """A formula, table or property was asked for a value that it does not have."""


class OverflowingError(RangeError):
    """A formula has grown past the largest number."""


class UnitError(InputError):
    """A table states a unit that is unknown, or of the wrong kind."""


class PastDataError(InputError):
    """The run reaches a time that a table does not cover."""


class ConvergenceError(HeatfieldError, RuntimeError):
    """A solver did not reach its tolerance."""


class RunawayError(ConvergenceError):
    """Heating grows with temperature faster than cooling does, so no stable steady state exists."""

    def __str__(self) -> str:
        return super().__str__() or (
            "Thermal runaway: the heating grows with temperature faster than the cooling, so there is no "
            "steady state. Lower the load, or add a [time] table to see how fast it heats."
        )


class HeatfieldWarning(UserWarning):
    """The run goes on, but its answer deserves a second look."""


# Python's own warning filters belong to the process, so they cannot tell one thread's warnings from another's.
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_filters = threading.RLock()


def warn(message: str) -> None:
    if (messages := _collected.get()) is None:
        warnings.warn(message, HeatfieldWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings, each once, in place of showing them. Other libraries' go their usual way."""
    messages: list[str] = []
    outer = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(outer)


@contextlib.contextmanager
def ignored_warnings() -> Iterator[None]:
    """Drop ours and other libraries'. Threads take turns, or one would restore the filters that another had set."""
    with _filters, warnings.catch_warnings(action="ignore"), collected_warnings():
        yield


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, and lists what there is."""
    names = list(choices)
    lowered = {name.lower(): name for name in names}
    near = difflib.get_close_matches(word.lower(), lowered, n=1)
    shown = ", ".join(names[:40]) + (f" and {len(names) - 40} more" if len(names) > 40 else "")
    guess = f"Did you mean '{lowered[near[0]]}'? " if near else ""
    return guess + (f"Available: {shown}." if names else "There are none.")


@contextlib.contextmanager
def prefixed(place: object) -> Iterator[None]:
    """Put the file or key at fault before the message of any InputError."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise type(error)(f"{place}: {error}") from None
