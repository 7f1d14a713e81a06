"""XDMF files of several grids, such as a mesh and its tags from FEniCS. meshio reads one grid at a time."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.readers.ignored import FIELDS, report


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
