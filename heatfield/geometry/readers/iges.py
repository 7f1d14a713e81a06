"""The structure of an IGES assembly, which gmsh reads as one heap of loose faces.

A part is a subfigure definition (entity 308) that lists its faces, and each use of it is an instance (entity 408).
"""

import re
from collections import defaultdict
from pathlib import Path

SUBFIGURE, INSTANCE = "308", "408"
FACES = ("143", "144")  # bounded and trimmed surfaces
_ENCODING = "latin-1"  # which keeps every byte, and so every column


def instances(path: Path) -> list[tuple[str, int]]:
    """The name of each placed part and its number of faces, in the file's order."""
    records: dict[int, str] = defaultdict(str)  # the parameters of each entity, by its line in the directory
    for line in path.read_text(_ENCODING).splitlines():
        if line[72:73] == "P" and line[64:72].strip().isdecimal():
            records[int(line[64:72])] += line[:64]
    subfigures = {number: found for number, record in records.items() if (found := _subfigure(record))}

    def expanded(instance: int, depth: int) -> list[tuple[str, int]]:
        pointer = re.match(rf"\s*{INSTANCE},\s*(\d+)", records[instance])
        if not pointer or int(pointer[1]) not in subfigures or depth > len(subfigures):
            return []
        name, members = subfigures[int(pointer[1])]
        faces = sum(records[member].lstrip()[:3] in FACES for member in members)
        inner = [part for member in members for part in expanded(member, depth + 1)]
        return [(name, faces), *inner] if faces else inner

    nested = {member for _, members in subfigures.values() for member in members}
    return [part for number in sorted(records.keys() - nested) for part in expanded(number, 0)]


def _subfigure(record: str) -> tuple[str, list[int]] | None:
    """Its name, which is a string that begins with its own length, and its members."""
    start = re.match(rf"\s*{SUBFIGURE},\s*\d+,\s*(\d+)H", record)
    if not start:
        return None
    end = start.end() + int(start[1])
    numbers = [int(each) for each in re.findall(r"\d+", record[end:].partition(";")[0])]
    return record[start.end() : end], numbers[1 : 1 + sum(numbers[:1])]


def copy_with_true_edges(path: Path, copy: Path) -> None:
    """Make each trimming curve (entity 142) prefer its form in space to that in the surface's parameters.

    The latter is often a chain of short splines, each of which would become an edge, and so an element.
    """
    text = path.read_bytes().decode(_ENCODING)
    copy.write_bytes(re.sub(r"(?m)^(142,\d+,\d+,\d+,[1-9]\d*,)1;", r"\g<1>2;", text).encode(_ENCODING))
