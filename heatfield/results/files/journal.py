"""Notes on finished work, from which an interrupted run or study goes on."""

import json
from pathlib import Path
from typing import Any

from heatfield.results.files.folder import write_text

JOURNAL = ".heatfield-journal"


class Journal:
    """A line of JSON per entry, under a line that tells which work they belong to."""

    def __init__(self, folder: Path, work: str) -> None:
        self._path, self._work = folder / JOURNAL, work

    def _lines(self) -> list[str]:
        # What follows the last line break was cut off.
        return self._path.read_text(encoding="ascii").split("\n")[:-1] if self._path.is_file() else []

    @property
    def is_of_other_work(self) -> bool:
        return self._lines()[:1] not in ([], [self._work])

    def read(self) -> list[Any]:
        return [] if self.is_of_other_work else [json.loads(line) for line in self._lines()[1:]]

    def restart(self, entries: list[Any]) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        write_text(self._path, "".join(f"{line}\n" for line in (self._work, *map(json.dumps, entries))))

    def add(self, entry: Any) -> None:
        with self._path.open("a", encoding="ascii") as file:
            file.write(json.dumps(entry) + "\n")


def forget(folder: Path) -> None:
    (folder / JOURNAL).unlink(missing_ok=True)
