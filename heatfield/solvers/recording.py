"""Keep a run's outputs, without keeping its fields in memory."""

import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import IO, Any, Self

import numpy as np

from heatfield.arrays import Array
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Checkpoint
from heatfield.solvers.system import State

IN_MEMORY = 32 * 2**20  # bytes, beyond which the fields move to a temporary file


class Frames(Sequence[Array]):
    """The first `size` values of each state added. `files` are the same frames as VTK files, if they were written."""

    def __init__(self, size: int) -> None:
        self.size, self._written = size, 0
        self.files: list[Path] = []
        self._entries: list[int | tuple[Array, Array, Array]] = []
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def add(self, values: Array, modal: tuple[Array, Array, Array] | None = None) -> None:
        if modal:
            self._entries.append(modal)
            return
        self._file.seek(8 * self.size * self._written)
        self._file.write(values[: self.size].data)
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
        self._file.seek(8 * self.size * entry)
        return np.frombuffer(self._file.read(8 * self.size)).copy()


class Recording:
    """A context round a run. It holds a frame and a row of figures per output, and a row of `peaks` per step."""

    def __init__(self) -> None:
        self.rows: list[dict[str, float]] = []
        self.peaks: list[dict[str, float]] = []
        self.writing = 0.0  # seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def seconds(self, began: float, assembled: float) -> dict[str, float]:
        """How a run that ends now has spent its time, from two readings of `perf_counter`."""
        spent = {"assemble": assembled - began, "solve": perf_counter() - assembled - self.writing}
        return spent | ({"write": self.writing} if self.writing else {})

    def begin(self, subject: Any, size: int, outputs: int) -> Checkpoint | None:
        """`subject` is the model or grid that the field's `size` values belong to. Returns where to go on from."""
        self.frames = Frames(size)
        return None

    def add(self, state: State, row: dict[str, float], passed: EnergyBalance) -> None:
        self.frames.add(state.values, state.modal)
        self.rows.append(row)
