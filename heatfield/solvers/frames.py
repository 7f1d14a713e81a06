"""Keep a run's fields without keeping them in memory."""

import tempfile
import weakref
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from heatfield.arrays import Array
from heatfield.solvers.newton import State

IN_MEMORY = 32 * 2**20  # bytes, beyond which the fields move to a temporary file


class Frames(Sequence[Array]):
    """The first `size` values of each state appended."""

    def __init__(self, size: int) -> None:
        self._size, self._written = size, 0
        self._entries: list[int | tuple[Array, Array, Array]] = []
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, state: State) -> None:
        if state.modal:
            self._entries.append(state.modal)
            return
        self._file.seek(8 * self._size * self._written)
        self._file.write(state.values[: self._size].data)
        self._entries.append(self._written)
        self._written += 1

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        entry = self._entries[index]
        if not isinstance(entry, int):
            origin, basis, weights = entry
            return origin + weights @ basis
        self._file.seek(8 * self._size * entry)
        return np.frombuffer(self._file.read(8 * self._size)).copy()
