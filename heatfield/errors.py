"""What heatfield raises and warns."""

import contextlib
import difflib
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar


class HeatfieldError(Exception):
    """The base of everything that heatfield raises on purpose. Its message is written for the user.

    Example:
        >>> import heatfield as hf
        >>> issubclass(hf.InputError, hf.HeatfieldError), issubclass(hf.ConvergenceError, hf.HeatfieldError)
        (True, True)
    """


class InputError(HeatfieldError, ValueError):
    """The case, mesh, table or argument is at fault, and the message names the remedy. It is also a ValueError.

    Example:
        >>> import heatfield as hf
        >>> try:
        ...     hf.Transient(end="5 kg")
        ... except hf.InputError as error:
        ...     print(error)
        end: 'kg' is the wrong kind of unit here; give one that converts to s.
    """


class RangeError(InputError):
    """A formula, table or property was asked for a value that it does not have."""


class OverflowingError(RangeError):
    """A formula has grown past the largest number."""


class UnitError(InputError):
    """A table states a unit that is unknown, or of the wrong kind."""


class PastDataError(InputError):
    """The run reaches a time that a table does not cover."""


class ConvergenceError(HeatfieldError, RuntimeError):
    """A solver did not reach its tolerance, so there is no result. It is also a RuntimeError.

    Example:
        >>> import heatfield as hf
        >>> issubclass(hf.RunawayError, hf.ConvergenceError)
        True
    """


class RunawayError(ConvergenceError):
    """Heating grows with temperature faster than cooling does, so no stable steady state exists.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"coil": hf.Node(power="10 + 2*T"), "room": hf.Node(temperature=20)}
        >>> try:
        ...     hf.solve(hf.Network(nodes, {"air": hf.Link.conduction("coil", "room", 1)}))
        ... except hf.RunawayError:
        ...     print("no steady state")
        no steady state
    """

    def __str__(self) -> str:
        return super().__str__() or (
            "Thermal runaway: the heating grows with temperature faster than the cooling, so there is no "
            "steady state. Lower the load, or add a [time] table to see how fast it heats."
        )


class HeatfieldWarning(UserWarning):
    """The run goes on, but its answer deserves a second look. A `Result` also keeps each in `warnings`.

    Example:
        >>> import heatfield as hf
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = hf.load("enclosure").run(check_mesh=True)  # a network has no mesh
        >>> caught[0].category is hf.HeatfieldWarning
        True
    """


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
