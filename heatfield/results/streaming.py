"""Write a transient run's outputs to its folder as they come, so that an interruption loses none."""

import contextlib
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import astuple, dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from heatfield.arrays import Array, as_columns
from heatfield.errors import InputError, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.results.datasets import Converter, converter_for
from heatfield.results.files import formats
from heatfield.results.files.folder import claim, clear, write_bytes, write_text
from heatfield.results.files.inputs import CASE, input_files, require_room_beside, spare, write_case
from heatfield.results.files.journal import Journal
from heatfield.results.files.unfinished import working_folder
from heatfield.solvers.driver import Checkpoint
from heatfield.solvers.recording import Recording
from heatfield.solvers.system import State

History = dict[str, Array]


@dataclass(frozen=True)
class Stream:
    """Where a case's outputs go while it runs. `fingerprint` tells whether notes found there are its own."""

    folder: Path
    case: Mapping[str, Any]
    fingerprint: str
    resume: bool


class StreamedRecording(Recording):
    """`adjust` turns the solver's history into the one that the case reports."""

    def __init__(self, stream: Stream, style: str, adjust: Callable[[History], History]) -> None:
        super().__init__()
        self._stream = stream
        self._style = style
        self._adjust = adjust
        self._folder = working_folder(stream.folder)
        self._journal = Journal(self._folder, stream.fingerprint)
        self._noted_steps = 0
        self._next_listing = 0.0
        # Each frame waits for the disk while the next is being solved.
        self._writer = ThreadPoolExecutor(1)
        self._storing: Future[None] | None = None

    def begin(self, subject: Any, size: int, outputs: int) -> Checkpoint | None:
        super().begin(subject, size, outputs)
        folder = self._folder
        resume = self._stream.resume
        self._converter: Converter = converter_for(subject, self._style)
        self._names = [formats.frame_name(index, self._converter.scene) for index in range(outputs)]
        if resume and self._journal.is_of_other_work:
            raise InputError(
                f"{folder} holds an unfinished run of another case, other data or another version of heatfield. "
                "Give the same --set options as then, or leave out --resume to start afresh."
            )
        entries = self._journal.read()[: outputs - 1] if resume else []  # the last state is needed whole
        if resume and not entries:
            warn(f"There is no unfinished run in {self._stream.folder}, so this one starts from the beginning.")
        names = ["history.csv", "fields.pvd", formats.SCENE, *self._names]
        case = self._stream.case
        require_room_beside(folder, [CASE, *names], case)
        spare(folder, input_files(case))
        self._journal.restart(entries)
        if not entries:
            clear(folder)
        claim(folder, names)
        write_case(folder, case)
        formats.write_scene(folder, self._converter.scene)
        checkpoint = None
        for name, (row, steps, passed, rest) in zip(self._names, entries, strict=False):
            values = np.append(self._converter.values(formats.read_frame(folder / name)), rest)
            self.frames.add(values)
            self.rows.append(row)
            self.steps += steps
            self.frames.files.append(folder / name)
            checkpoint = Checkpoint(row["time"], values, EnergyBalance(*passed))
        self._noted_steps = len(self.steps)
        return checkpoint

    def add(self, state: State, row: dict[str, float], passed: EnergyBalance) -> None:
        entered = perf_counter()
        path = self._folder / self._names[len(self.rows)]
        field, rest = np.split(state.values, [self.frames.size])
        content = self._converter.encoded(field)
        entry = [dict(row), self.steps[self._noted_steps :], astuple(passed), rest.tolist()]
        self._finish_storing()
        super().add(state, row, passed)
        self._storing = self._writer.submit(self._store, path, content, entry)
        self._noted_steps = len(self.steps)
        began = perf_counter()
        if began >= self._next_listing:
            self._finish_storing()
            self._list()
            # Both lists are rewritten whole, so a long run does it less often.
            self._next_listing = began + 20 * (perf_counter() - began)
        self.writing += perf_counter() - entered

    def _store(self, path: Path, content: bytes, entry: list[Any]) -> None:
        write_bytes(path, content)
        self._journal.add(entry)
        self.frames.files.append(path)

    def _finish_storing(self) -> None:
        if self._storing:
            self._storing.result()

    def __exit__(self, *failure: object) -> None:
        self._writer.shutdown()
        if self.rows and self.frames.files:
            with contextlib.suppress(OSError):  # on a full disk the last good lists stay
                self._list()
        if not any(failure):
            self._finish_storing()

    def _list(self) -> None:
        history = self._adjust(as_columns(self.rows[: len(self.frames.files)]))
        formats.write_collection(self._folder, history["time"], self._names[: len(self.frames.files)])
        write_text(self._folder / "history.csv", formats.columns_text(history))
