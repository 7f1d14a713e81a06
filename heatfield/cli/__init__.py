"""The command line: arguments in, one call, a printed summary out. Commands import what they need late."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from heatfield.cli import cases, evidence, inspection, results, studies
from heatfield.cli.console import complain, err, out
from heatfield.errors import HeatfieldError, InputError, collected_warnings
from heatfield.solvers.parallel.communicator import launched
from heatfield.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

COMMANDS: dict[str, Callable[..., None]] = {
    "run": cases.run,
    "rate": cases.rate,
    "view": results.view,
    "export": results.export,
    "list": cases.list_cases,
    "new": cases.new,
    "inspect": inspection.inspect,
    "verify": evidence.verify,
    "validate": evidence.validate,
    "calibrate": studies.calibrate,
    "limit": studies.limit,
    "sweep": studies.sweep,
    "uncertainty": studies.uncertainty,
}
for name, command in COMMANDS.items():
    app.command(name)(command)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for anything else."""
    failure: Exception | None = None
    with collected_warnings() as messages:
        try:
            with launched(complain) as leads:
                if not leads:
                    return
                app()
        except (HeatfieldError, OSError, MemoryError) as error:
            failure = error
        finally:
            for message in messages:
                err.print(f"Warning: {message}", style="yellow")
    complain(str(failure) or "out of memory")
    sys.exit(2 if isinstance(failure, InputError) else 1)


@app.callback(invoke_without_command=True)
def _overview(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """How hot does it get, where, and how sure is that number?"""
    if version:
        out.print(f"heatfield {__version__}")
        raise typer.Exit
