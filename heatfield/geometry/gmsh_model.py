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

MESH_ADAPT, FRONTAL = 1, 6  # gmsh's numbers for its surface algorithms
_FAMILIES = {
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quadrilateral",
    "Tetrahedron": "tetrahedron",
    "Hexahedron": "hexahedron",
    "Prism": "wedge",
    "Pyramid": "pyramid",
}


# By process, so that a fork does not inherit a lock that another thread holds.
_turns: dict[int, contextlib.AbstractContextManager[bool]] = {}


def uses_gmsh(build: Callable[Arguments, Built]) -> Callable[Arguments, Built]:
    """For a function that opens a `gmsh_model`. A process has one gmsh, so threads take turns; and if the caller
    has it open, the function runs in a child process, which leaves the caller's models and options alone.
    """

    @functools.wraps(build)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Built:
        with _turns.setdefault(os.getpid(), threading.RLock()):
            if "gmsh" in sys.modules and sys.modules["gmsh"].isInitialized():
                return isolated(functools.partial(guarded, *arguments, **options))
            return build(*arguments, **options)

    return guarded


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
        _ignore_broken_pipes()


def _ignore_broken_pipes() -> None:
    """As Python does. gmsh undoes that, after which writing to a child that has ended would kill this process."""
    if hasattr(signal, "SIGPIPE") and signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN:
        # signal.signal serves only the main thread.
        ctypes.pythonapi.PyOS_setsig(int(signal.SIGPIPE), ctypes.c_void_p(signal.SIG_IGN))


def open_copy(gmsh: Any, path: Path) -> None:
    """A copy has a plain name, and no option file beside it that gmsh would run."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model" + path.suffix.lower())
        shutil.copyfile(path, copy)
        gmsh.merge(str(copy))


def write_entities(gmsh: Any, entities: list[tuple[int, int]], path: Path) -> None:
    """Save only these, as a BREP file."""
    gmsh.model.setVisibility(gmsh.model.getEntities(), 0)
    gmsh.model.setVisibility(entities, 1, recursive=True)
    gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 1)
    gmsh.write(str(path))
    gmsh.option.setNumber("Geometry.OCCExportOnlyVisible", 0)
    gmsh.model.setVisibility(gmsh.model.getEntities(), 1)


def extent(gmsh: Any, entity: tuple[int, int] = (-1, -1)) -> Any:
    return np.ptp(np.reshape(gmsh.model.getBoundingBox(*entity), (2, 3)), axis=0)


def require_affordable(content: float, size: float, dimension: int) -> None:
    """Refuse to fill a volume or an area with more elements of this size than the limit."""
    per_cube = 5.0 if dimension == 3 else 2.3
    require_within(
        "elements",
        per_cube * content / max(size**dimension, 1e-300),
        "Make mesh.size larger; a bare number is in metres",
    )


def generate(gmsh: Any, dimension: int, scale: float = 1.0, shells: bool = False, is_section: bool = False) -> Mesh:
    """Mesh the model with curved quadratic elements. `scale` is the model's unit of length, in metres."""
    return finished(replace(generated_parts(gmsh, dimension), shells=shells, is_section=is_section), scale)


def generated_parts(gmsh: Any, dimension: int) -> MeshParts:
    if not len(gmsh.model.mesh.getElementTypes(dimension)):
        gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(2)
    if any(not len(gmsh.model.mesh.getElementTypes(*entity)) for entity in gmsh.model.getEntities(dimension)):
        raise InputError("gmsh left a part of the model without elements. Try a smaller mesh.size.")
    return mesh_parts(gmsh)


def finished(parts: MeshParts, scale: float) -> Mesh:
    mesh = parts.build()
    return untangled(replace(mesh, points=mesh.points * scale))


def mesh_parts(gmsh: Any) -> MeshParts:
    """Groups are the physical groups or, in a dimension that has none, the model's entities by number."""
    numbers, coordinates, _ = gmsh.model.mesh.getNodes()
    parts = MeshParts(coordinates.reshape(-1, 3), numbers.astype(np.int64))
    chunks: dict[tuple[int, int], list[int]] = {}
    for dimension, tag in gmsh.model.getEntities():
        kinds, _, tables = gmsh.model.mesh.getElements(dimension, tag)
        for kind, table in zip(kinds, tables, strict=True):
            if dimension > 0:
                family, width, columns = _layout(gmsh, kind)
                chunks.setdefault((dimension, tag), []).append(parts.add(family, table.reshape(-1, width)[:, columns]))
    groups = gmsh.model.getPhysicalGroups()
    for dimension, number in groups:
        name = gmsh.model.getPhysicalName(dimension, number).strip() or str(number)
        entities = [abs(tag) for tag in gmsh.model.getEntitiesForPhysicalGroup(dimension, number)]
        if dimension == 0:
            nodes = [table for tag in entities for table in gmsh.model.mesh.getElements(0, tag)[2]]
            parts.node_sets.append((name, int(number), joined(nodes).astype(np.int64)))
        members = [index for tag in entities for index in chunks.get((dimension, tag), [])]
        parts.groups.append(Group(name, int(number), [(index, None) for index in members]))
    named = {dimension for dimension, _ in groups}
    for (dimension, tag), members in chunks.items():
        if dimension not in named:
            parts.groups.append(Group(str(tag), int(tag), [(index, None) for index in members], implied=True))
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


def loose_surfaces(gmsh: Any) -> list[tuple[int, int]]:
    """Those that bound no volume."""
    return [face for face in gmsh.model.getEntities(2) if not len(gmsh.model.getAdjacencies(*face)[0])]
