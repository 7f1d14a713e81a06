"""Open a gmsh model, and take its mesh out as arrays."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.errors import HeatfieldError, InputError
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.quality import untangled
from heatfield.geometry.shapes import shape

_FAMILIES = {
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quadrilateral",
    "Tetrahedron": "tetrahedron",
    "Hexahedron": "hexahedron",
    "Prism": "wedge",
    "Pyramid": "pyramid",
}


@contextlib.contextmanager
def gmsh_model() -> Iterator[Any]:
    """The gmsh module, silent, with an empty model. Its errors come out as InputError."""
    try:
        import gmsh
    except OSError as error:
        raise HeatfieldError(
            f"gmsh cannot start: {error}. On Debian or Ubuntu this installs what it needs: "
            "sudo apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from None
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh
    except Exception as error:
        if type(error) is not Exception:  # gmsh raises nothing more specific
            raise
        raise InputError(f"gmsh failed: {error}") from None
    finally:
        gmsh.finalize()


def generate(gmsh: Any, dimension: int, scale: float = 1.0) -> Mesh:
    """Mesh the model with curved quadratic elements. `scale` is the model's unit of length, in metres."""
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(2)
    mesh = mesh_parts(gmsh).build()
    return untangled(replace(mesh, points=mesh.points * scale))


def mesh_parts(gmsh: Any) -> MeshParts:
    numbers, coordinates, _ = gmsh.model.mesh.getNodes()
    parts = MeshParts(coordinates.reshape(-1, 3), numbers.astype(np.int64))
    chunks: dict[tuple[int, int], list[int]] = {}
    for dimension, tag in gmsh.model.getEntities():
        kinds, _, tables = gmsh.model.mesh.getElements(dimension, tag)
        for kind, table in zip(kinds, tables, strict=True):
            if dimension > 0:
                family, width, columns = _layout(gmsh, kind)
                chunks.setdefault((dimension, tag), []).append(parts.add(family, table.reshape(-1, width)[:, columns]))
    for dimension, number in gmsh.model.getPhysicalGroups():
        entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, number)
        members = [index for tag in entities for index in chunks.get((dimension, abs(tag)), [])]
        name = gmsh.model.getPhysicalName(dimension, number).strip() or str(number)
        parts.groups.append(Group(name, int(number), [(index, None) for index in members]))
    return parts


def _layout(gmsh: Any, kind: int) -> tuple[str, int, list[int]]:
    """A gmsh element type's family and width, and its columns in our order, matched by reference position."""
    name, dimension, order, width, reference, corner_count = gmsh.model.mesh.getElementProperties(kind)
    family = _FAMILIES.get(name.split()[0])
    if family is None or order not in (1, 2):
        raise InputError(f"Elements of type '{name}' are not supported. Export linear or quadratic elements.")
    reference = reference.reshape(width, dimension)
    positions = [reference[:corner_count][list(p)].mean(axis=0) for p in shape(family, order).parents[:width]]
    return family, width, [int(np.abs(reference - position).sum(axis=1).argmin()) for position in positions]
