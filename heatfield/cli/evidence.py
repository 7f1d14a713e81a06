"""The commands that verify and validate heatfield itself."""

from pathlib import Path
from typing import Annotated

import typer

from heatfield.cli.console import out, print_tables, progress_bar
from heatfield.cli.options import Folder, NoPictures


def verify(folder: Folder = None, no_pictures: NoPictures = False) -> None:
    """Check the solvers against exact solutions and public benchmarks."""
    from heatfield.verification.suite import run_verification

    with progress_bar("Verifying") as progress:
        verification = run_verification(progress)
        page = verification.save(folder or Path("results", "verification"), pictures=not no_pictures)
    print_tables(verification.tables)
    out.print(f"{verification.verdict} Page: {page}", soft_wrap=True)
    if verification.misses:
        raise typer.Exit(1)


def validate(
    folder: Folder = None,
    refit: Annotated[bool, typer.Option("--refit", help="Fit the constants anew; this takes minutes.")] = False,
    no_pictures: NoPictures = False,
) -> None:
    """Set the generator model beside the measurements."""
    from heatfield.generator.validation import page as validation

    with progress_bar("Validating") as progress:
        report = validation.validate(refit, progress)
        page = report.save(folder or Path("results", "validation"), pictures=not no_pictures)
    print_tables(report.tables)
    out.print(f"Page, with the assumptions: {page}", soft_wrap=True)
