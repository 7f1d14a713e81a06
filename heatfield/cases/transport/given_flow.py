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
    time: Annotated[float, *quantity("s", 0)] | None = describe("Of a transient result. By default its end.", None)

    def on(self, grid: Grid | None) -> tuple[Grid, list[Array]]:
        """The grid, by default the flow's own, and the velocity across each of its faces."""
        fields = read_result(self.file.parent if self.file.is_file() else self.file).fields
        if fields is None or fields.scene.style != FLOW or fields.scene.axisymmetric:
            raise InputError(f"{self.file} must be the result of a flow case, on a plane or a 3D grid.")
        frame = fields.mesh(-1 if self.time is None else fields.index_at(self.time))
        own = Grid([np.array(faces) for faces in (frame.x, frame.y, frame.z) if len(faces) > 1])
        given = [
            np.reshape(frame.field_data[f"face_velocity_{SPACE[i]}"], own.face_shape(i)) for i in range(own.dimension)
        ]
        grid = grid or own
        pairs = zip(grid.faces, own.faces, strict=True)
        if grid.dimension != own.dimension or any(
            max(b[0] - a[0], a[-1] - b[-1]) > SLACK * np.ptp(b) for a, b in pairs
        ):
            raise InputError(f"The grid must lie within the flow's, which spans {own.extent}.")
        return grid, [_remapped(each, normal, own, grid) for normal, each in enumerate(given)]


def _remapped(velocities: Array, normal: int, old: Grid, new: Grid) -> Array:
    """Linear across the faces and averaged along them, so that every new cell still conserves mass."""
    for axis in range(old.dimension):
        source, target = old.faces[axis], new.faces[axis]
        if axis == normal:
            weights = np.column_stack([np.interp(target, source, unit) for unit in np.eye(len(source))])
        else:
            weights = np.diff(np.clip(target[:, None], source[:-1], source[1:]), axis=0) / np.diff(target)[:, None]
        velocities = np.moveaxis(np.tensordot(weights, velocities, (1, axis)), 0, axis)
    return velocities.reshape(velocities.shape[: old.dimension])
