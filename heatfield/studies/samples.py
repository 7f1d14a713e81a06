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

BATCH = 200_000  # rows in one vectorised call, which bounds its memory

Columns = Mapping[str, Sequence[Any] | Array]


@dataclass(frozen=True)
class Execution:
    """Where samples run. With a `folder`, each is noted there, and a study that was interrupted goes on."""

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
    """Each watched figure by row, NaN where the sample failed; and why it did. Some of those rows are `runaways`."""

    outputs: dict[str, Array]
    errors: dict[int, str]
    runaways: list[int]
    ranks: int

    def columns(self, inputs: Columns) -> dict[str, Any]:
        """The rows that `inputs` has, with their outputs."""
        count = len(next(iter(inputs.values())))
        outputs = {name if name not in inputs else f"result.{name}": row[:count] for name, row in self.outputs.items()}
        return {**inputs, **outputs, "error": [self.errors.get(row, "") for row in range(count)]}


def listed(given: Any) -> list[Any]:
    """One value may stand for a list of one."""
    return [given] if isinstance(given, str | int | float) else list(given)


def is_vectorised(case: Case, keys: Sequence[str]) -> bool:
    kind = find_kind(case.kind)
    if kind.evaluate is None or not kind.is_vectorised(case.spec):
        return False
    return all(isinstance(value_at(case.spec, key), int | float) for key in keys)


def run_samples(case: Case, inputs: Columns, watch: Sequence[str], execution: Execution) -> Samples:
    """`watch` names the figures to keep; by default the kind's main one, or the temperatures."""
    with locked(Path(execution.folder)) if execution.folder else contextlib.nullcontext():
        return _sampled(case, inputs, watch, execution)


def _sampled(case: Case, inputs: Columns, watch: Sequence[str], execution: Execution) -> Samples:
    count = len(next(iter(inputs.values())))
    require_within("samples", count, "Ask for fewer")
    numeric = all(np.asarray(column).dtype.kind in "iuf" for column in inputs.values())
    if at_once := numeric and is_vectorised(case, list(inputs)):
        arrays = {key: np.asarray(column, float) for key, column in inputs.items()}
        batches = np.array_split(np.arange(count), count // BATCH + 1)
        outcomes: Iterator[tuple[Any, Any]] = (outcome for rows in batches for outcome in _at_once(case, arrays, rows))
    else:
        outcomes = _one_by_one(case, inputs, count, execution)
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
        keys = keys or {name: figure_key(name, outcome) for name in watch or _usual_outputs(case, outcome)}
        for name, key in keys.items():
            if name not in outputs:
                outputs[name] = np.full(count, np.nan)
            outputs[name][rows] = outcome.get(key, np.nan)
    if len(errors) == count:
        case.with_values(_row(inputs, 0)).run()  # for the error in its own kind
        raise HeatfieldError(f"Every sample failed. The first: {errors[0]}")
    if runaways:
        warn(f"{len(runaways)} of {count} samples run away: they heat without bound, and have no figures.")
    if failed := errors.keys() - runaways:
        warn(f"{len(failed)} of {count} samples failed and are left out. The first: {errors[min(failed)]}")
    communicator = active_communicator()
    return Samples(outputs, errors, runaways, communicator.size if communicator and not at_once else 1)


def _usual_outputs(case: Case, figures: Mapping[str, Any]) -> list[str]:
    if watched := find_kind(case.kind).watched:
        return list(watched)
    hottest = [key for key in figures if key.startswith("regions.") and key.endswith(".max")]
    return hottest + [key for key in figures if key.startswith(("probes.", "nodes."))] or list(figures)


def _row(inputs: Columns, row: int) -> dict[str, Any]:
    return {key: column[row] for key, column in inputs.items()}


def _at_once(case: Case, inputs: Mapping[str, Array], rows: Array) -> Iterator[tuple[Any, Any]]:
    """A batch that fails is halved, until the rows at fault stand alone."""
    own, evaluate = {key: column[rows] for key, column in inputs.items()}, find_kind(case.kind).evaluate
    assert evaluate is not None  # or the case would not be vectorised
    try:
        for pick in (np.min, np.max):  # the schema's own limits on each value
            case.with_values({key: pick(column) for key, column in own.items()})
        found = evaluate(with_arrays(case.spec, own))
    except HeatfieldError as error:
        if len(rows) == 1:
            yield rows[0], Failure.of(error)
        for half in np.array_split(rows, 2) if len(rows) > 1 else ():
            yield from _at_once(case, inputs, half)
    else:
        yield rows, dict(flattened(found, "outputs."))


def _figures(case: Case, values: Mapping[str, Any]) -> tuple[dict[str, float], list[str]]:
    with collected_warnings() as messages:
        return case.with_values(values).run().figures, messages


def _one_by_one(case: Case, inputs: Columns, count: int, execution: Execution) -> Iterator[tuple[int, Any]]:
    rows = [_row(inputs, row) for row in range(count)]
    study = hashlib.sha256(repr((case.fingerprint, rows)).encode()).hexdigest()
    journal = Journal(Path(execution.folder), study) if execution.folder else None
    entries = journal.read() if journal else []
    if journal:
        journal.restart(entries)
    # JSON keeps a failure as a list. One that is only a text does not say whether it ran away, so it is run again.
    done = {
        row: (Failure(*outcome) if isinstance(outcome, list) else outcome, messages)
        for row, outcome, messages in entries
        if not isinstance(outcome, str)
    }
    yield from ((row, outcome) for row, (outcome, _) in done.items())
    warned = {row: messages for row, (_, messages) in done.items() if messages}
    left = [row for row in range(count) if row not in done]
    with Runner(execution.executor, execution.workers) as runner:
        finished = runner.completed(functools.partial(_figures, case), [rows[row] for row in left])
        for number, (index, found) in enumerate(finished, start=len(done) + 1):
            outcome, messages = (Failure.of(found), []) if isinstance(found, Exception) else found
            if journal:
                journal.add([left[index], outcome, messages])
            if messages:
                warned[left[index]] = messages
            if execution.progress:
                execution.progress(number / count)
            yield left[index], outcome
    if warned:
        warn(f"{len(warned)} of {count} samples gave warnings. The first: {warned[min(warned)][0]}")
