"""VTK grids. Groups come from cell arrays of whole numbers. This runs in a child process."""

from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.readers.ignored import LEFT_OUT, report
from heatfield.geometry.readers.meshes.marks import marked_groups
from heatfield.geometry.shapes import VTK_TYPES
from heatfield.geometry.splitting import PATTERNS, WHOLE, rejoined

# By cell type and number of nodes.
_LAYOUTS = {
    (kind, width): (family, list(range(width))) for family, types in VTK_TYPES.items() for width, kind in types.items()
}
_LAYOUTS |= {(8, 4): ("quadrilateral", [0, 1, 3, 2]), (11, 8): ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6])}  # pixel, voxel
_LAYOUTS |= {(7, 3): _LAYOUTS[5, 3], (7, 4): _LAYOUTS[9, 4], (4, 2): _LAYOUTS[3, 2]}  # polygons, a polyline
_LAYOUTS |= dict.fromkeys([(14, 13), (14, 14)], _LAYOUTS[14, 5])  # gmsh marks quadratic pyramids as linear
_POINTS, _POLYLINE = (0, 1, 2), 4


def read_vtk(path: Path) -> MeshParts:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    grid = _grid(path)
    kinds = np.fromiter(map(grid.GetCellType, range(grid.GetNumberOfCells())), int)
    starts = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    nodes, widths = vtk_to_numpy(grid.GetCells().GetConnectivityArray()), np.diff(starts)
    parts, chunks = MeshParts(vtk_to_numpy(grid.GetPoints().GetData()).astype(float)), {}
    data, at_points = grid.GetCellData(), grid.GetPointData()
    arrays = {a.GetName(): vtk_to_numpy(a) for i in range(data.GetNumberOfArrays()) if (a := data.GetArray(i))}
    if any(len(values) != len(kinds) for values in arrays.values()):
        raise InputError("One of its cell arrays does not have a value for each cell. Export it again.")
    patterns = arrays.get(PATTERNS, np.full(len(kinds), WHOLE))  # in a frame of our own
    for kind, width, pattern in np.unique(np.column_stack([kinds, widths, patterns]), axis=0).tolist():
        if (kind, width) in _LAYOUTS:
            family, columns = _LAYOUTS[kind, width]
            cells = np.flatnonzero((kinds == kind) & (widths == width) & (patterns == pattern))
            table = nodes[starts[cells, None] + columns]
            if pattern != WHOLE:
                whole = rejoined(table, pattern)
                family, table, cells = whole.shape.family, whole.nodes, cells[:: len(cells) // len(whole)]
            chunks[parts.add(family, table)] = cells
        elif kind == _POLYLINE:
            report(LEFT_OUT, ["polyline"])
        elif kind not in _POINTS:
            raise InputError(
                f"VTK cells of type {kind} with {width} nodes are not supported. Export linear or quadratic elements."
            )
    names = [str(each.GetArrayName(i)) for each in (at_points, data) for i in range(each.GetNumberOfArrays())]
    fields = [name for name in names if name not in arrays]
    arrays.pop(PATTERNS, None)
    parts.groups += marked_groups(arrays, chunks, fields)
    return parts


def _grid(path: Path) -> Any:
    """The file as an unstructured grid, with all its arrays."""
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkFiltersCore import vtkAppendFilter
    from vtkmodules.vtkIOLegacy import vtkDataSetReader
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader: Any
    if path.suffix.lower() == ".vtu":
        reader = vtkXMLUnstructuredGridReader()
    else:
        reader = vtkDataSetReader()
        for kind in ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "TCoords", "Fields"):
            getattr(reader, f"ReadAll{kind}On")()  # or it keeps only the first of each kind
    # Some faults are only printed, not sent to the reader's observers.
    usual, faults = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(faults)
    try:
        reader.SetFileName(str(path))
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(usual)
    grid = reader.GetOutput()
    if faults.GetOutput() or grid is None or not grid.GetNumberOfCells() or not grid.GetNumberOfPoints():
        raise InputError("It is not a whole VTK grid. Export it again, as an unstructured grid.")
    if grid.IsA("vtkUnstructuredGrid"):
        return grid
    converter = vtkAppendFilter()
    converter.AddInputData(grid)
    converter.Update()
    return converter.GetOutput()
