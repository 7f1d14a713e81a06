"""Read XDMF, Medit, Netgen and the other formats that are left to meshio. This runs in a child process."""

import contextlib
import importlib
import io
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import FIELDS, report
from heatfield.geometry.readers.meshes.marks import chunks_with, marked_groups
from heatfield.geometry.shapes import VTK_TYPES, shape

# The meshio module for each suffix.
FORMATS = {
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".mesh": "medit",
    ".meshb": "medit",
    ".vol": "netgen",
    ".su2": "su2",
    ".ele": "tetgen",
    ".node": "tetgen",
    ".ugrid": "ugrid",
    ".f3grid": "flac3d",
    ".avs": "avsucd",
    ".xml": "dolfin",
    ".msh": "ansys",
}
# The family of each of meshio's cell types, without the number of nodes that may follow its name.
_FAMILIES = {
    "line": "line",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "hexahedron": "hexahedron",
    "wedge": "wedge",
    "pyramid": "pyramid",
}
_NETGEN_NAMES = re.compile(r"^(materials|bcnames)\s+\d+ *\n((?:[ \t]*\d.*\n?)*)", re.M)
_GROUP_NUMBERS = re.compile(r"\w+:(ref|index|tag|material)")  # meshio's array for a format's own group numbers


def read_meshio(path: Path) -> MeshParts:
    meshes = _load(path, FORMATS[path.suffix.lower()])
    if meshes[0].points.ndim != 2 or meshes[0].points.shape[1] not in (2, 3):
        raise InputError("It holds no points in two or three dimensions.")
    parts = MeshParts(np.asarray(meshes[0].points, float))
    for mesh in meshes:
        _add_mesh(parts, mesh)
    if path.suffix.lower() == ".vol":
        _add_netgen_names(parts, path)
    return parts


def _add_mesh(parts: MeshParts, mesh: Any) -> None:
    """Add the cells, groups and node sets of a meshio mesh."""
    chunks = {}  # the positions of each chunk's cells among all the cells
    chunk_of_block = {}
    cell_count = 0
    for position, block in enumerate(mesh.cells):
        if block.type != "vertex" and len(block):
            family = _FAMILIES.get(block.type.rstrip("0123456789"))
            if family is None or block.data.shape[1] not in VTK_TYPES[family]:
                raise InputError(f"Cells of type {block.type} are not supported. Export linear or quadratic elements.")
            index = parts.add(family, block.data)
            chunk_of_block[position] = index
            chunks[index] = cell_count + np.arange(len(block))
        cell_count += len(block)
    arrays = {name: _cell_array(name, blocks, cell_count) for name, blocks in mesh.cell_data.items()}
    numbering = next(filter(_GROUP_NUMBERS.fullmatch, arrays), None)
    if numbering:
        values = arrays.pop(numbering)
        for number in np.unique(values).astype(int).tolist():
            parts.groups.append(Group(str(number), number, chunks_with(values, number, chunks), implied=True))
    point_fields = [name for name in mesh.point_data if not _GROUP_NUMBERS.fullmatch(name)]
    parts.groups += marked_groups(arrays, chunks, point_fields)
    for name, blocks in mesh.cell_sets.items():
        members = [
            (index, np.asarray(blocks[position], int))
            for position, index in chunk_of_block.items()
            if blocks[position] is not None
        ]
        if any(np.any(rows >= len(chunks[index])) for index, rows in members):
            report("This group names cells that meshio does not find, and is ignored", [name])
        else:
            parts.groups.append(Group(name, None, list(members)))
    parts.node_sets += [(name, None, np.asarray(nodes)) for name, nodes in mesh.point_sets.items()]


def _add_netgen_names(parts: MeshParts, path: Path) -> None:
    """Add Netgen's named groups. It may give one name to several numbers, and meshio keeps only the last of them."""
    dimensions = [shape(family, 1).dimension for family, _ in parts.elements]
    numbered = {group.number: group.chunks for group in parts.groups}
    for section, table in _NETGEN_NAMES.findall(path.read_text(errors="replace")):
        dimension = max(dimensions, default=0)
        if section == "bcnames":
            dimension -= 1
        for number, name in re.findall(r"(\d+)[ \t]+(\S.*)", table):
            chunks = [chunk for chunk in numbered.get(int(number), []) if dimensions[chunk[0]] == dimension]
            parts.groups.append(Group(name.strip(), None, chunks, implied=True))


