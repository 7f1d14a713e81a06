"""A command's result folder, and the summary that is printed with it."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatfield.cli.console import out, print_tables, progress_bar

if TYPE_CHECKING:
    from heatfield.results.result import Result


@contextlib.contextmanager
def output_folder(
    folder: Path | None, case: str, suffix: str, tables: Mapping[str, Any] | None, inputs: Iterable[Path] = ()
) -> Iterator[Path]:
    """Yield the output folder. It is checked before the work rather than after, and locked until the block ends."""
    from heatfield.cases.catalogue import case_name
    from heatfield.results.files.inputs import require_room_beside
    from heatfield.results.files.locking import locked
    from heatfield.results.saving import MAIN_FILES

    folder = folder or Path("results", case_name(case) + suffix)
    with locked(folder, for_steps=True):
        require_room_beside(folder, MAIN_FILES, tables, inputs)
        yield folder


def finish(result: "Result", folder: Path, no_pictures: bool, animate: bool = False) -> None:
    """Save a result, and print its tables and the paths of its main files."""
    with progress_bar("Saving"):
        result.save(folder, pictures=not no_pictures, animation=animate)
    print_tables(result.tables)
    if result.unknowns:
        seconds = sum(result.seconds.values())
        out.print(f"Energy error {result.energy_error:.1e}; {result.unknowns} unknowns; {seconds:.1f} s")
    names = ["report.html", *result.files]
    if result.samples:
        names.append("samples.csv")
    paths = ", ".join(str(folder / name) for name in names)
    out.print(f"Results: {paths}", soft_wrap=True)
