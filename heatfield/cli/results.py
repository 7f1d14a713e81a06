"""The commands that work on a result folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatfield.cli.console import out

if TYPE_CHECKING:
    pass


def view(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    time: Annotated[str | None, typer.Option(help='The moment to open at, as "10 min". By default the end.')] = None,
    picture: Annotated[Path | None, typer.Option(help="Save the view as a .png, and open no window.")] = None,
) -> None:
    """Open a window with a time slider, a clipping plane and a switch for each region."""
    from heatfield.inputs.units import parse_quantity
    from heatfield.results.viewer import view_result

    view_result(folder, None if time is None else parse_quantity(time, "s"), picture)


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
    from heatfield.inputs.units import convert, parse_quantity
    from heatfield.results.export.formats import export as export_result

    moment = None if time is None else parse_quantity(time, "s")
    out.print(
        export_result(folder, file, moment, series, metres=float(convert(1.0, unit, "m")), onto=onto), soft_wrap=True
    )
