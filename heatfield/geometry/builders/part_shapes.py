"""The shapes of a part in gmsh: drawn or read from its file, and put in the place of each copy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.builders.solids import Part
from heatfield.geometry.meshing import Entity
from heatfield.geometry.readers.cad.files import require_whole
from heatfield.geometry.readers.cad.solids import body_names, kept_bodies, marks_of, open_bodies


@dataclass(frozen=True)
class Stock:
    """The bodies that are kept from a part's file, saved as a BREP `file` in millimetres from which copies are made.

    `names` lists the names of each body. `marks` (bodies, 4) holds the centre and the size that identify it.
    """

    file: Path
    names: list[list[str]]
    marks: Array


def stock_of(gmsh: Any, part: Part, healing: float, file: Path) -> Stock:
    """Read a part's file, and save the bodies that are kept to `file`.

    gmsh's model must be empty, because loose faces are sewn a whole model at a time. It is left empty.
    """
    path = Path(str(part.file))
    occ = gmsh.model.occ
    require_whole(path)
    bodies, labels = open_bodies(gmsh, healing, path)
    if bodies[0][0] != 3:
        raise InputError(f"{path.name} holds no solid.")
    names = body_names(labels)
    kept = kept_bodies(names, part.without, path)
    left_out = set(range(len(bodies))) - set(kept)
    occ.remove([bodies[index] for index in sorted(left_out)], recursive=True)
    occ.synchronize()
    stock = Stock(file, [names[index] for index in kept], marks_of(occ, [bodies[index] for index in kept]))
    gmsh.write(str(file))
    gmsh.clear()
    return stock


def add_copies(occ: Any, part: Part, scale: float, stock: Stock | None) -> list[list[Entity]]:
    """Add every copy of a part to the model, and return the bodies of each. `scale` is the model's unit, in metres."""
    copies = []
    for placement in part.placements:
        bodies = _read(occ, stock) if stock else [_drawn(occ, part, scale)]
        linear = placement[:3, :3]
        if np.linalg.det(linear) < 0:
            occ.mirror(bodies, 1, 0, 0, 0)
            linear = linear * [-1, 1, 1]
        axis = Rotation.from_matrix(linear).as_rotvec()
        angle = np.linalg.norm(axis)
        if angle:
            occ.rotate(bodies, 0, 0, 0, *axis, angle)
        if placement[:3, 3].any():
            occ.translate(bodies, *placement[:3, 3] / scale)
        copies.append(bodies)
    return copies


def _read(occ: Any, stock: Stock) -> list[Entity]:
    """Import the bodies in the order of their names. BREP keeps no names, so they are matched by centre and size."""
    bodies = occ.importShapes(str(stock.file))
    if len(bodies) != len(stock.names):
        raise InputError("The bodies of a file could not be told apart.")
    _, order = linear_sum_assignment(cdist(stock.marks, marks_of(occ, bodies)))
    return [bodies[index] for index in order]


def _drawn(occ: Any, part: Part, scale: float) -> Entity:
    """Add the primitive or the polygon that describes a part, before its placement."""
    points = part.points_in_space / scale
    radius = (part.radius or 0.0) / scale
    low = points.min(axis=0)
    sides = np.ptp(points, axis=0)
    if part.cylinder is not None:
        return 3, occ.addCylinder(*points[0], *(points[1] - points[0]), radius)
    if part.sphere is not None:
        if part.dimension == 3:
            return 3, occ.addSphere(*low, radius)
        return 2, occ.addDisk(*low, radius, radius)
    if part.box is not None and sides.all():
        return 3, occ.addBox(*low, *sides)
    if part.box is not None and np.count_nonzero(sides) == 1:
        return 1, occ.addLine(occ.addPoint(*low), occ.addPoint(*(low + sides)))
    if part.box is not None:
        first, second = np.diag(sides)[sides > 0]
        return _face(occ, np.array([low, low + first, low + first + second, low + second]))
    face = _face(occ, points)
    if part.extrude:
        swept = occ.extrude([face], 0, 0, part.extrude / scale)
    elif part.revolve:
        swept = occ.revolve([face], 0, 0, 0, 0, 1, 0, np.radians(part.revolve))
        occ.remove([face], recursive=True)  # after a full turn it bounds nothing
    else:
        return face
    return next((3, tag) for dimension, tag in swept if dimension == 3)


def _face(occ: Any, points: Array) -> Entity:
    corners = [occ.addPoint(*point) for point in points]
    lines = [occ.addLine(corners[index - 1], corners[index]) for index in range(len(corners))]
    return 2, occ.addPlaneSurface([occ.addCurveLoop(lines)])
