"""The loop that runs a system and records its outputs, without keeping their fields in memory."""

import logging
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import IO, Any, Self

import numpy as np

from heatfield.arrays import Array
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Checkpoint, Run
from heatfield.solvers.system import State

logger = logging.getLogger(__name__)

IN_MEMORY = 32 * 2**20  # bytes, beyond which the fields move to a temporary file

Row = dict[str, float]


class Frames(Sequence[Array]):
    """The first `size` values of each state added. `files` are the same frames as VTK files, if they were written."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.files: list[Path] = []
        self._written = 0
        self._entries: list[int | tuple[Array, Array, Array]] = []  # a place in the file, or a modal form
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
    """The record of one run: a frame and one of `rows` for each output, and one of `steps` for each step and peak."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.steps: list[Row] = []
        self.writing = 0.0  # seconds

    def record(
        self,
        run: Run,
        *,
        subject: Any,
        size: int,
        history_row: Callable[[State], Row],
        step_columns: Callable[[State], Row] | None = None,
    ) -> State:
        """Carry the run out, and return its last state.

        A frame is the first `size` values of a state, and `subject` is the model or grid that they belong to.
        A step's row holds the time, the monitors' readings and any `step_columns`.
        """
        system = run.system
        sizes = ", ".join(f"{each.name} {each.dofs.stop - each.dofs.start}" for each in system.fields)
        logger.info("Solving for %d DOFs (%s), with %d output(s)", len(run.start), sizes, run.output_count)
        with self:
            resume = self.begin(subject, size, run.output_count)
            if resume:
                logger.info("Resuming at t = %g s", resume.time)
                if system.events:
                    system.events.restore(self.steps)
            for state, is_output, passed in run.snapshots(resume):
                step = {"time": state.time}
                step |= zip(run.monitors.names, run.monitors.note(state.time, state.values).tolist(), strict=True)
                if step_columns:
                    step |= step_columns(state)
                self.steps.append(step)
                if is_output:
                    self.add(state, history_row(state), passed)
                    last = state
        logger.info("Work: %s", run)
        return last

    def seconds(self, began: float, assembled: float) -> dict[str, float]:
        """Return how a run that ends now has spent its time, from two readings of `perf_counter`."""
        spent = {"assemble": assembled - began, "solve": perf_counter() - assembled - self.writing}
        if self.writing:
            spent["write"] = self.writing
        logger.info("Time: %s", ", ".join(f"{part} {seconds:.3f} s" for part, seconds in spent.items()))
        return spent

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def begin(self, subject: Any, size: int, outputs: int) -> Checkpoint | None:
        """Make room for the outputs, and return the checkpoint to go on from, if there is one."""
        self.frames = Frames(size)
        return None

    def add(self, state: State, row: Row, passed: EnergyBalance) -> None:
        self.frames.add(state.values, state.modal)
        self.rows.append(row)