def _load(path: Path, module: str) -> list[Any]:
    """Return the file's meshio meshes, and pass on what meshio prints as a warning.

    The format's own reader is called, because it raises an error where meshio.read would exit.
    """
    if module == "tetgen":  # meshio would look for its first line for ever
        for part in (path.with_suffix(".node"), path.with_suffix(".ele")):
            if not part.is_file() or not re.search(rb"(?m)^[ \t]*\d", part.read_bytes()):
                raise InputError(f"{part.name} is missing or empty. TetGen's .node and .ele files belong together.")
    reader = importlib.import_module(f"meshio.{module}")
    with contextlib.redirect_stderr(io.StringIO()) as printed:
        try:
            meshes = _read_xdmf_grids(path) if module == "xdmf" else [reader.read(str(path))]
        except InputError:
            raise
        except Exception as error:  # whatever its parser happens to meet
            raise InputError(
                f"meshio cannot read it as {module} ({str(error) or type(error).__name__}). "
                "Export it again, or in another format."
            ) from None
    if remarks := " ".join(printed.getvalue().split()):
        warn(f"meshio says of {path.name}: {remarks[:400]}")
    return meshes


def _read_xdmf_grids(path: Path) -> list[Any]:
    """Return a meshio mesh for each grid that has cells of its own. Of a series in time, only the first is read.

    A file may hold several grids, such as a mesh and its tags from FEniCS, but meshio reads only one at a time.
    """
    from meshio.xdmf.main import XdmfReader

    root = ElementTree.parse(path).getroot()
    series = [grid for grid in root.iter("Grid") if grid.get("CollectionType") == "Temporal"]
    later_steps = {step for grid in series for step in grid.findall("Grid")[1:]}
    grids = [grid for grid in root.iter("Grid") if grid not in later_steps and grid.find("Topology") is not None]
    unread = (field for grid in root.iter("Grid") if grid not in grids for field in grid.findall("Attribute"))
    report(FIELDS, dict.fromkeys(field.get("Name", "") for field in unread))
    shared_geometry = root.find(".//Geometry[DataItem]")
    if shared_geometry is None or not grids:
        raise InputError("It holds no grid with both a Topology and a Geometry. Export an unstructured grid.")
    _normalise_xdmf_types(root)
    meshes = []
    for grid in grids:
        document = ElementTree.Element("Xdmf")
        domain = ElementTree.SubElement(document, "Domain")
        copy = ElementTree.SubElement(domain, "Grid")
        copy.extend(grid.findall("Geometry[DataItem]") or [shared_geometry])
        copy.extend([*grid.findall("Topology"), *grid.findall("Attribute")])
        report("These sets are ignored", (subset.get("Name", "") for subset in grid.findall("Set")))
        reader = XdmfReader(str(path))
        is_version_2 = root.get("Version", "3")[0] == "2"
        meshes.append(reader.read_xdmf2(document) if is_version_2 else reader.read_xdmf3(document))
    if not all(np.array_equal(mesh.points, meshes[0].points) for mesh in meshes):
        raise InputError("Its grids have different points. Export the parts as one grid.")
    return meshes


def _normalise_xdmf_types(root: ElementTree.Element) -> None:
    """Spell out the types for meshio, which lacks the format's default geometry type and its disregard of case."""
    from meshio.xdmf.common import xdmf_to_meshio_type

    for geometry in root.iter("Geometry"):
        if not {"Type", "GeometryType"} & set(geometry.attrib):
            geometry.set("GeometryType", "XYZ")
    spellings = {name.lower(): name for name in xdmf_to_meshio_type}
    for topology in root.iter("Topology"):
        for key in {"Type", "TopologyType"} & set(topology.attrib):
            name = topology.attrib[key]
            topology.set(key, spellings.get(name.lower(), name))


def _cell_array(name: str, blocks: list[Any], count: int) -> Array:
    """Join the blocks of an array of cell data, which must have `count` values in all."""
    values = np.concatenate(blocks) if blocks else np.empty(0)
    if len(values) != count:
        raise InputError(f"Its array {name} has {len(values)} values for {count} cells. Export it again.")
    return values[:, 0] if values.shape[1:] == (1,) else values
