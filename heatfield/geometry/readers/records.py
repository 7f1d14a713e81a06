"""Tools that the readers of text formats share: numbered lines, Fortran numbers, and a list of elements."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, warn
from heatfield.geometry.order import MISSING
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.shapes import shape
from heatfield.inputs.tables.rows import read_text

_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")
LARGEST_NUMBER = 2**62


def real(text: str) -> float:
    """Parse a number as Fortran does: blank is zero, and 1.5D-3 and 1.5-3 are both 0.0015."""
    try:
        return float(text)
    except ValueError:
        compact = text.replace(" ", "").upper().replace("D", "E")
        return float(_BARE_EXPONENT.sub("E", compact).strip() or 0)


def integer(text: str) -> int:
    """Parse an integer that fits in an int64 array. Blank is zero."""
    value = int(text.strip() or 0)
    if abs(value) > LARGEST_NUMBER:
        raise ValueError(f"{value} is too large")
    return value


@contextlib.contextmanager
def malformed(place: Callable[[], str]) -> Iterator[None]:
    """Turn a failure to parse into an error that names the place which the parser had reached."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place()}: {error}") from None
    except (ValueError, LookupError, ArithmeticError) as error:
        raise InputError(
            f"{place()}: this is malformed or cut short ({error}). Mend it, or export the mesh again."
        ) from None


class Lines:
    """A cursor over the lines of a file. It is true while lines remain."""

    def __init__(self, path: Path) -> None:
        self._lines = read_text(path).rstrip().split("\n")
        self._taken = 0

    def __bool__(self) -> bool:
        return self._taken < len(self._lines)

    def peek(self) -> str:
        if not self:
            raise InputError("The file ends in the middle of a block. Export the mesh again.")
        return self._lines[self._taken]

    def take(self) -> str:
        line = self.peek()
        self._taken += 1
        return line

    def place(self) -> str:
        return f"line {self._taken}"


class ElementList:
    """A collector of numbered elements, which adds them to a `MeshParts` and then finds them there by number."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, int], list[list[int]]] = defaultdict(list)  # by family and count of midside nodes
        self._numbers: dict[int, Array] = {}  # the element numbers, by chunk

    def add(self, number: int, family: str, nodes: Sequence[int]) -> None:
        """Add an element. Its nodes are in VTK's order, and an omitted midside node is MISSING."""
        corner_count = len(shape(family, 1).corners)
        corners = nodes[:corner_count]
        if len(corners) < corner_count or MISSING in corners:
            raise InputError(f"Element {number} lacks a corner node; a {family} has {corner_count}.")
        midside = nodes[corner_count:]
        if all(node == MISSING for node in midside):
            midside = []
        self._rows[family, len(midside)].append([number, *corners, *midside])

    def put_into(self, parts: MeshParts) -> None:
        """Add one chunk to `parts` for each family and number of nodes."""
        for (family, _), rows in self._rows.items():
            table = np.array(rows, np.int64)
            chunk = parts.add(family, table[:, 1:])
            self._numbers[chunk] = table[:, 0]
        numbers, counts = np.unique(joined(list(self._numbers.values())), return_counts=True)
        duplicates = numbers[counts > 1]
        if len(duplicates):
            warn(f"Several elements have one number, such as {duplicates[0]}. A group that names it holds them all.")

    def find(self, numbers: Iterable[int] | Array) -> list[tuple[int, Array | None]]:
        """Return the chunks and rows of the elements with these numbers, in the form of `Group.chunks`."""
        wanted = numbers if isinstance(numbers, np.ndarray) else np.fromiter(numbers, np.int64)
        chunks: list[tuple[int, Array | None]] = []
        for chunk, chunk_numbers in self._numbers.items():
            rows = np.flatnonzero(np.isin(chunk_numbers, wanted))
            if len(rows):
                chunks.append((chunk, rows))
        return chunks


def numbered_points(numbers: Sequence[int], coordinates: Sequence[Sequence[float]] | Array) -> MeshParts:
    """Return a `MeshParts` without elements, from n node numbers and their (n, 3) coordinates."""
    return MeshParts(np.array(coordinates, float).reshape(-1, 3), np.array(numbers, np.int64))
