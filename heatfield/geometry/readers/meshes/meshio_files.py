"""The further formats that meshio reads well. This runs in a child process."""

import contextlib
import importlib
import io
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from heatfield.errors import InputError, warn
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import FIELDS, report
from heatfield.geometry.readers.meshes.marks import chunks_with, marked_groups
from heatfield.geometry.shapes import VTK_TYPES, shape

# XDMF files of several grids, such as a mesh and its tags from FEniCS. meshio reads one grid at a time.


def read_grids(path: Path) -> list[Any]:
    """A meshio mesh for each grid that has cells of its own; of a series in time, only the first."""
    from meshio.xdmf.common import xdmf_to_meshio_type
    from meshio.xdmf.main import XdmfReader

    root = ElementTree.parse(path).getroot()
    series = [grid for grid in root.iter("Grid") if grid.get("CollectionType") == "Temporal"]
    later = {step for grid in series for step in grid.findall("Grid")[1:]}
    grids = [grid for grid in root.iter("Grid") if grid not in later and grid.find("Topology") is not None]
    unread = (field for grid in root.iter("Grid") if grid not in grids for field in grid.findall("Attribute"))
    report(FIELDS, dict.fromkeys(field.get("Name", "") for field in unread))
    shared = root.find(".//Geometry[DataItem]")
    if shared is None or not grids:
        raise InputError("It holds no grid with both a Topology and a Geometry. Export an unstructured grid.")
    for geometry in root.iter("Geometry"):
        if not {"Type", "GeometryType"} & set(geometry.attrib):
            geometry.set("GeometryType", "XYZ")  # the format's default, which meshio does not know
    spellings = {name.lower(): name for name in xdmf_to_meshio_type}  # the format ignores case
    for topology in root.iter("Topology"):
        for key in {"Type", "TopologyType"} & set(topology.attrib):
            topology.set(key, spellings.get(topology.attrib[key].lower(), topology.attrib[key]))
    meshes = []
    for grid in grids:
        single = ElementTree.Element("Xdmf")
        copy = ElementTree.SubElement(ElementTree.SubElement(single, "Domain"), "Grid")
        copy.extend(grid.findall("Geometry[DataItem]") or [shared])
        copy.extend([*grid.findall("Topology"), *grid.findall("Attribute")])
        report("These sets are ignored", (each.get("Name", "") for each in grid.findall("Set")))
        reader = XdmfReader(str(path))
        meshes.append(reader.read_xdmf2(single) if root.get("Version", "3")[0] == "2" else reader.read_xdmf3(single))
    if not all(np.array_equal(mesh.points, meshes[0].points) for mesh in meshes):
        raise InputError("Its grids have different points. Export the parts as one grid.")
    return meshes


# The further formats that meshio reads well. This runs in a child process.

# The meshio module for each suffix.
FORMATS = {".xdmf": "xdmf", ".xmf": "xdmf", ".mesh": "medit", ".meshb": "medit", ".vol": "netgen", ".su2": "su2"}
FORMATS |= {".ele": "tetgen", ".node": "tetgen", ".ugrid": "ugrid", ".f3grid": "flac3d", ".avs": "avsucd"}
FORMATS |= {".xml": "dolfin", ".msh": "ansys"}
_FAMILIES = {"line": "line", "triangle": "triangle", "quad": "quadrilateral", "tetra": "tetrahedron"}
_FAMILIES |= {"hexahedron": "hexahedron", "wedge": "wedge", "pyramid": "pyramid"}
_NETGEN_NAMES = re.compile(r"^(materials|bcnames)\s+\d+ *\n((?:[ \t]*\d.*\n?)*)", re.M)
_OWN_NUMBERS = re.compile(r"\w+:(ref|index|tag|material)")  # the format's own numbering of groups


def read_meshio(path: Path) -> MeshParts:
    meshes = _loaded(path, FORMATS[path.suffix.lower()])
    if meshes[0].points.ndim != 2 or meshes[0].points.shape[1] not in (2, 3):
        raise InputError("It holds no points in two or three dimensions.")
    parts = MeshParts(np.asarray(meshes[0].points, float))
    for mesh in meshes:
        _add(parts, mesh)
    if path.suffix.lower() == ".vol":
        _add_netgen_names(parts, path)
    return parts


def _add(parts: MeshParts, mesh: Any) -> None:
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
    if own := next(filter(_OWN_NUMBERS.fullmatch, arrays), None):
        values = arrays.pop(own)
        for number in np.unique(values).astype(int).tolist():
            parts.groups.append(Group(str(number), number, chunks_with(values, number, chunks), implied=True))
    parts.groups += marked_groups(
        arrays, chunks, [name for name in mesh.point_data if not _OWN_NUMBERS.fullmatch(name)]
    )
    for name, blocks in mesh.cell_sets.items():
        members = [(index_of[i], np.asarray(blocks[i], int)) for i in index_of if blocks[i] is not None]
        if any(np.any(rows >= len(chunks[index])) for index, rows in members):
            report("This group names cells that meshio does not find, and is ignored", [name])
        else:
            parts.groups.append(Group(name, None, list(members)))
    parts.node_sets += [(name, None, np.asarray(nodes)) for name, nodes in mesh.point_sets.items()]


def _add_netgen_names(parts: MeshParts, path: Path) -> None:
    """Netgen gives one name to several numbers, and meshio keeps only the last of them."""
    dimensions = [shape(family, 1).dimension for family, _ in parts.elements]
    numbered = {group.number: group.chunks for group in parts.groups}
    for section, table in _NETGEN_NAMES.findall(path.read_text(errors="replace")):
        dimension = max(dimensions, default=0) - (section == "bcnames")
        for number, name in re.findall(r"(\d+)[ \t]+(\S.*)", table):
            chunks = [chunk for chunk in numbered.get(int(number), []) if dimensions[chunk[0]] == dimension]
            parts.groups.append(Group(name.strip(), None, chunks, implied=True))


def _loaded(path: Path, module: str) -> list[Any]:
    """A format's own reader raises where meshio.read would exit. What it prints is passed on as a warning."""
    if module == "tetgen":  # meshio would look for its first line for ever
        for part in (path.with_suffix(".node"), path.with_suffix(".ele")):
            if not part.is_file() or not re.search(rb"(?m)^[ \t]*\d", part.read_bytes()):
                raise InputError(f"{part.name} is missing or empty. TetGen's .node and .ele files belong together.")
    reader = importlib.import_module(f"meshio.{module}")
    with contextlib.redirect_stderr(io.StringIO()) as printed:
        try:
            meshes = read_grids(path) if module == "xdmf" else [reader.read(str(path))]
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


def _joined(name: str, blocks: list[Any], count: int) -> Any:
    values = np.concatenate(blocks) if blocks else np.empty(0)
    if len(values) != count:
        raise InputError(f"Its array {name} has {len(values)} values for {count} cells. Export it again.")
    return values[:, 0] if values.shape[1:] == (1,) else values
