"""Encode the frames of one mesh as VTK's .vtu files.

VTK's own writer would compress the mesh again for every frame, and takes half a second to load.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array

BLOCK_SIZE = 2**20  # bytes that are compressed together
_VTK_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}  # by NumPy's kind


@dataclass(frozen=True, kw_only=True)
class Cells:
    """A mesh in the layout of VTK's unstructured grids."""

    points: Array  # (nodes, 3)
    connectivity: Array  # the nodes of all cells, one cell after the other
    ends: Array  # (cells,), where each cell's nodes end in `connectivity`
    types: Array  # (cells,), VTK's cell types
    data: Mapping[str, Array]  # arrays with a row for each cell

    @classmethod
    def of(cls, grid: Any) -> "Cells":
        ends = grid.GetCells().GetOffsetsArray()
        return cls(
            points=np.asarray(grid.points),
            connectivity=grid.cell_connectivity,
            ends=np.asarray(ends)[1:],
            types=grid.celltypes,
            data=dict(grid.cell_data),
        )

    def grid(self) -> Any:
        import pyvista

        counts = np.diff(self.ends, prepend=0)
        counted_nodes = np.insert(self.connectivity.astype(np.int64), self.ends - counts, counts)
        grid = pyvista.UnstructuredGrid(counted_nodes, self.types, self.points)
        grid.cell_data.update(self.data)
        return grid


class Encoder:
    """Compresses a mesh once. Called with a frame's arrays, it returns the content of that frame's file."""

    def __init__(self, cells: Cells) -> None:
        self._piece = f'<Piece NumberOfPoints="{len(cells.points)}" NumberOfCells="{len(cells.types)}">'
        tables = {"connectivity": cells.connectivity.astype(np.int32), "offsets": cells.ends.astype(np.int32)}
        groups = {"CellData": cells.data, "Points": {"Points": cells.points}, "Cells": tables | {"types": cells.types}}
        self._mesh_groups = {tag: _encoded(arrays, level=1) for tag, arrays in groups.items()}

    def __call__(self, point_data: Mapping[str, Array], cell_data: Mapping[str, Array] | None = None) -> bytes:
        # A field's digits hardly compress, so they are only wrapped as zlib's blocks.
        groups = {"PointData": _encoded(point_data, level=0), **self._mesh_groups}
        groups["CellData"] = groups["CellData"] + _encoded(cell_data or {}, level=0)
        lines = []
        blobs: list[bytes] = []
        for tag, arrays in groups.items():
            lines.append(f'<{tag} Scalars="{next(iter(point_data))}">' if tag == "PointData" else f"<{tag}>")
            for attributes, blob in arrays:
                lines.append(f'<DataArray {attributes} format="appended" offset="{sum(map(len, blobs))}"/>')
                blobs.append(blob)
            lines.append(f"</{tag}>")
        head = [
            '<?xml version="1.0"?>',
            '<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" header_type="UInt32" '
            'compressor="vtkZLibDataCompressor">',
            "<UnstructuredGrid>",
            self._piece,
            *lines,
            "</Piece>",
            "</UnstructuredGrid>",
            '<AppendedData encoding="raw">\n_',
        ]
        return b"".join(["\n".join(head).encode(), *blobs, b"\n</AppendedData>\n</VTKFile>\n"])


def _encoded(arrays: Mapping[str, Array], level: int) -> list[tuple[str, bytes]]:
    """Return the XML attributes and the binary data of each array, at zlib's compression `level`."""
    encoded = []
    for name, array in arrays.items():
        raw = np.asarray(array, array.dtype.newbyteorder("<")).tobytes()
        blocks = [zlib.compress(raw[first : first + BLOCK_SIZE], level) for first in range(0, len(raw), BLOCK_SIZE)]
        header = np.array([len(blocks), BLOCK_SIZE, len(raw) % BLOCK_SIZE, *map(len, blocks)], "<u4").tobytes()
        attributes = f'type="{_VTK_TYPES[array.dtype.kind]}{8 * array.dtype.itemsize}" Name="{name}"'
        if array.ndim > 1:
            attributes += f' NumberOfComponents="{array.shape[1]}"'
        encoded.append((attributes, b"".join([header, *blocks])))
    return encoded
