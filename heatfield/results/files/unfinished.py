"""Where an unfinished run keeps its files."""

from pathlib import Path

from heatfield.results.files.folder import clear
from heatfield.results.files.journal import JOURNAL, forget

UNFINISHED = "unfinished"


def working_folder(folder: Path) -> Path:
    """Return where a new run writes. An earlier result stays whole until the new one is complete."""
    return folder / UNFINISHED if (folder / "summary.json").exists() else folder


def tidy_up(folder: Path) -> None:
    """Remove what was kept for resuming, once a result is saved in the folder."""
    forget(folder)
    if (folder / UNFINISHED / JOURNAL).exists():
        forget(folder / UNFINISHED)
        clear(folder / UNFINISHED)
