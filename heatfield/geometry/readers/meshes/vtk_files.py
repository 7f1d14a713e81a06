"""Read VTK grids. Groups come from cell arrays of integers. This runs in a child process."""

from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.readers.ignored import LEFT_OUT, report
from heatfield.geometry.readers.meshes.marks import marked_groups
from heatfield.geometry.shapes import VTK_TYPES
from heatfield.geometry.splitting import PATTERNS, WHOLE, rejoined

# The family and the columns of its nodes, by cell type and number of nodes.
_LAYOUTS = {
    (cell_type, node_count): (family, list(range(node_count)))
    for family, types in VTK_TYPES.items()
    for node_count, cell_type in types.items()
}
_LAYOUTS |= {
    (8, 4): ("quadrilateral", [0, 1, 3, 2]),  # a pixel
    (11, 8): ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),  # a voxel
    (7, 3): _LAYOUTS[5, 3],  # a polygon that is a triangle
    (7, 4): _LAYOUTS[9, 4],  # a polygon that is a quadrilateral
    (4, 2): _LAYOUTS[3, 2],  # a polyline that is a line
    (14, 13): _LAYOUTS[14, 5],  # gmsh marks quadratic pyramids as linear
    (14, 14): _LAYOUTS[14, 5],
}
_POINT_TYPES = (0, 1, 2)
_POLYLINE = 4


def read_vtk(path: Path) -> MeshParts:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    grid = _read_grid(path)
    cell_types = np.fromiter(map(grid.GetCellType, range(grid.GetNumberOfCells())), int)
    starts = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    connectivity = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    node_counts = np.diff(starts)
    parts = MeshParts(vtk_to_numpy(grid.GetPoints().GetData()).astype(float))
    arrays = _numeric_arrays(grid.GetCellData())
    if any(len(values) != len(cell_types) for values in arrays.values()):
        raise InputError("One of its cell arrays does not have a value for each cell. Export it again.")
    # heatfield's own frames split some cells into pieces, and record the pattern by which to rejoin them.
    patterns = arrays.get(PATTERNS, np.full(len(cell_types), WHOLE))
    kinds = np.unique(np.column_stack([cell_types, node_counts, patterns]), axis=0)
    chunks = {}  # the positions of each chunk's cells among all the cells
    for cell_type, node_count, pattern in kinds.tolist():
        if (cell_type, node_count) in _LAYOUTS:
            family, columns = _LAYOUTS[cell_type, node_count]
            cells = np.flatnonzero((cell_types == cell_type) & (node_counts == node_count) & (patterns == pattern))
            nodes = connectivity[starts[cells, None] + columns]
            if pattern != WHOLE:
                block = rejoined(nodes, pattern)
                family = block.shape.family
                nodes = block.nodes
                pieces_per_cell = len(cells) // len(block)
                cells = cells[::pieces_per_cell]
            chunks[parts.add(family, nodes)] = cells
        elif cell_type == _POLYLINE:
            report(LEFT_OUT, ["polyline"])
        elif cell_type not in _POINT_TYPES:
            raise InputError(
                f"VTK cells of type {cell_type} with {node_count} nodes are not supported. "
                "Export linear or quadratic elements."
            )
    names = _array_names(grid.GetPointData()) + _array_names(grid.GetCellData())
    other_fields = [name for name in names if name not in arrays]
    arrays.pop(PATTERNS, None)
    parts.groups += marked_groups(arrays, chunks, other_fields)
    return parts


def _array_names(data: Any) -> list[str]:
    return [str(data.GetArrayName(index)) for index in range(data.GetNumberOfArrays())]


def _numeric_arrays(data: Any) -> dict[str, Array]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = {}
    for index in range(data.GetNumberOfArrays()):
        array = data.GetArray(index)  # None for an array of strings
        if array:
            arrays[array.GetName()] = vtk_to_numpy(array)
    return arrays


def _read_grid(path: Path) -> Any:
    """Return the file as an unstructured grid, with all its arrays."""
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
    # Some errors are only printed, not sent to the reader's observers.
    previous_window = vtkOutputWindow.GetInstance()
    errors = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(errors)
    try:
        reader.SetFileName(str(path))
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(previous_window)
    grid = reader.GetOutput()
    if errors.GetOutput() or grid is None or not grid.GetNumberOfCells() or not grid.GetNumberOfPoints():
        raise InputError("It is not a whole VTK grid. Export it again, as an unstructured grid.")
    if grid.IsA("vtkUnstructuredGrid"):
        return grid
    converter = vtkAppendFilter()
    converter.AddInputData(grid)
    converter.Update()
    return converter.GetOutput()
