"""The command that describes a mesh, a CAD file or a table."""

from pathlib import Path
from typing import Annotated, Any

import typer

from heatfield.cli.console import out, print_tables, progress_bar
from heatfield.cli.options import Folder, NoPictures, parse_settings
from heatfield.errors import InputError


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A mesh, a CAD file or a table.")],
    folder: Folder = None,
    unit: Annotated[str | None, typer.Option(help="Of the file's coordinates, as mm.")] = None,
    size: Annotated[str | None, typer.Option(help='Of the elements, for CAD, as "2 mm".')] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="For a table: a key of a column.")
    ] = None,
    no_pictures: NoPictures = False,
    shells: Annotated[
        bool, typer.Option("--shells", help="Take the loose surfaces of a CAD or STL file as shells.")
    ] = False,
) -> None:
    """Show and draw a mesh's size, groups and element quality; or each column of a table, as a run would read it."""
    from heatfield.cases.inspection.tables import is_table

    if not is_table(file):
        if settings:
            raise InputError("--set is for a table.")
        _inspect_mesh(file, folder, unit, size, no_pictures=no_pictures, shells=shells)
    elif size:
        raise InputError("--size is for a CAD file.")
    else:
        keys = parse_settings(settings)
        if unit:
            keys["unit"] = unit
        _inspect_table(file, folder, keys, no_pictures)


def _inspect_table(file: Path, folder: Path | None, keys: dict[str, Any], no_pictures: bool) -> None:
    from heatfield.cases.inspection.tables import inspect_table
    from heatfield.results.files.folder import staged
    from heatfield.results.pictures.plots import panels_figure

    with progress_bar("Reading"):
        inspection = inspect_table(file, keys)
    print_tables(inspection.tables)
    out.print("In a case", style="bold")
    out.print(inspection.starter, soft_wrap=True)
    if not no_pictures:
        folder = folder or Path("results", f"{file.stem}-table")
        with staged(folder, replace_all=False) as staging:
            panels_figure(inspection.plots).savefig(staging / "series.png")
        out.print(f"\nPlot of the columns: {folder / 'series.png'}", soft_wrap=True)


def _inspect_mesh(
    file: Path, folder: Path | None, unit: str | None, size: str | None, *, no_pictures: bool, shells: bool
) -> None:
    from heatfield.cases.inspection.meshes import inspect_file
    from heatfield.inputs.units import parse_quantity

    with progress_bar("Reading"):
        element_size = None if size is None else parse_quantity(size, "m")
        inspection = inspect_file(file, unit, element_size, shells)
        folder = folder or Path("results", f"{file.stem}-mesh")
        saved = [] if no_pictures else inspection.save(file.name, folder)
    print_tables(inspection.tables)
    out.print("A case to start from", style="bold")
    out.print(inspection.starter, soft_wrap=True)
    if saved:
        out.print(f"\nThe mesh in 3D, and its groups: {', '.join(map(str, saved))}", soft_wrap=True)
