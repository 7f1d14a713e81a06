"""The command line: arguments in, one call, a printed summary out. Commands import what they need late."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console

from heatfield.errors import HeatfieldError, InputError, collected_warnings
from heatfield.solvers.team import launched
from heatfield.version import __version__

if TYPE_CHECKING:
    from heatfield.cases.case import Case
    from heatfield.results.display import Table
    from heatfield.results.result import Result

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A TOML file, or a name from 'heatfield list'.")]
Folder = Annotated[Path | None, typer.Option("-o", "--output", metavar="DIR", help="By default under results/.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes to run on. By default one per core, if that pays.")]
Watch = Annotated[list[str] | None, typer.Option(metavar="FIGURE", help="A figure of the summary to record.")]
Resume = Annotated[bool, typer.Option("--resume/--restart", help="Keep the samples of the same, interrupted study.")]
NoPictures = Annotated[bool, typer.Option("--no-pictures", help="Write the numbers only.")]


class Interrupted(HeatfieldError):
    """By Ctrl-C."""


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for anything else."""
    failure: Exception | None = None
    with collected_warnings() as messages:
        try:
            with launched(_complain) as leads:
                if not leads:
                    return
                app()
        except (HeatfieldError, OSError, MemoryError) as error:
            failure = error
        finally:
            for message in messages:
                err.print(f"Warning: {message}", style="yellow")
    _complain(str(failure) or "out of memory")
    sys.exit(2 if isinstance(failure, InputError) else 1)


def _complain(message: str) -> None:
    err.print(f"Error: {message}", style="red")


@app.callback(invoke_without_command=True)
def _overview(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """How hot does it get, where, and how sure is that number?"""
    if version:
        out.print(f"heatfield {__version__}")
        raise typer.Exit


@app.command()
def run(
    case: CaseName,
    folder: Folder = None,
    settings: Settings = None,
    no_pictures: NoPictures = False,
    check_mesh: Annotated[bool, typer.Option("--check-mesh", help="Solve again, finer, to estimate errors.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with an interrupted transient run.")] = False,
    animate: Annotated[bool, typer.Option("--animate", help="Also draw warm-up.gif.")] = False,
) -> None:
    """Solve a case and write its result folder."""
    from heatfield.results.streaming import working_folder

    loaded = _load(case, settings)
    with _room(folder, case, "", loaded.data) as folder:
        try:
            with _progress_bar("Solving") as progress:
                result = loaded.run(check_mesh=check_mesh, progress=progress, folder=folder, resume=resume)
            _finish(result, folder, no_pictures, animate)
        except (Interrupted, OSError):
            if (working_folder(folder) / "fields.pvd").is_file():
                err.print(f"The finished steps are in {working_folder(folder)}. Add --resume to go on from there.")
            raise


@app.command()
def view(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    time: Annotated[str | None, typer.Option(help='The moment to open at, as "10 min". By default the end.')] = None,
    picture: Annotated[Path | None, typer.Option(help="Save the view as a .png, and open no window.")] = None,
) -> None:
    """Open a window with a time slider, a clipping plane and a switch for each region."""
    from heatfield.physics.units import parse_quantity
    from heatfield.results.viewer import view_result

    view_result(folder, None if time is None else parse_quantity(time, "s"), picture)


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help=".vtu, .vtk, .xdmf, .msh, .med, .dat, .avs or .inp.")],
    time: Annotated[
        str | None, typer.Option(help='The frame nearest to this, as "10 min". By default the last.')
    ] = None,
    series: Annotated[bool, typer.Option("--series", help="Every frame.")] = False,
    unit: Annotated[str, typer.Option(help="Of lengths in FILE, and in the deck of --onto.")] = "m",
    onto: Annotated[Path | None, typer.Option(metavar="DECK", help="Give temperatures at this .inp's nodes.")] = None,
) -> None:
    """Write the field for another program, or temperatures for a stress analysis."""
    from heatfield.physics.units import convert, parse_quantity
    from heatfield.results import exporting

    moment = None if time is None else parse_quantity(time, "s")
    out.print(exporting.export(folder, file, moment, series, float(convert(1.0, unit, "m")), onto), soft_wrap=True)


