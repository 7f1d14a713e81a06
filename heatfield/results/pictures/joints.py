"""Part the regions of a frame where they meet, so that each shows its own heat flux there."""

from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.fields import CELL_FLUX
from heatfield.results.files.vtu import Cells


class OpenJoints:
    """Call it with any frame on the mesh of `grid`. A frame of one region comes back as it is."""

    def __init__(self, grid: Any) -> None:
        self._bare = None
        if CELL_FLUX not in grid.cell_data:
            return
        mesh, regions = Cells.of(grid), np.asarray(grid.cell_data["region"])
        cells, count = np.repeat(np.arange(grid.n_cells), np.diff(mesh.ends, prepend=0)), int(regions.max()) + 1
        pairs, connectivity = np.unique(
            mesh.connectivity.astype(np.int64) * count + regions[cells], return_inverse=True
        )
        self._sources = pairs // count
        on_joint = (np.bincount(self._sources)[self._sources] > 1)[connectivity]
        self._cells = cells[on_joint]
        self._nodes, self._slots = np.unique(connectivity[on_joint], return_inverse=True)
        points = mesh.points[self._sources]
        self._bare = Cells(
            points=points, connectivity=connectivity, ends=mesh.ends, types=mesh.types, data={"region": regions}
        ).grid()

    def __call__(self, frame: Any) -> Any:
        if self._bare is None:
            return frame
        parted = self._bare.copy(deep=False)
        arrays = {name: np.asarray(values)[self._sources] for name, values in frame.point_data.items()}
        arrays["heat_flux"][self._nodes] = self._means(np.asarray(frame.cell_data[CELL_FLUX])[self._cells])
        parted.point_data.update(arrays)
        return parted

    def _means(self, rows: Array) -> Array:
        sums = np.column_stack([np.bincount(self._slots, column) for column in rows.T])
        return sums / np.bincount(self._slots)[:, None]
