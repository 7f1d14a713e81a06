"""What a case and its changed copies keep between runs, so that runs that differ only in their loads share a mesh."""

import functools
import threading
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

from heatfield.errors import collected_warnings, warn

Made = TypeVar("Made")

MOST_ENTRIES = 4  # a mesh, its refinement, and the training run on each


class Workspace:
    """A cache that lives as long as the cases that share it. A worker process fills its own, under the same name."""

    def __init__(self, name: str | None = None) -> None:
        self._name = name or uuid.uuid4().hex
        self._lock = threading.Lock()
        self._made: dict[str, tuple[Any, list[str]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_worker, (self._name,)

    def made(self, recipe: object, make: Callable[[], Made]) -> Made:
        """Return what `make` returns, from the cache if it is there, and repeat the warnings that it gave.

        The repr of `recipe` is the key, so it must tell apart all that `make` depends on.
        """
        key = repr(recipe)
        entry = self._made.get(key)
        if entry is None:
            with collected_warnings() as messages:
                entry = make(), messages
            with self._lock:
                if len(self._made) >= MOST_ENTRIES:
                    oldest = next(iter(self._made))
                    del self._made[oldest]
                self._made[key] = entry
        value, messages = entry
        for message in messages:
            warn(message)
        return value


@functools.lru_cache(maxsize=2)
def _in_worker(name: str) -> Workspace:
    """Return a worker's workspace. Each job brings a new copy of the case, so only this cache outlives the job."""
    return Workspace(name)
