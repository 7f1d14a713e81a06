"""A journal of finished work, from which an interrupted run or study resumes."""

import json
from pathlib import Path
from typing import Any

from heatfield.results.files.folder import write_text

JOURNAL = ".heatfield-journal"


class Journal:
    """A file with one line of JSON for each entry. Its first line, `work`, identifies the run or study."""

    def __init__(self, folder: Path, work: str) -> None:
        self._path = folder / JOURNAL
        self._work = work

    def _lines(self) -> list[str]:
        if not self._path.is_file():
            return []
        # Anything after the last line break is an entry that was interrupted.
        return self._path.read_text(encoding="ascii").split("\n")[:-1]

    @property
    def is_of_other_work(self) -> bool:
        lines = self._lines()
        return bool(lines) and lines[0] != self._work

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
