"""Where an unfinished run keeps its files."""

from pathlib import Path

from heatfield.results.files.folder import clear
from heatfield.results.files.journal import JOURNAL, forget

UNFINISHED = "unfinished"


def working_folder(folder: Path) -> Path:
    """A finished result stays whole until the new one is complete."""
    return folder / UNFINISHED if (folder / "summary.json").exists() else folder


def tidy_up(folder: Path) -> None:
    """Once a result is saved in the folder, what was kept for resuming is spent."""
    forget(folder)
    if (folder / UNFINISHED / JOURNAL).exists():
        forget(folder / UNFINISHED)
        clear(folder / UNFINISHED)