@app.command("list")
def list_cases() -> None:
    """List the shipped cases."""
    from heatfield.cases.catalogue import shipped_cases

    cases = shipped_cases()
    for name, description in cases.items():
        out.print(f"{name:{max(map(len, cases))}}  {description}", soft_wrap=True)


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="A name from 'heatfield list', or an OpenAFPM design (.json).")],
    file: Annotated[Path | None, typer.Argument(help="By default NAME.toml.")] = None,
) -> None:
    """Copy a shipped case, with its comments, to edit; or turn an OpenAFPM design into a case."""
    from heatfield.cases.catalogue import shipped_path, write_new_case
    from heatfield.cases.openafpm import case_from_openafpm

    is_design, target = name.lower().endswith(".json"), file or Path(f"{Path(name).stem}.toml")
    write_new_case(
        case_from_openafpm(Path(name)) if is_design else shipped_path(name).read_text(encoding="utf-8"), target
    )
    out.print(f"Wrote {target}. Edit it, then: heatfield run {target}", soft_wrap=True)


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A mesh, a CAD file or a table.")],
    folder: Folder = None,
    unit: Annotated[str | None, typer.Option(help="Of the file's coordinates, as mm.")] = None,
    size: Annotated[str | None, typer.Option(help='Of the elements, for CAD, as "2 mm".')] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="For a table: a key of a column.")
    ] = None,
    no_pictures: NoPictures = False,
) -> None:
    """Show and draw a mesh's size, groups and element quality; or each column of a table, as a run would read it."""
    from heatfield.cases.table_inspection import is_table

    if not is_table(file):
        if settings:
            raise InputError("--set is for a table.")
        _inspect_mesh(file, folder, unit, size, no_pictures)
    elif size:
        raise InputError("--size is for a CAD file.")
    else:
        _inspect_table(file, folder, _values(settings) | ({"unit": unit} if unit else {}), no_pictures)


def _inspect_table(file: Path, folder: Path | None, keys: dict[str, Any], no_pictures: bool) -> None:
    from heatfield.cases.table_inspection import inspect_table
    from heatfield.results.folder import staged
    from heatfield.results.plots import draw_panels

    with _progress_bar("Reading"):
        found = inspect_table(file, keys)
    _print_tables(found.tables)
    out.print("In a case", style="bold")
    out.print(found.starter, soft_wrap=True)
    if not no_pictures:
        with staged(folder := folder or Path("results", f"{file.stem}-table"), replace_all=False) as staging:
            draw_panels(found.plots, staging / "series.png")
        out.print(f"\nPlot of the columns: {folder / 'series.png'}", soft_wrap=True)


def _inspect_mesh(file: Path, folder: Path | None, unit: str | None, size: str | None, no_pictures: bool) -> None:
    from heatfield.cases.inspection import inspect_file
    from heatfield.physics.units import parse_quantity
    from heatfield.results.group_pictures import save_group_picture

    with _progress_bar("Reading"):
        found = inspect_file(file, unit, None if size is None else parse_quantity(size, "m"))
        picture = (
            None if no_pictures else save_group_picture(found.mesh, folder or Path("results", f"{file.stem}-mesh"))
        )
    _print_tables(found.tables)
    out.print("A case to start from", style="bold")
    out.print(found.starter, soft_wrap=True)
    if picture:
        out.print(f"\nPicture of the groups: {picture}", soft_wrap=True)


@app.command()
def verify(folder: Folder = None, no_pictures: NoPictures = False) -> None:
    """Check the solvers against exact solutions and public benchmarks."""
    from heatfield.cases.verification.suite import run_verification

    with _progress_bar("Verifying") as progress:
        verification = run_verification(progress)
        page = verification.save(folder or Path("results", "verification"), pictures=not no_pictures)
    _print_tables(verification.tables)
    out.print(f"{verification.verdict} Page: {page}", soft_wrap=True)
    if verification.misses:
        raise typer.Exit(1)


@app.command()
def validate(
    folder: Folder = None,
    refit: Annotated[bool, typer.Option("--refit", help="Fit the constants anew; this takes minutes.")] = False,
    no_pictures: NoPictures = False,
) -> None:
    """Set the generator model beside the measurements."""
    from heatfield.studies import validation

    with _progress_bar("Validating") as progress:
        found = validation.validate(refit, progress)
        page = found.save(folder or Path("results", "validation"), pictures=not no_pictures)
    _print_tables(found.tables)
    out.print(f"Page, with the assumptions: {page}", soft_wrap=True)


@app.command()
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
    from heatfield.cases.input_series import with_input_series
    from heatfield.physics.series import noted_series
    from heatfield.results.inputs import input_files, spare
    from heatfield.studies import calibration, calibration_file

    with noted_series() as series:
        if not calibration_file.is_calibration_file(case):
            study = calibration_file.from_options(_load(case, settings), fit or [], measured or [], deviation)
        elif fit or measured or deviation:
            raise InputError(
                f"{case} names its own keys and measurements; leave out --fit, --measured and --deviation."
            )
        else:
            study = calibration_file.read_calibration(Path(case), _values(settings))
    inputs = [Path(case), *(file for measurement in study[1] for file in input_files(measurement.case.data))]
    with _room(folder, case, "-calibration", None, inputs) as folder:
        with _progress_bar("Fitting") as progress:
            result = calibration.calibrate(*study, workers=workers, progress=progress)
        spare(folder, inputs)
        _finish(with_input_series(result, series), folder, no_pictures)


