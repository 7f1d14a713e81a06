"""The further formats that meshio reads well. This runs in a child process."""

import contextlib
import importlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError, warn
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import report
from heatfield.geometry.readers.marks import marked_groups
from heatfield.geometry.readers.wedges import turn_wedges
from heatfield.geometry.shapes import VTK_TYPES

# The meshio module for each suffix.
FORMATS = {".xdmf": "xdmf", ".xmf": "xdmf", ".mesh": "medit", ".meshb": "medit", ".vol": "netgen", ".su2": "su2"}
FORMATS |= {".ele": "tetgen", ".node": "tetgen", ".ugrid": "ugrid", ".f3grid": "flac3d", ".avs": "avsucd"}
FORMATS |= {".xml": "dolfin", ".msh": "ansys"}
_FAMILIES = {"line": "line", "triangle": "triangle", "quad": "quadrilateral", "tetra": "tetrahedron"}
_FAMILIES |= {"hexahedron": "hexahedron", "wedge": "wedge", "pyramid": "pyramid"}
_OWN_NUMBERS = re.compile(r"\w+:(ref|index|tag|material)")  # the format's own numbering of groups


def read_meshio(path: Path) -> MeshParts:
    mesh = _loaded(path, FORMATS[path.suffix.lower()])
    if mesh.points.ndim != 2 or mesh.points.shape[1] not in (2, 3):
        raise InputError("It holds no points in two or three dimensions.")
    parts = MeshParts(np.asarray(mesh.points, float))
    chunks, index_of, first = {}, {}, 0
    for position, block in enumerate(mesh.cells):
        if block.type != "vertex" and len(block):
            family = _FAMILIES.get(block.type.rstrip("0123456789"))
            if family is None or block.data.shape[1] not in VTK_TYPES[family]:
                raise InputError(f"Cells of type {block.type} are not supported. Export linear or quadratic elements.")
            index_of[position] = parts.add(family, block.data)
            chunks[index_of[position]] = first + np.arange(len(block))
        first += len(block)
    arrays = {name: _joined(name, blocks, first) for name, blocks in mesh.cell_data.items()}
    fields = [name for name in mesh.point_data if not _OWN_NUMBERS.fullmatch(name)]
    for name in [name for name in arrays if _OWN_NUMBERS.fullmatch(name)][:1]:
        values = arrays.pop(name)
        for number in np.unique(values).astype(int).tolist():
            for index, cells in chunks.items():
                title = _title(mesh, number, mesh.cells[list(index_of)[index]].dim)
                parts.groups.append(Group(title, number, [(index, np.flatnonzero(values[cells] == number))], True))
    parts.groups += marked_groups(arrays, chunks, fields)
    for name, blocks in mesh.cell_sets.items():
        members = [
            (index_of[i], np.asarray(rows, int)) for i, rows in enumerate(blocks) if i in index_of and rows is not None
        ]
        if any(np.any(rows >= len(chunks[index])) for index, rows in members):
            report("This group names cells that meshio does not find, and is ignored", [name])
        else:
            parts.groups.append(Group(name, None, list(members)))
    parts.node_sets += [(name, None, np.asarray(nodes)) for name, nodes in mesh.point_sets.items()]
    turn_wedges(parts)
    return parts


def _loaded(path: Path, module: str) -> Any:
    """A format's own reader raises where meshio.read would exit. What it prints is passed on as a warning."""
    reader = importlib.import_module(f"meshio.{module}")
    with contextlib.redirect_stderr(io.StringIO()) as printed:
        try:
            mesh = reader.read(str(path))
        except Exception as error:  # whatever its parser happens to meet
            raise InputError(
                f"meshio cannot read it as {module} ({str(error) or type(error).__name__}). "
                "Export it again, as one grid, or in another format."
            ) from None
    if remarks := " ".join(printed.getvalue().split()):
        warn(f"meshio says of {path.name}: {remarks[:400]}")
    return mesh


def _joined(name: str, blocks: list[Any], count: int) -> Any:
    values = np.concatenate(blocks) if blocks else np.empty(0)
    if len(values) != count:
        raise InputError(f"Its array {name} has {len(values)} values for {count} cells. Export it again.")
    return values[:, 0] if values.shape[1:] == (1,) else values


def _title(mesh: Any, number: int, dimension: int) -> str:
    """Netgen names its numbers, in each dimension apart."""
    named = (name for name, key in mesh.field_data.items() if np.array_equal(key, [number, dimension]))
    return next(named, str(number))
