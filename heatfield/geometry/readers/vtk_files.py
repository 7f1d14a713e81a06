"""VTK unstructured grids. Groups come from cell arrays of whole numbers."""

from pathlib import Path

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.shapes import VTK_TYPES

MOST_GROUPS = 200  # an array with more distinct values is a numbering, not a grouping
_USUAL_NAMES = ("gmsh:physical", "cellentityids", "region", "material", "materialid", "materialids", "cell_tags")
_LAYOUTS = {kind: (family, list(range(width))) for family, types in VTK_TYPES.items() for width, kind in types.items()}
_LAYOUTS |= {8: ("quadrilateral", [0, 1, 3, 2]), 11: ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6])}  # pixel, voxel
_POINTS_AND_LINES = (0, 1, 2, 4)


def read_vtk(path: Path) -> Mesh:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader() if path.suffix.lower() == ".vtu" else vtkUnstructuredGridReader()
    faults = []
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda *_: faults.append(True))
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    if faults or not grid.GetNumberOfCells():
        raise InputError("It is not a whole VTK unstructured grid.")
    kinds = np.fromiter(map(grid.GetCellType, range(grid.GetNumberOfCells())), int)
    starts, nodes = (
        vtk_to_numpy(grid.GetCells().GetOffsetsArray()),
        vtk_to_numpy(grid.GetCells().GetConnectivityArray()),
    )
    parts, chunks = MeshParts(vtk_to_numpy(grid.GetPoints().GetData()).astype(float)), {}
    for kind in np.setdiff1d(kinds, _POINTS_AND_LINES):
        if kind not in _LAYOUTS:
            raise InputError(f"VTK cells of type {kind} are not supported. Export linear or quadratic elements.")
        family, columns = _LAYOUTS[kind]
        cells = np.flatnonzero(kinds == kind)
        chunks[parts.add(family, nodes[starts[cells, None] + columns])] = cells

    data = grid.GetCellData()
    arrays = {a.GetName(): vtk_to_numpy(a) for i in range(data.GetNumberOfArrays()) if (a := data.GetArray(i))}
    marks = {
        name: a for name, a in arrays.items() if a.ndim == 1 and np.all(a % 1 == 0) and len(np.unique(a)) <= MOST_GROUPS
    }
    for rank, name in enumerate(sorted(marks, key=lambda name: name.lower() not in _USUAL_NAMES)):
        for value in np.unique(marks[name]).astype(int).tolist():
            members = [(index, np.flatnonzero(marks[name][cells] == value)) for index, cells in chunks.items()]
            parts.groups.append(Group(f"{name}_{value}", None if rank else value, list(members)))
    return parts.build()