@app.command()
def limit(
    case: CaseName,
    key: Annotated[
        str | None, typer.Option(help="The key to vary. By default a generator's continuous current.")
    ] = None,
    watch: Annotated[str | None, typer.Option(help="The figure to watch, as regions.body.max.")] = None,
    at: Annotated[float | None, typer.Option(help="Its limit. By default a generator's insulation limit.")] = None,
    insulation: Annotated[str | None, typer.Option("--class", help="A generator's insulation class, A to H.")] = None,
    between: Annotated[tuple[float, float] | None, typer.Option(help="Where to look.")] = None,
    folder: Folder = None,
    settings: Settings = None,
    no_pictures: NoPictures = False,
) -> None:
    """Find the value of a key that brings an output to a limit."""
    from heatfield.results.inputs import input_files
    from heatfield.studies.limits import find_limit

    loaded = _load(case, [*(settings or []), *([f"coils.insulation={insulation}"] if insulation else [])])
    # The result is of the case at its limit, which no file in the folder states yet.
    with _room(folder, case, "-limit", None, input_files(loaded.data)) as folder:
        with _progress_bar("Searching") as progress:
            result = find_limit(loaded, key, watch, at, between=between, progress=progress)
        _finish(result, folder, no_pictures)


@app.command()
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

    loaded = _load(case, settings)
    study = functools.partial(sweeps.sweep, loaded, _values(vary), watch or (), grid=grid or None)
    with _room(folder, case, "-sweep", loaded.data) as folder:
        _study(study, folder, workers, resume, no_pictures)


@app.command()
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
    above: Annotated[list[float] | None, typer.Option(help="A threshold for the first figure.")] = None,
    below: Annotated[list[float] | None, typer.Option(help="A threshold for the first figure.")] = None,
    indices: Annotated[bool | None, typer.Option(help="Sobol indices, at (keys + 1) more runs per sample.")] = None,
    folder: Folder = None,
    settings: Settings = None,
    workers: Workers = None,
    resume: Resume = True,
    no_pictures: NoPictures = False,
) -> None:
    """Carry the uncertainty of some keys through a case."""
    from heatfield.studies import propagation

    loaded = _load(case, settings)
    study = functools.partial(
        propagation.uncertainty,
        loaded,
        _values(vary),
        watch or (),
        samples=samples,
        method=method,
        seed=seed,
        above=above or (),
        below=below or (),
        indices=indices,
    )
    with _room(folder, case, "-uncertainty", loaded.data) as folder:
        _study(study, folder, workers, resume, no_pictures)


def _study(study: Callable[..., "Result"], folder: Path, workers: int | None, resume: bool, no_pictures: bool) -> None:
    from heatfield.results.journal import forget

    if not resume:
        forget(folder)
    with _progress_bar("Sampling") as progress:
        result = study(workers=workers, folder=folder, progress=progress)
    _finish(result, folder, no_pictures)


@contextlib.contextmanager
def _room(
    folder: Path | None, case: str, suffix: str, tables: Mapping[str, Any] | None, inputs: Iterable[Path] = ()
) -> Iterator[Path]:
    """The output folder, checked before the work rather than after, and held until the result is saved."""
    from heatfield.results.inputs import require_room_beside
    from heatfield.results.locking import locked
    from heatfield.results.saving import MAIN_FILES

    folder = folder or Path("results", Path(case).stem + suffix)
    with locked(folder, for_steps=True):
        require_room_beside(folder, MAIN_FILES, tables, inputs)
        yield folder


def _finish(result: "Result", folder: Path, no_pictures: bool, animate: bool = False) -> None:
    with _progress_bar("Saving"):
        result.save(folder, pictures=not no_pictures, animation=animate)
    _print_tables(result.tables)
    if result.unknowns:
        seconds = sum(result.seconds.values())
        out.print(f"Energy error {result.energy_error:.1e}; {result.unknowns} unknowns; {seconds:.1f} s")
    out.print(
        "Results: "
        + ", ".join(
            str(folder / name) for name in ("report.html", *result.files, *["samples.csv"] * bool(result.samples))
        ),
        soft_wrap=True,
    )


def _values(settings: list[str] | None) -> dict[str, Any]:
    from heatfield.cases.keys import parse_setting

    return dict(map(parse_setting, settings or []))


def _load(case: str, settings: list[str] | None) -> "Case":
    from heatfield.cases.case import load

    return load(case, _values(settings))


@contextlib.contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        try:
            yield lambda share: bar.update(task, total=1.0, completed=share)
        except KeyboardInterrupt:
            raise Interrupted("interrupted.") from None


def _print_tables(tables: Iterable["Table"]) -> None:
    from rich.table import Table as RichTable

    # In a pipe or a log, lines may be as long as they need.
    console = out if out.is_terminal else Console(markup=False, highlight=False, emoji=False, width=200)
    for table in tables:
        drawn = RichTable(box=None, show_header=any(table.headers), header_style="dim")
        for column, header in enumerate(table.headers):
            drawn.add_column(header, justify="right" if table.is_numeric(column) else "left", overflow="fold")
        for row in table.text_rows():
            drawn.add_row(*row)
        console.print(table.title, style="bold")
        console.print(drawn, "")
