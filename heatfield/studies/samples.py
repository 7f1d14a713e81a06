"""Run a case for every row of a table of values: in one call if its model is vectorised, else row by row."""

import contextlib
import functools
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.cases.kinds import find_kind
from heatfield.cases.schema.addressing import value_at, with_arrays
from heatfield.errors import HeatfieldError, RunawayError, collected_warnings, warn
from heatfield.results.display import flattened
from heatfield.results.files.journal import Journal
from heatfield.results.files.locking import locked
from heatfield.results.result import figure_key
from heatfield.runtime.size_guards import require_within
from heatfield.solvers.driver import Progress
from heatfield.solvers.parallel.communicator import active_communicator
from heatfield.studies.runner import Runner

BATCH_SIZE = 200_000  # rows in one vectorised call, which bounds its memory

Columns = Mapping[str, Sequence[Any] | Array]


@dataclass(frozen=True)
class Execution:
    """Where the samples run. With a `folder`, each is journalled there, so that an interrupted study can resume."""

    executor: Executor | None = None
    workers: int | None = None
    folder: str | Path | None = None
    progress: Progress | None = None


class Failure(NamedTuple):
    """Why a sample has no figures."""

    message: str
    is_runaway: bool

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(str(error), isinstance(error, RunawayError))


@dataclass(frozen=True)
class Samples:
    """The outcomes of running a case for each row of a table."""

    outputs: dict[str, Array]  # each watched figure, (rows,); NaN where the sample failed
    errors: dict[int, str]  # the message of each row that failed
    runaways: list[int]  # the rows that failed by thermal runaway
    ranks: int  # the number of MPI ranks that shared the work

    def columns(self, inputs: Columns) -> dict[str, Any]:
        """Return the columns of `inputs`, followed by the outputs and the error of each of their rows."""
        count = len(next(iter(inputs.values())))
        columns: dict[str, Any] = dict(inputs)
        for name, values in self.outputs.items():
            heading = f"result.{name}" if name in inputs else name
            columns[heading] = values[:count]
        columns["error"] = [self.errors.get(row, "") for row in range(count)]
        return columns


def listed(given: Any) -> list[Any]:
    """Return `given` as a list. A single value becomes a list of one."""
    return [given] if isinstance(given, str | int | float) else list(given)


def is_vectorised(case: Case, keys: Sequence[str]) -> bool:
    """Tell whether the case's model can take an array of values for each of these keys."""
    kind = find_kind(case.kind)
    if kind.evaluate is None or not kind.is_vectorised(case.spec):
        return False
    return all(isinstance(value_at(case.spec, key), int | float) for key in keys)


def run_samples(case: Case, inputs: Columns, watch: Sequence[str], execution: Execution) -> Samples:
    """Run the case for each row of `inputs`, and keep the figures that `watch` names.

    By default those are the kind's main figures, or else the temperatures.
    """
    with locked(Path(execution.folder)) if execution.folder else contextlib.nullcontext():
        return _collect_samples(case, inputs, watch, execution)


