"""Run every measured condition, and write the validation page."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heatfield.generator.uncertainty.constants import shipped_fit
from heatfield.generator.validation import heat, measured
from heatfield.generator.validation.electrics import electrics
from heatfield.generator.validation.field_trial import field_trial
from heatfield.generator.validation.fit import refit as fit_anew
from heatfield.results.display import Table
from heatfield.results.report.markdown import save_page
from heatfield.solvers.driver import Progress
from heatfield.studies.runner import Runner

INTRODUCTION = (
    "`heatfield validate` writes this page, and `heatfield validate --refit` fits the constants anew. The "
    "measurements are from a 2015 diploma thesis of the National Technical University of Athens. "
    "The generator page of the manual says what to make of these figures."
)


@dataclass(frozen=True)
class Validation:
    """The validation page, as its `blocks`, with the `fit` that the package ships as fit.json."""

    fit: dict[str, Any]
    blocks: list[object]

    @property
    def tables(self) -> list[Table]:
        return [block for block in self.blocks if isinstance(block, Table)]

    def save(self, folder: Path, pictures: bool = True) -> Path:
        files = {"fit.json": json.dumps(self.fit, indent=2) + "\n"}
        return save_page(folder, "validation.md", self.blocks, pictures, files)


def validate(refit: bool = False, progress: Progress | None = None) -> Validation:
    """Compare the model with the measurements, using the shipped constants or, with `refit`, constants fitted anew."""
    with Runner() as runner:
        fit = fit_anew(runner, progress) if refit else shipped_fit()
        cases = measured.machines()
        blocks = ["# Validation", INTRODUCTION, *heat.constants(fit), *heat.heat_runs(cases, fit, runner)]
        if progress:
            progress(0.9 if refit else 0.5)
        cases = {name: measured.with_constants(case, fit["law"], fit["values"]) for name, case in cases.items()}
        staircases = measured.measurements()["staircases"]
        stairs = [cases[series["case"]].with_values(measured.staircase(series)) for series in staircases]
        histories = runner.map(measured.history_of, stairs)
        blocks += [
            *heat.staircases(histories),
            *field_trial(cases[measured.SMALL], runner),
            *electrics(cases, histories),
        ]
    return Validation(fit, blocks)
