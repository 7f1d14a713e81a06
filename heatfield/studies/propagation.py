"""Carry the uncertainty of some keys through a case, by sampling."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import stats

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.cases.figure_units import as_figure, runaway_value
from heatfield.cases.kinds import find_kind
from heatfield.cases.schema.fields import Number, Section, Switch, Whole, describe, validate
from heatfield.errors import InputError, ignored_warnings, prefixed, warn
from heatfield.results.display import Table, flattened, sentences
from heatfield.results.result import Result, records_warnings
from heatfield.runtime.size_guards import require_within
from heatfield.solvers.driver import Progress
from heatfield.studies import statistics
from heatfield.studies.distributions import parse_law
from heatfield.studies.samples import Execution, is_vectorised, listed, run_samples


class UncertaintySection(Section):
    """What `heatfield uncertainty` does where its options do not say."""

    vary: dict[str, Any] = describe("By dotted key, in quotes: a law.", {})
    watch: list[str] = describe("The figures to record. By default the kind's main one, or its temperatures.", [])
    samples: Whole | None = describe("By default 10 000 for an exchanger or collector, else 128.", None, ge=16)
    method: Literal["monte-carlo", "sobol"] = describe("Random, or a scrambled Sobol sequence.", "monte-carlo")
    seed: Whole = describe("The same seed gives the same samples.", 0, ge=0)
    above: list[Number] = describe("Thresholds for the first figure.", [])
    below: list[Number] = describe("Thresholds for the first figure.", [])
    indices: Switch | None = describe(
        "Sobol indices, at (keys + 1) more runs per sample. By default only for an exchanger or collector.", None
    )


@records_warnings
def uncertainty(
    case: Case,
    vary: Mapping[str, Any] | None = None,
    watch: Sequence[str] | str = (),
    *,
    samples: int | None = None,
    method: Literal["monte-carlo", "sobol"] | None = None,
    seed: int | None = None,
    above: Sequence[float | str] | float | str = (),
    below: Sequence[float | str] | float | str = (),
    indices: bool | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    folder: str | Path | None = None,
    progress: Progress | None = None,
) -> Result:
    """Carry the uncertainty of some keys through a case, by sampling. The keys are independent.

    What is not given comes from the case's [uncertainty] table. A sample that runs away counts as hotter than every
    threshold. One that fails in another way is left out, with a warning, and widens the interval of each chance.

    Args:
        case: The `Case`.
        vary: For each dotted key, a law in that key's unit: a text such as "normal(20, 5)", a table, or a SciPy
            distribution.
        watch: The figures to record, named as for `Result.figure`. By default the kind's main one, or its temperatures.
        samples: How many; at least 16. By default 10 000 for a model that takes arrays, else 128.
        method: "monte-carlo" or "sobol".
        seed: The same seed gives the same samples.
        above: Thresholds for the first figure, in its unit. The chance of lying above each is reported.
        below: The same, for lying below.
        indices: Whether to find Sobol indices, at (keys + 1) more runs for each sample.
        executor: Any `concurrent.futures` executor to run on. By default a process pool starts once that pays.
        workers: The number of processes in that default pool. By default there is one for each core.
        folder: Note each finished sample there, so that an interrupted study goes on from them.
        progress: Called from time to time with the share of the work that is done, from 0 to 1.

    Returns:
        A `Result` with each figure's statistics under `outputs["statistics"]`, and every run in `samples`.

    Raises:
        InputError: A key, a law or a figure is not valid.
        HeatfieldError: Every sample failed.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"chip": {"power": 2}, "room": {"temperature": 25}}
        >>> links = {"sink": {"between": ["chip", "room"], "resistance": 10}}
        >>> case = hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
        >>> found = hf.uncertainty(case, {"nodes.chip.power": "uniform(1, 3)"}, ["chip"], samples=64, method="sobol")
        >>> round(found.outputs["statistics"]["chip"]["mean"])
        45
    """
    given: dict[str, Any] = {
        "vary": vary,
        "watch": listed(watch),
        "samples": samples,
        "method": method,
        "seed": seed,
        "indices": indices,
    }
    first = given["watch"] or listed((case.spec.uncertainty or {}).get("watch", ())) or find_kind(case.kind).watched
    for name, levels in {"above": above, "below": below}.items():
        given[name] = as_figure(name, listed(levels), case, first[0] if first else "probes.any")
    with prefixed(f"{case.source}: uncertainty"):
        # The table's thresholds belong to the table's figure.
        inherited = {k: v for k, v in (case.spec.uncertainty or {}).items() if not (watch and k in ("above", "below"))}
        plan = validate(UncertaintySection, inherited | {k: v for k, v in given.items() if v not in (None, [], {})})
        laws = {}
        for key, law in flattened(plan.vary, leaves=("law",)):
            unit = case.unit(key)
            with prefixed(key):
                laws[key] = parse_law(law, unit or "")
        if not laws:
            raise InputError('name a key and its law, as in --vary "KEY=normal(20, 5)".')
    cheap = is_vectorised(case, list(laws))
    count, with_indices = plan.samples or (10_000 if cheap else 128), cheap if plan.indices is None else plan.indices
    require_within("samples", count * (len(laws) + 2 if with_indices else 1), "Ask for fewer")
    shares = _design(count, len(laws), plan.method, plan.seed, with_indices)
    inputs = {key: law.ppf(column) for (key, (law, _)), column in zip(laws.items(), shares.T, strict=True)}
    found = run_samples(case, inputs, plan.watch, Execution(executor, workers, folder, progress))

    figures: dict[str, Any] = {}
    tables, plots = [Table("Laws", ["", ""], [(key, words) for key, (_, words) in laws.items()])], []
    for name, values in found.outputs.items():
        values = values.copy()
        values[found.runaways] = runaway_value(case, name)
        if np.isnan(values[:count]).sum() > count / 2 or not np.isfinite(values[:count]).any():
            warn(f"{name} has no value in most samples, so it has no statistics.")
            continue
        thresholds = ([], []) if figures else (plan.above, plan.below)
        figures[name] = statistics.describe(values[:count], plan.method == "sobol", *thresholds)
        if with_indices:
            figures[name]["sobol_indices"] = statistics.sobol_indices(values.reshape(-1, count), list(laws))
        tables += statistics.tables(name, figures[name], bool(found.runaways))
        if (usual := find_kind(case.kind).limit) and (high := usual.cautious.get(name.removeprefix("outputs."))):
            words = f"Each sample gives the likely {name}, without the model's own doubt. For that, watch {high}."
            tables.append(sentences("What this leaves out", [words]))
        plots += statistics.plots(name, values[:count], figures[name])
    outputs = {
        "samples": count,
        "failed": sum(row < count for row in found.errors),
        "runaways": sum(row < count for row in found.runaways),
        "method": plan.method,
        "seed": plan.seed,
    }
    columns = found.columns({key: column[:count] for key, column in inputs.items()})
    return Result(
        "uncertainty",
        outputs=outputs | {"statistics": figures},
        ranks=found.ranks,
        case=case.data,
        tables=tables,
        plots=plots,
        samples=columns,
    )


def _design(count: int, keys: int, method: str, seed: int, with_indices: bool) -> Array:
    """Rows in the unit cube: the samples A; for indices also B, then A with each column in turn taken from B."""
    random = np.random.default_rng(seed)
    if method == "sobol":
        both = np.empty((count, 2 * keys))
        for replicate in range(statistics.REPLICATES):
            rows = both[replicate :: statistics.REPLICATES]
            with ignored_warnings():  # that a power of two would be better still
                rows[:] = stats.qmc.Sobol(2 * keys, seed=random).random(len(rows))
    else:
        both = random.random((count, 2 * keys))
    first, second = np.split(np.clip(both, 1e-12, 1 - 1e-12), 2, axis=1)
    mixed = [np.where(np.arange(keys) == key, second, first) for key in range(keys)]
    return np.vstack([first, second, *mixed]) if with_indices else first