def _collect_samples(case: Case, inputs: Columns, watch: Sequence[str], execution: Execution) -> Samples:
    count = len(next(iter(inputs.values())))
    require_within("samples", count, "Ask for fewer")
    is_numeric = all(np.asarray(column).dtype.kind in "iuf" for column in inputs.values())
    in_batches = is_numeric and is_vectorised(case, list(inputs))
    outcomes: Iterator[tuple[Any, Any]]
    if in_batches:
        arrays = {key: np.asarray(column, float) for key, column in inputs.items()}
        batches = np.array_split(np.arange(count), count // BATCH_SIZE + 1)
        outcomes = (outcome for rows in batches for outcome in _run_batch(case, arrays, rows))
    else:
        outcomes = _run_one_by_one(case, inputs, count, execution)
    outputs: dict[str, Array] = {}
    errors: dict[int, str] = {}
    runaways: list[int] = []
    keys: dict[str, str] = {}
    for rows, outcome in outcomes:
        if isinstance(outcome, Failure):
            errors[int(rows)] = outcome.message
            if outcome.is_runaway:
                runaways.append(int(rows))
            continue
        if not keys:
            keys = {name: figure_key(name, outcome) for name in watch or _default_outputs(case, outcome)}
        for name, key in keys.items():
            if name not in outputs:
                outputs[name] = np.full(count, np.nan)
            outputs[name][rows] = outcome.get(key, np.nan)
    if len(errors) == count:
        case.with_values(_row(inputs, 0)).run()  # this raises the error with its original type
        raise HeatfieldError(f"Every sample failed. The first: {errors[0]}")
    if runaways:
        warn(f"{len(runaways)} of {count} samples run away: they heat without bound, and have no figures.")
    if failed := errors.keys() - runaways:
        warn(f"{len(failed)} of {count} samples failed and are left out. The first: {errors[min(failed)]}")
    communicator = active_communicator()
    ranks = communicator.size if communicator and not in_batches else 1
    return Samples(outputs, errors, runaways, ranks)


def _default_outputs(case: Case, figures: Mapping[str, Any]) -> list[str]:
    if watched := find_kind(case.kind).watched:
        return list(watched)
    maxima = [key for key in figures if key.startswith("regions.") and key.endswith(".max")]
    point_values = [key for key in figures if key.startswith(("probes.", "nodes."))]
    return (maxima + point_values) or list(figures)


def _row(inputs: Columns, row: int) -> dict[str, Any]:
    return {key: column[row] for key, column in inputs.items()}


def _run_batch(case: Case, inputs: Mapping[str, Array], rows: Array) -> Iterator[tuple[Any, Any]]:
    """Yield rows with their figures, from one vectorised call.

    A batch that fails is halved, until each row at fault is alone and can be yielded with its `Failure`.
    """
    batch = {key: column[rows] for key, column in inputs.items()}
    evaluate = find_kind(case.kind).evaluate
    assert evaluate is not None  # or the case would not be vectorised
    try:
        # Arrays bypass the schema, so check its limits on the extreme values.
        for extreme in (np.min, np.max):
            case.with_values({key: extreme(column) for key, column in batch.items()})
        outputs = evaluate(with_arrays(case.spec, batch))
    except HeatfieldError as error:
        if len(rows) == 1:
            yield rows[0], Failure.of(error)
        elif len(rows) > 1:
            for half in np.array_split(rows, 2):
                yield from _run_batch(case, inputs, half)
    else:
        yield rows, dict(flattened(outputs, "outputs."))


def _figures_and_warnings(case: Case, values: Mapping[str, Any]) -> tuple[dict[str, float], list[str]]:
    with collected_warnings() as messages:
        return case.with_values(values).run().figures, messages


def _run_one_by_one(case: Case, inputs: Columns, count: int, execution: Execution) -> Iterator[tuple[int, Any]]:
    """Yield each row with its figures or its `Failure`. The rows that the journal has already are not run again."""
    rows = [_row(inputs, row) for row in range(count)]
    fingerprint = hashlib.sha256(repr((case.fingerprint, rows)).encode()).hexdigest()
    journal = None
    entries = []
    if execution.folder:
        journal = Journal(Path(execution.folder), fingerprint)
        entries = journal.read()
        journal.restart(entries)
    # JSON keeps a failure as a list. One that is only a text does not say whether it ran away, so it is run again.
    done = {
        row: (Failure(*outcome) if isinstance(outcome, list) else outcome, messages)
        for row, outcome, messages in entries
        if not isinstance(outcome, str)
    }
    yield from ((row, outcome) for row, (outcome, _) in done.items())

    warnings = {row: messages for row, (_, messages) in done.items() if messages}
    remaining = [row for row in range(count) if row not in done]
    with Runner(execution.executor, execution.workers) as runner:
        finished = runner.completed(functools.partial(_figures_and_warnings, case), [rows[row] for row in remaining])
        for finished_count, (index, returned) in enumerate(finished, start=len(done) + 1):
            row = remaining[index]
            if isinstance(returned, Exception):
                outcome = Failure.of(returned)
                messages = []
            else:
                outcome, messages = returned
            if journal:
                journal.add([row, outcome, messages])
            if messages:
                warnings[row] = messages
            if execution.progress:
                execution.progress(finished_count / count)
            yield row, outcome
    if warnings:
        warn(f"{len(warnings)} of {count} samples gave warnings. The first: {warnings[min(warnings)][0]}")
