"""Open a gmsh model, and take its mesh out as arrays."""

import contextlib
import ctypes
import functools
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from heatfield.arrays import joined
from heatfield.errors import HeatfieldError, InputError
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.quality import untangled
from heatfield.geometry.shapes import shape
from heatfield.runtime.isolation import isolated
from heatfield.runtime.size_guards import require_within

Arguments = ParamSpec("Arguments")
Built = TypeVar("Built")

# These are gmsh's numbers for its surface algorithms.
MESH_ADAPT = 1
FRONTAL = 6

_FAMILIES = {
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quadrilateral",
    "Tetrahedron": "tetrahedron",
    "Hexahedron": "hexahedron",
    "Prism": "wedge",
    "Pyramid": "pyramid",
}

# Each process has its own lock, so that a fork does not inherit one that another thread holds.
_locks: dict[int, contextlib.AbstractContextManager[bool]] = {}


def uses_gmsh(build: Callable[Arguments, Built]) -> Callable[Arguments, Built]:
    """Decorate a function that opens a `gmsh_model`.

    A process has one gmsh, so threads take turns. If the caller has gmsh open already, the function runs in a child
    process, which leaves the caller's models and options alone.
    """

    @functools.wraps(build)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Built:
        with _locks.setdefault(os.getpid(), threading.RLock()):
            if "gmsh" in sys.modules and sys.modules["gmsh"].isInitialized():
                return isolated(functools.partial(guarded, *arguments, **options))
            return build(*arguments, **options)

    return guarded


@contextlib.contextmanager
def gmsh_model() -> Iterator[Any]:
    """Yield the gmsh module, silenced and with an empty model. Its errors are raised as InputError."""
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
        _ignore_broken_pipes()


def _ignore_broken_pipes() -> None:
    """Ignore SIGPIPE again, as Python does by default.

    gmsh restores the signal, after which writing to a child that has ended would kill this process.
    """
    if hasattr(signal, "SIGPIPE") and signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN:
        # signal.signal serves only the main thread.
        ctypes.pythonapi.PyOS_setsig(int(signal.SIGPIPE), ctypes.c_void_p(signal.SIG_IGN))


def open_copy(gmsh: Any, path: Path) -> None:
    """Load a copy of the file, which has a plain name and no option file beside it that gmsh would run."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model" + path.suffix.lower())
        shutil.copyfile(path, copy)
        gmsh.merge(str(copy))


def write_entities(gmsh: Any, entities: list[tuple[int, int]], path: Path) -> None:
    """Save only the given entities, as a BREP file."""
    gmsh.model.setVisibility(gmsh.model.getEntities(), 0)
    gmsh.model.setVisibility(entities, 1, recursive=True)
    gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 1)
    gmsh.write(str(path))
    gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 0)
    gmsh.model.setVisibility(gmsh.model.getEntities(), 1)


def extent(gmsh: Any, entity: tuple[int, int] = (-1, -1)) -> Any:
    """Return the sides (3,) of the bounding box of an entity, or by default of the whole model."""
    return np.ptp(np.reshape(gmsh.model.getBoundingBox(*entity), (2, 3)), axis=0)


def require_affordable(content: float, size: float, dimension: int) -> None:
    """Raise if filling the volume or area `content` with elements of this size would exceed the limit on elements."""
    elements_per_cube = 5.0 if dimension == 3 else 2.3
    element_count = elements_per_cube * content / max(size**dimension, 1e-300)
    require_within("elements", element_count, "Make mesh.size larger; a bare number is in metres")


def generate(gmsh: Any, dimension: int, scale: float = 1.0, shells: bool = False, is_section: bool = False) -> Mesh:
    """Mesh the model with curved quadratic elements. `scale` is the model's unit of length, in metres."""
    return finished(replace(generated_parts(gmsh, dimension), shells=shells, is_section=is_section), scale)


def generated_parts(gmsh: Any, dimension: int) -> MeshParts:
    """Mesh the model unless it has a mesh already, and return its elements at second order."""
    if not len(gmsh.model.mesh.getElementTypes(dimension)):
        gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(2)
    if any(not len(gmsh.model.mesh.getElementTypes(*entity)) for entity in gmsh.model.getEntities(dimension)):
        raise InputError("gmsh left a part of the model without elements. Try a smaller mesh.size.")
    return mesh_parts(gmsh)


def finished(parts: MeshParts, scale: float) -> Mesh:
    """Build the mesh, scale it to metres, and straighten the curved cells that are close to folding."""
    mesh = parts.build()
    return untangled(replace(mesh, points=mesh.points * scale))


def mesh_parts(gmsh: Any) -> MeshParts:
    """Return the nodes, elements and groups of the model's mesh.

    The groups are the physical groups. In a dimension that has none, each entity is a group named by its number.
    """
    node_numbers, coordinates, _ = gmsh.model.mesh.getNodes()
    parts = MeshParts(coordinates.reshape(-1, 3), node_numbers.astype(np.int64))
    entity_chunks: dict[tuple[int, int], list[int]] = {}
    for dimension, tag in gmsh.model.getEntities():
        element_types, _, tables = gmsh.model.mesh.getElements(dimension, tag)
        for element_type, table in zip(element_types, tables, strict=True):
            if dimension > 0:
                family, node_count, columns = _node_layout(gmsh, element_type)
                chunk = parts.add(family, table.reshape(-1, node_count)[:, columns])
                entity_chunks.setdefault((dimension, tag), []).append(chunk)

    physical_groups = gmsh.model.getPhysicalGroups()
    for dimension, number in physical_groups:
        name = gmsh.model.getPhysicalName(dimension, number).strip() or str(number)
        tags = [abs(tag) for tag in gmsh.model.getEntitiesForPhysicalGroup(dimension, number)]
        if dimension == 0:
            nodes = [table for tag in tags for table in gmsh.model.mesh.getElements(0, tag)[2]]
            parts.node_sets.append((name, int(number), joined(nodes).astype(np.int64)))
        chunks = [chunk for tag in tags for chunk in entity_chunks.get((dimension, tag), [])]
        parts.groups.append(Group(name, int(number), [(chunk, None) for chunk in chunks]))

    dimensions_with_groups = {dimension for dimension, _ in physical_groups}
    for (dimension, tag), chunks in entity_chunks.items():
        if dimension not in dimensions_with_groups:
            parts.groups.append(Group(str(tag), int(tag), [(chunk, None) for chunk in chunks], implied=True))
    return parts


def _node_layout(gmsh: Any, element_type: int) -> tuple[str, int, list[int]]:
    """Return a gmsh element type's family, its number of nodes, and gmsh's column for each node in VTK's order.

    The nodes are matched by their reference coordinates.
    """
    name, dimension, order, node_count, reference, corner_count = gmsh.model.mesh.getElementProperties(element_type)
    family = _FAMILIES.get(name.split()[0])
    if family is None or order not in (1, 2):
        raise InputError(f"Elements of type '{name}' are not supported. Export linear or quadratic elements.")
    reference = reference.reshape(node_count, dimension)
    columns = []
    for parents in shape(family, order).parents[:node_count]:
        position = reference[:corner_count][list(parents)].mean(axis=0)
        columns.append(int(np.abs(reference - position).sum(axis=1).argmin()))
    return family, node_count, columns


def loose_surfaces(gmsh: Any) -> list[tuple[int, int]]:
    """Return the surfaces that bound no volume."""
    return [face for face in gmsh.model.getEntities(2) if not len(gmsh.model.getAdjacencies(*face)[0])]
