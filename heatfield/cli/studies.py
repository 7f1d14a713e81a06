"""The commands that run a case many times."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from heatfield.cli.console import progress_bar
from heatfield.cli.options import (
    CaseName,
    Folder,
    NoPictures,
    Resume,
    Settings,
    Watch,
    Workers,
    load_case,
    parse_settings,
)
from heatfield.cli.output import finish, output_folder
from heatfield.errors import InputError

if TYPE_CHECKING:
    from heatfield.results.result import Result


def calibrate(
    case: Annotated[str, typer.Argument(metavar="CASE", help='A case, or a file of kind "calibration".')],
    fit: Annotated[list[str] | None, typer.Option(metavar="KEY[=LOW:HIGH]", help="A key to fit.")] = None,
    measured: Annotated[
        list[str] | None, typer.Option(metavar="OUTPUT=VALUE|FILE:COLUMN", help="An end value or a curve.")
    ] = None,
    deviation: Annotated[float | None, typer.Option(min=1e-300, help="Of the measurements, if known.")] = None,
    folder: Folder = None,
    settings: Settings = None,
    workers: Workers = None,
    no_pictures: NoPictures = False,
) -> None:
    """Fit keys to measurements, and write the fitted case."""
    from heatfield.cases.reporting.input_series import with_input_series
    from heatfield.inputs.tables.series import noted_series
    from heatfield.results.files.inputs import input_files, spare
    from heatfield.studies import calibration, calibration_file

    with noted_series() as series:
        if not calibration_file.is_calibration_file(case):
            study = calibration_file.from_options(load_case(case, settings), fit or [], measured or [], deviation)
        elif fit or measured or deviation:
            raise InputError(
                f"{case} names its own keys and measurements; leave out --fit, --measured and --deviation."
            )
        else:
            study = calibration_file.read_calibration(Path(case), parse_settings(settings))
    parameters, measurements = study
    inputs = [Path(case), *(file for measurement in measurements for file in input_files(measurement.case.data))]
    with output_folder(folder, case, "-calibration", None, inputs) as folder:
        with progress_bar("Fitting") as progress:
            result = calibration.calibrate(parameters, measurements, workers=workers, progress=progress)
        spare(folder, inputs)
        finish(with_input_series(result, series), folder, no_pictures)


def limit(
    case: CaseName,
    key: Annotated[
        str | None, typer.Option(help="The key to vary. By default a generator's continuous current.")
    ] = None,
    watch: Annotated[str | None, typer.Option(help="The figure to watch, as regions.body.max.")] = None,
    at: Annotated[str | None, typer.Option(help="Its limit. By default the first of a generator's limits.")] = None,
    insulation: Annotated[str | None, typer.Option("--class", help="A generator's insulation class, A to H.")] = None,
    between: Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Where to look.")] = None,
    folder: Folder = None,
    settings: Settings = None,
    no_pictures: NoPictures = False,
) -> None:
    """Find the value of a key that brings an output to a limit."""
    from heatfield.results.files.inputs import input_files
    from heatfield.studies.limit_search import find_limit

    if insulation:
        settings = [*(settings or []), f"coils.insulation={insulation}"]
    loaded = load_case(case, settings)
    # The result is of the case at its limit, which no file in the folder states yet.
    with output_folder(folder, case, "-limit", None, input_files(loaded.data)) as folder:
        with progress_bar("Searching") as progress:
            result = find_limit(loaded, key, watch, at, between=between, progress=progress)
        finish(result, folder, no_pictures)


def sweep(
    case: CaseName,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C|LOW:HIGH:COUNT", help="By default the case's [sweep].")
    ] = None,
    watch: Watch = None,
    grid: Annotated[bool, typer.Option("--grid", help="Every combination, not one key at a time.")] = False,
    folder: Folder = None,
    settings: Settings = None,
    workers: Workers = None,
    resume: Resume = True,
    no_pictures: NoPictures = False,
) -> None:
    """Run a case over lists of values, and rank the keys by their influence."""
    from heatfield.studies import sweeps

    loaded = load_case(case, settings)
    study = functools.partial(sweeps.sweep, loaded, parse_settings(vary), watch or (), grid=grid or None)
    with output_folder(folder, case, "-sweep", loaded.data) as folder:
        _run_study(study, folder, workers, resume, no_pictures)


def uncertainty(
    case: CaseName,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LAW", help="As KEY=normal(20,5). By default the case's [uncertainty]."),
    ] = None,
    watch: Watch = None,
    samples: Annotated[int | None, typer.Option(help="How many.")] = None,
    method: Annotated[str | None, typer.Option(metavar="monte-carlo|sobol", help="How they are drawn.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same samples.")] = None,
    above: Annotated[
        list[float] | None, typer.Option(metavar="VALUE", help="Give the chance that the first figure is above this.")
    ] = None,
    below: Annotated[
        list[float] | None, typer.Option(metavar="VALUE", help="Give the chance that the first figure is below this.")
    ] = None,
    indices: Annotated[bool | None, typer.Option(help="Sobol indices, at (keys + 1) more runs per sample.")] = None,
    folder: Folder = None,
    settings: Settings = None,
    workers: Workers = None,
    resume: Resume = True,
    no_pictures: NoPictures = False,
) -> None:
    """Carry the uncertainty of some keys through a case."""
    from heatfield.studies import propagation

    loaded = load_case(case, settings)
    study = functools.partial(
        propagation.uncertainty,
        loaded,
        parse_settings(vary),
        watch or (),
        samples=samples,
        method=cast(Any, method),  # the study checks it
        seed=seed,
        above=above or (),
        below=below or (),
        indices=indices,
    )
    with output_folder(folder, case, "-uncertainty", loaded.data) as folder:
        _run_study(study, folder, workers, resume, no_pictures)


def _run_study(
    study: Callable[..., "Result"], folder: Path, workers: int | None, resume: bool, no_pictures: bool
) -> None:
    from heatfield.results.files.journal import forget

    if not resume:
        forget(folder)
    with progress_bar("Sampling") as progress:
        result = study(workers=workers, folder=folder, progress=progress)
    finish(result, folder, no_pictures)
