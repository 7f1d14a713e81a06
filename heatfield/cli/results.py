"""The commands that work on a result folder."""

from pathlib import Path
from typing import Annotated

import typer

from heatfield.cli.console import out, print_tables, progress_bar
from heatfield.cli.options import Folder, NoPictures


def view(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    time: Annotated[str | None, typer.Option(help='The moment to open at, as "10 min". By default the end.')] = None,
    picture: Annotated[Path | None, typer.Option(help="Save the view as a .png, and open no window.")] = None,
    field: Annotated[str | None, typer.Option(metavar="NAME", help="temperature, heat-flux or melted.")] = None,
    camera: Annotated[
        str | None, typer.Option(metavar="SIDE", help='Where to look from, as "+x", "-z" or "1,-1,0.5".')
    ] = None,
    clip: Annotated[str | None, typer.Option(metavar="CUT", help='What to cut away, as "x>20 mm".')] = None,
    hide: Annotated[list[str] | None, typer.Option(metavar="REGION", help="A region to leave out.")] = None,
    edges: Annotated[bool, typer.Option("--edges", help="Draw the mesh's edges.")] = False,
) -> None:
    """Open a window to turn, clip, play and probe the field; or save a picture of it."""
    from heatfield.inputs.units import parse_quantity
    from heatfield.results.viewer import view_result

    seconds = None if time is None else parse_quantity(time, "s")
    view_result(folder, seconds, picture, field=field, camera=camera, clip=clip, hide=hide or (), edges=edges)


def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR DIR...", help="Two or more result folders.")],
    folder: Folder = None,
    no_pictures: NoPictures = False,
) -> None:
    """Set results side by side: the inputs that differ, the figures, and pictures on one scale."""
    from heatfield.studies import comparison

    folder = folder or Path("results", "comparison")
    with progress_bar("Comparing"):
        result = comparison.compare(folders, folder, pictures=not no_pictures)
    print_tables(result.tables)
    out.print(f"Results: {folder / 'report.html'}, {folder / 'figures.csv'}", soft_wrap=True)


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
    from heatfield.inputs.units import parse_quantity
    from heatfield.results.export.formats import write_export

    seconds = None if time is None else parse_quantity(time, "s")
    _, message = write_export(folder, file, time=seconds, series=series, unit=unit, onto=onto)
    out.print(message, soft_wrap=True)
