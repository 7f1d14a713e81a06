"""Carry the uncertainty of some keys through a case, by sampling."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import stats

from heatfield.arrays import Array
from heatfield.cases.case import Case, require_case
from heatfield.cases.figure_units import as_figure, runaway_value
from heatfield.cases.kinds import find_kind
from heatfield.cases.schema.fields import Number, Section, Switch, Whole, describe, validate
from heatfield.errors import InputError, ignored_warnings, prefixed, warn
from heatfield.results.display import Plot, Table, flattened, sentences
from heatfield.results.result import Result, records_warnings
from heatfield.runtime.size_guards import require_within
from heatfield.solvers.driver import Progress
from heatfield.studies import statistics
from heatfield.studies.distributions import parse_distribution
from heatfield.studies.samples import Execution, is_vectorised, listed, run_samples


class UncertaintySection(Section):
    """What `heatfield uncertainty` does where its options do not say."""

    vary: dict[str, Any] = describe("A probability distribution for each dotted key. Put the key in quotes.", {})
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
        vary: For each dotted key, a probability distribution in that key's unit: a text such as "normal(20, 5)", a
            table, or a SciPy distribution.
        watch: The figures to record, named as for `Result.figure`. By default the kind's main one, or its temperatures.
        samples: The number of samples, at least 16. By default 10 000 for a model that takes arrays, else 128.
        method: "monte-carlo" or "sobol".
        seed: The same seed gives the same samples.
        above: Thresholds for the first figure, in its unit. The chance of lying above each is reported.
        below: Thresholds for the first figure, in its unit. The chance of lying below each is reported.
        indices: Whether to find Sobol indices, at (keys + 1) more runs for each sample.
        executor: Any `concurrent.futures` executor to run on. By default a process pool starts once that pays.
        workers: The number of processes in that default pool. By default there is one for each core.
        folder: Note each finished sample there, so that an interrupted study goes on from them.
        progress: Called from time to time with the share of the work that is done, from 0 to 1.

    Returns:
        A `Result` with each figure's statistics under `outputs["statistics"]`, and every run in `samples`.

    Raises:
        InputError: A key, a distribution or a figure is not valid.
        HeatfieldError: Every sample failed.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"chip": {"power": 2}, "room": {"temperature": 25}}
        >>> links = {"sink": {"between": ["chip", "room"], "resistance": 10}}
        >>> case = hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
        >>> result = hf.uncertainty(case, {"nodes.chip.power": "uniform(1, 3)"}, ["chip"], samples=64, method="sobol")
        >>> round(result.outputs["statistics"]["chip"]["mean"])
        45
    """
    require_case(case, "uncertainty")
    given: dict[str, Any] = {
        "vary": vary,
        "watch": listed(watch),
        "samples": samples,
        "method": method,
        "seed": seed,
        "indices": indices,
    }
    kind = find_kind(case.kind)
    from_case = dict(case.spec.uncertainty or {})
    watched = given["watch"] or listed(from_case.get("watch", ())) or kind.watched
    first_figure = watched[0] if watched else "probes.any"
    for side, levels in {"above": above, "below": below}.items():
        given[side] = as_figure(side, listed(levels), case, first_figure)
        if watch:  # the case's thresholds belong to the figure that the case watches
            from_case.pop(side, None)
    from_caller = {option: value for option, value in given.items() if value not in (None, [], {})}

    distributions = {}
    descriptions = {}
    with prefixed(f"{case.source}: uncertainty"):
        plan = validate(UncertaintySection, from_case | from_caller)
        for key, stated in flattened(plan.vary, leaves=("law",)):
            unit = case.unit(key)
            with prefixed(key):
                distributions[key], descriptions[key] = parse_distribution(stated, unit or "")
        if not distributions:
            raise InputError('name a key and its law, as in --vary "KEY=normal(20, 5)".')

    keys = list(distributions)
    is_cheap = is_vectorised(case, keys)
    count = plan.samples or (10_000 if is_cheap else 128)
    with_indices = is_cheap if plan.indices is None else plan.indices
    runs_per_sample = len(keys) + 2 if with_indices else 1
    require_within("samples", count * runs_per_sample, "Ask for fewer")
    design = _sampling_design(count, len(keys), plan.method, plan.seed, with_indices)
    inputs = {key: distributions[key].ppf(column) for key, column in zip(keys, design.T, strict=True)}
    runs = run_samples(case, inputs, plan.watch, Execution(executor, workers, folder, progress))

    figures: dict[str, Any] = {}
    tables = [Table("Laws", ["", ""], list(descriptions.items()))]
    plots: list[Plot] = []
    for name, values in runs.outputs.items():
        values = values.copy()
        values[runs.runaways] = runaway_value(case, name)
        sample = values[:count]  # any further runs serve only the Sobol indices
        if np.isnan(sample).sum() > count / 2 or not np.isfinite(sample).any():
            warn(f"{name} has no value in most samples, so it has no statistics.")
            continue
        is_first_figure = not figures
        thresholds = (plan.above, plan.below) if is_first_figure else ([], [])
        figures[name] = statistics.describe(sample, plan.method == "sobol", *thresholds)
        if with_indices:
            figures[name]["sobol_indices"] = statistics.sobol_indices(values.reshape(-1, count), keys)
        tables += statistics.tables(name, figures[name], bool(runs.runaways))
        upper_output = kind.limit.cautious.get(name.removeprefix("outputs.")) if kind.limit else None
        if upper_output:
            note = (
                f"Each sample gives the likely {name}, without the model's own doubt. For that, watch {upper_output}."
            )
            tables.append(sentences("What this leaves out", [note]))
        plots += statistics.plots(name, sample, figures[name])
    outputs = {
        "samples": count,
        "failed": sum(row < count for row in runs.errors),
        "runaways": sum(row < count for row in runs.runaways),
        "method": plan.method,
        "seed": plan.seed,
        "statistics": figures,
    }
    columns = runs.columns({key: column[:count] for key, column in inputs.items()})
    return Result(
        "uncertainty", outputs=outputs, ranks=runs.ranks, case=case.data, tables=tables, plots=plots, samples=columns
    )


def _sampling_design(count: int, dimension: int, method: str, seed: int, with_indices: bool) -> Array:
    """Return points in the unit cube, as rows.

    The sample matrix A has the shape (count, dimension). For Sobol indices, it is followed by an independent matrix B,
    and then by A with each column in turn taken from B (Saltelli et al., 2010).
    """
    random = np.random.default_rng(seed)
    if method == "sobol":
        points = np.empty((count, 2 * dimension))
        for replicate in range(statistics.REPLICATES):
            rows = points[replicate :: statistics.REPLICATES]
            with ignored_warnings():  # SciPy warns unless the number of points is a power of two
                rows[:] = stats.qmc.Sobol(2 * dimension, seed=random).random(len(rows))
    else:
        points = random.random((count, 2 * dimension))
    # The quantiles at exactly 0 and 1 may be infinite.
    a, b = np.split(np.clip(points, 1e-12, 1 - 1e-12), 2, axis=1)
    if not with_indices:
        return a
    mixed = [np.where(np.arange(dimension) == column, b, a) for column in range(dimension)]
    return np.vstack([a, b, *mixed])
