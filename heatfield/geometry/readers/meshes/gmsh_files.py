"""Read .msh and MED files through gmsh. This runs in a child process, which gmsh is free to crash."""

import mmap
import re
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError, warn
from heatfield.geometry.gmsh_model import gmsh_model, mesh_parts, open_copy
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.readers.geo import is_gmsh_mesh
from heatfield.geometry.readers.ignored import FIELDS, report

_IGNORED_SECTIONS = re.compile(rb"\n\$(NodeData|ElementData|ElementNodeData|Periodic)\r?\n")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}
_MED_NAME_BYTES = 16


def read_msh(path: Path) -> MeshParts:
    if not is_gmsh_mesh(path):  # gmsh would run it as a script
        raise InputError("It is not a gmsh mesh, which begins with $MeshFormat, nor a Fluent mesh.")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not re.search(rb"\$End\w+\s*$", data[-4096:], re.I):
            raise InputError("The file is cut short: its last section does not end.")
        report("These sections are ignored", (name.decode() for name in _IGNORED_SECTIONS.findall(data)))
        stated = _msh_element_count(data)
    with gmsh_model() as gmsh:
        open_copy(gmsh, path)
        return _counted_parts(gmsh, path, stated)


def read_med(path: Path) -> MeshParts:
    import h5py

    try:
        with h5py.File(path) as file:
            meshes = {name: _med_summary(mesh) for name, mesh in file["ENS_MAA"].items()}
            report(FIELDS, file.get("CHA", ()))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"It is not a whole MED file with an unstructured mesh ({error}).") from None
    with gmsh_model() as gmsh:
        gmsh.option.setNumber("Mesh.MedImportGroupsOfNodes", 1)
        open_copy(gmsh, path)
        name = next(iter(meshes)) if len(meshes) == 1 else gmsh.model.getCurrent()
        stated, unit = meshes.get(name, (0, ""))
        parts = _counted_parts(gmsh, path, stated)
    report(f"Only the mesh {name} is read. These are ignored", (other for other in meshes if other != name))
    parts.unit = _METRES.get(unit.lower())
    if unit and parts.unit is None:
        warn(f"{path.name} gives its unit as '{unit}', which is not understood. State it with mesh.unit.")
    return parts


def _med_summary(mesh: Any) -> tuple[int, str]:
    """Return a mesh's number of elements, and the unit of its first axis."""
    step = mesh if "NOE" in mesh else mesh[min(mesh)]
    cells_by_type = dict(step.get("MAI", {}))
    if {"POG", "POE"} & set(cells_by_type):
        raise InputError("Polygons and polyhedra are not supported. Export linear or quadratic elements.")
    axis_units = bytes(np.bytes_(mesh.attrs.get("UNI", b"")))
    unit = axis_units[:_MED_NAME_BYTES].decode(errors="replace").strip("\0 ")
    return sum(int(cells["NOD"].attrs["NBR"]) for cells in cells_by_type.values()), unit


def _msh_element_count(data: mmap.mmap) -> int:
    """Return the number of elements that the header of their section states, or zero if there is none."""
    version = re.search(rb"\$MeshFormat\s+(\d)(\.\d)?\s+(\d)", data)
    section = re.search(rb"\n\$(Elements|ELM)[ \r]*\n", data)
    if not section:
        return 0
    header = data[section.end() : section.end() + 80]
    if version and version[1] == b"4":  # the number of blocks comes first
        is_binary = version[3] == b"1"
        if is_binary:
            return int.from_bytes(header[8:16], "little")
        count = re.match(rb"\s*\d+\s+(\d+)", header)
    else:
        count = re.match(rb"\s*(\d+)", header)
    return int(count[1]) if count else 0


def _counted_parts(gmsh: Any, path: Path, stated: int) -> MeshParts:
    """Return gmsh's mesh, with a warning if it has fewer elements than the file states."""
    kept = sum(map(len, gmsh.model.mesh.getElements()[1]))
    if kept < stated:
        warn(f"{path.name} counts {stated} elements, but only {kept} could be read. Check the volume.")
    return mesh_parts(gmsh)
