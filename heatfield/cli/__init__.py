"""The command line: arguments in, one call, a printed summary out. Commands import what they need late."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from heatfield.cli import cases, evidence, inspection, results, studies
from heatfield.cli.console import complain, err, out, show_log
from heatfield.errors import HeatfieldError, InputError, collected_warnings
from heatfield.runtime.isolation import collect_rarely
from heatfield.solvers.parallel.communicator import launched
from heatfield.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

VERBOSE_HELP = "Tell which algorithms run, and where the time goes. -vv adds their iterations."
Verbosity = Annotated[int, typer.Option("--verbose", "-v", count=True, show_default=False, help=VERBOSE_HELP)]


def _with_verbosity(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the option -v, so that it may stand after the command's name as well as before it."""

    @functools.wraps(command)
    def run(verbose: int, **arguments: Any) -> None:
        show_log(verbose)
        command(**arguments)

    # Typer reads a command's options from its signature and its annotations.
    signature = inspect.signature(command)
    option = inspect.Parameter("verbose", inspect.Parameter.KEYWORD_ONLY, default=0, annotation=Verbosity)
    vars(run)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), option])
    run.__annotations__ = {**command.__annotations__, "verbose": Verbosity}
    return run


# Each command, with the arguments of an example.
COMMANDS: dict[str, tuple[Callable[..., None], str]] = {
    "run": (cases.run, "heat-sink --set boundaries.air.convection.h=25"),
    "rate": (cases.rate, "openafpm-2.4m"),
    "view": (results.view, 'results/heat-sink --time "5 min"'),
    "compare": (results.compare, "results/before results/after"),
    "export": (results.export, "results/heat-sink sink.xdmf --series"),
    "list": (cases.list_cases, ""),
    "new": (cases.new, "sealed-box box.toml"),
    "schema": (cases.schema, ""),
    "inspect": (inspection.inspect, 'bracket.step --size "2 mm"'),
    "verify": (evidence.verify, "--no-pictures"),
    "validate": (evidence.validate, "--no-pictures"),
    "calibrate": (studies.calibrate, "pin-fin --fit boundaries.air.convection.h --measured efficiency=0.6"),
    "limit": (studies.limit, "generator-600w --class F"),
    "sweep": (studies.sweep, "pin-fin --vary boundaries.air.convection.h=10,20,40 --watch efficiency"),
    "uncertainty": (
        studies.uncertainty,
        'pin-fin --vary "boundaries.air.convection.h=normal(20,2)" --watch efficiency',
    ),
}
for name, (command, example) in COMMANDS.items():
    # Without a short help of its own, the list of commands cuts each description off. \b keeps a line unwrapped.
    epilog = f"\b\nExample:\n  heatfield {name} {example}"
    app.command(name, short_help=command.__doc__, epilog=epilog)(_with_verbosity(command))


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for anything else."""
    failure: Exception | None = None
    collect_rarely()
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
def _overview(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False, verbose: Verbosity = 0
) -> None:
    """How hot does it get, where, and how sure is that number?"""
    show_log(verbose)
    if version:
        out.print(f"heatfield {__version__}")
        raise typer.Exit
