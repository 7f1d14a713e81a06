"""Duplicate the nodes at which regions meet, so that a picture shows the jump of the heat flux there."""

from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.fields import CELL_FLUX
from heatfield.results.files.vtu import Cells


class OpenJoints:
    """Called with any frame on the mesh of `grid`, it returns that frame with a copy of each node for each region.

    A copy on a joint takes the mean heat flux of its region's adjacent cells. A frame of one region is unchanged.
    """

    def __init__(self, grid: Any) -> None:
        self._split_grid = None
        if CELL_FLUX not in grid.cell_data:
            return
        mesh = Cells.of(grid)
        regions = np.asarray(grid.cell_data["region"])
        region_count = int(regions.max()) + 1
        # An entry is one position in the connectivity. Each distinct pair of a node and a region becomes a new node.
        entry_cells = np.repeat(np.arange(grid.n_cells), np.diff(mesh.ends, prepend=0))
        entry_keys = mesh.connectivity.astype(np.int64) * region_count + regions[entry_cells]
        keys, connectivity = np.unique(entry_keys, return_inverse=True)
        self._source_nodes = keys // region_count
        is_duplicated = np.bincount(self._source_nodes)[self._source_nodes] > 1
        is_joint_entry = is_duplicated[connectivity]
        self._joint_cells = entry_cells[is_joint_entry]
        self._joint_nodes, self._node_of_entry = np.unique(connectivity[is_joint_entry], return_inverse=True)
        points = mesh.points[self._source_nodes]
        self._split_grid = Cells(
            points=points, connectivity=connectivity, ends=mesh.ends, types=mesh.types, data={"region": regions}
        ).grid()

    def __call__(self, frame: Any) -> Any:
        if self._split_grid is None:
            return frame
        split_frame = self._split_grid.copy(deep=False)
        arrays = {name: np.asarray(values)[self._source_nodes] for name, values in frame.point_data.items()}
        cell_fluxes = np.asarray(frame.cell_data[CELL_FLUX])[self._joint_cells]
        arrays["heat_flux"][self._joint_nodes] = self._means_by_node(cell_fluxes)
        split_frame.point_data.update(arrays)
        return split_frame

    def _means_by_node(self, rows: Array) -> Array:
        sums = np.column_stack([np.bincount(self._node_of_entry, column) for column in rows.T])
        return sums / np.bincount(self._node_of_entry)[:, None]
