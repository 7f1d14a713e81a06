"""What a case and its changed copies keep between runs, so that runs that differ only in their loads share a mesh."""

import functools
import threading
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

from heatfield.errors import collected_warnings, warn

Made = TypeVar("Made")

KEPT = 4  # a mesh, its finer twin, and the training run of each


class Workspace:
    """It lives as long as the cases that share it. A worker process fills one of its own under the same name."""

    def __init__(self, name: str | None = None) -> None:
        self._name, self._lock = name or uuid.uuid4().hex, threading.Lock()
        self._made: dict[str, tuple[Any, list[str]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_worker, (self._name,)

    def made(self, recipe: object, make: Callable[[], Made]) -> Made:
        """The text of `recipe` must tell apart all that `make` depends on. Its warnings are repeated on every use."""
        key = repr(recipe)
        if (found := self._made.get(key)) is None:
            with collected_warnings() as messages:
                found = make(), messages
            with self._lock:
                if len(self._made) >= KEPT:
                    del self._made[next(iter(self._made))]
                self._made[key] = found
        for message in found[1]:
            warn(message)
        return found[0]


@functools.lru_cache(maxsize=2)
def _in_worker(name: str) -> Workspace:
    """Each job brings its own copy of the case, so nothing else in a worker would outlive the job."""
    return Workspace(name)
