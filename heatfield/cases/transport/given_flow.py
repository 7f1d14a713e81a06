"""The velocity of a flow's result, for a transport case."""

from pathlib import Path
from typing import Annotated

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.schema.fields import Section, describe, quantity
from heatfield.errors import InputError
from heatfield.fvm.grid import Grid
from heatfield.inputs.functions import SPACE
from heatfield.results.fields import FLOW
from heatfield.results.opening import read_result

SLACK = 1e-9  # of the flow's length


class FlowSection(Section):
    """In place of velocity: that of a flow case's result, which is then held steady."""

    file: Path = describe("The result's folder.")
    time: Annotated[float, *quantity("s", 0)] | None = describe(
        "The time in a transient result. By default its end.", None
    )

    def on(self, grid: Grid | None) -> tuple[Grid, list[Array]]:
        """Return the grid, by default the flow's, and for each direction the velocity across the faces square to it."""
        fields = read_result(self.file.parent if self.file.is_file() else self.file).fields
        if fields is None or fields.scene.style != FLOW or fields.scene.axisymmetric:
            raise InputError(f"{self.file} must be the result of a flow case, on a plane or a 3D grid.")
        frame = fields.mesh(-1 if self.time is None else fields.index_at(self.time))
        flow_grid = Grid([np.array(faces) for faces in (frame.x, frame.y, frame.z) if len(faces) > 1])
        velocities = [
            np.reshape(frame.field_data[f"face_velocity_{SPACE[axis]}"], flow_grid.face_shape(axis))
            for axis in range(flow_grid.dimension)
        ]
        grid = grid or flow_grid
        if grid.dimension != flow_grid.dimension or _overhangs(grid, flow_grid):
            raise InputError(f"The grid must lie within the flow's, which spans {flow_grid.extent}.")
        return grid, [_remapped(velocity, normal, flow_grid, grid) for normal, velocity in enumerate(velocities)]


def _overhangs(grid: Grid, outer: Grid) -> bool:
    for faces, outer_faces in zip(grid.faces, outer.faces, strict=True):
        overhang = max(outer_faces[0] - faces[0], faces[-1] - outer_faces[-1])
        if overhang > SLACK * np.ptp(outer_faces):
            return True
    return False


def _remapped(velocities: Array, normal: int, old: Grid, new: Grid) -> Array:
    """Carry face velocities to a new grid, linearly across the faces and as means along them, which conserves mass."""
    for axis in range(old.dimension):
        source = old.faces[axis]
        target = new.faces[axis]
        if axis == normal:
            weights = np.column_stack([np.interp(target, source, unit) for unit in np.eye(len(source))])
        else:
            overlaps = np.diff(np.clip(target[:, None], source[:-1], source[1:]), axis=0)  # (new cells, old cells)
            weights = overlaps / np.diff(target)[:, None]
        velocities = np.moveaxis(np.tensordot(weights, velocities, (1, axis)), 0, axis)
    return velocities.reshape(velocities.shape[: old.dimension])
