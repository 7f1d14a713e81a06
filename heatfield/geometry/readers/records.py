"""What the readers of text formats share: lines with their numbers, reals, and elements that come one by one."""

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
    """A number as Fortran reads it: blank is zero, and 1.5D-3 and 1.5-3 are both 0.0015."""
    try:
        return float(text)
    except ValueError:
        return float(_BARE_EXPONENT.sub("E", text.replace(" ", "").upper().replace("D", "E")).strip() or 0)


def integer(text: str) -> int:
    """A whole number that fits our arrays; blank is zero."""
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
    """A file's lines, taken one after another."""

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
    """Gathers numbered elements, and then finds them by number among the chunks of a MeshParts."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, int], list[list[int]]] = defaultdict(list)
        self._numbers: dict[int, Array] = {}

    def add(self, number: int, family: str, nodes: Sequence[int]) -> None:
        """Nodes are in VTK's order, and an omitted midside node is MISSING."""
        corners = len(shape(family, 1).corners)
        if len(nodes) < corners or MISSING in nodes[:corners]:
            raise InputError(f"Element {number} lacks a corner node; a {family} has {corners}.")
        midside = nodes[corners:] if any(node != MISSING for node in nodes[corners:]) else []
        self._rows[family, len(midside)].append([number, *nodes[:corners], *midside])

    def put_into(self, parts: MeshParts) -> None:
        for (family, _), rows in self._rows.items():
            table = np.array(rows, np.int64)
            self._numbers[parts.add(family, table[:, 1:])] = table[:, 0]
        numbers, counts = np.unique(joined(list(self._numbers.values())), return_counts=True)
        if len(shared := numbers[counts > 1]):
            warn(f"Several elements have one number, such as {shared[0]}. A group that names it holds them all.")

    def find(self, numbers: Iterable[int] | Array) -> list[tuple[int, Array | None]]:
        """The `chunks` of a group of these elements."""
        wanted = numbers if isinstance(numbers, np.ndarray) else np.fromiter(numbers, np.int64)
        found = [(index, np.flatnonzero(np.isin(own, wanted))) for index, own in self._numbers.items()]
        return [(index, rows) for index, rows in found if len(rows)]


def numbered_points(numbers: Sequence[int], coordinates: Sequence[Sequence[float]] | Array) -> MeshParts:
    return MeshParts(np.array(coordinates, float).reshape(-1, 3), np.array(numbers, np.int64))
