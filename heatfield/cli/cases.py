"""The commands that list, copy and run cases."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from heatfield.cli.console import Interrupted, err, out, print_tables, progress_bar
from heatfield.cli.options import CaseName, Folder, NoPictures, Settings, load_case
from heatfield.cli.output import finish, output_folder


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
    from heatfield.results.pictures.render_process import render_process

    with contextlib.nullcontext() if no_pictures else render_process():
        from heatfield.results.files.unfinished import working_folder

        loaded = load_case(case, settings)
        with output_folder(folder, case, "", loaded.data) as folder:
            try:
                with progress_bar("Solving") as progress:
                    result = loaded.run(check_mesh=check_mesh, progress=progress, folder=folder, resume=resume)
                finish(result, folder, no_pictures, animate)
            except (Interrupted, OSError):
                if (working_folder(folder) / "fields.pvd").is_file():
                    err.print(f"The finished steps are in {working_folder(folder)}. Add --resume to go on from there.")
                raise


def rate(case: CaseName, folder: Folder = None, settings: Settings = None, no_pictures: NoPictures = False) -> None:
    """Say whether a wind turbine's stator is safe, what it can give, and what would help."""
    from heatfield.generator.rating.rate import rate as rate_case

    loaded = load_case(case, settings)
    with output_folder(folder, case, "-rating", loaded.data) as folder:
        with progress_bar("Rating") as progress:
            result = rate_case(loaded, progress=progress)
        finish(result, folder, no_pictures)


def list_cases() -> None:
    """List the shipped cases and notebooks, and the built-in materials."""
    from heatfield.cases.catalogue import materials_table, shipped_cases
    from heatfield.notebooks.catalogue import shipped_notebooks

    cases = shipped_cases() | shipped_notebooks()
    width = max(map(len, cases))
    for name, description in cases.items():
        out.print(f"{name:{width}}  {description}", soft_wrap=True)
    out.print()
    print_tables([materials_table()])


def new(
    name: Annotated[str, typer.Argument(help="A name from 'heatfield list', or an OpenAFPM design (.json).")],
    file: Annotated[Path | None, typer.Argument(help="By default NAME.toml.")] = None,
) -> None:
    """Copy a shipped case or notebook, to edit; or turn an OpenAFPM design into a case."""
    from heatfield.cases.catalogue import case_name, shipped_path, write_new_case
    from heatfield.generator.openafpm import case_from_openafpm
    from heatfield.notebooks.catalogue import notebook_paths

    notebooks = notebook_paths()
    if name in notebooks:
        target = file or Path(name)
        write_new_case(notebooks[name].read_text(encoding="utf-8"), target)
        out.print(f"Wrote {target}. Open it with: jupyter lab {target}", soft_wrap=True)
        return
    is_design = name.lower().endswith(".json")
    target = file or Path(f"{case_name(name)}.toml")
    text = case_from_openafpm(Path(name)) if is_design else shipped_path(name).read_text(encoding="utf-8")
    write_new_case(text, target)
    command = "rate" if "\n[turbine]" in text else "run"
    out.print(f"Wrote {target}. Edit it, then: heatfield {command} {target}", soft_wrap=True)


def schema(file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("heatfield.schema.json")) -> None:
    """Write the JSON Schema of case files, with which an editor completes and checks their keys."""
    import json

    from heatfield.cases.catalogue import write_new_case
    from heatfield.studies.file_schema import case_schema

    write_new_case(json.dumps(case_schema(), indent=1, ensure_ascii=False) + "\n", file)
    out.print(f"Wrote {file}. Begin a case with this line:\n#:schema {file}", soft_wrap=True)
