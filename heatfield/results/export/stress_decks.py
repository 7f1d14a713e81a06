"""Nodal temperatures as input for a stress analysis in CalculiX or Abaqus."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, warn
from heatfield.geometry.locate import locate
from heatfield.geometry.quality import describe_point
from heatfield.geometry.readers.decks.abaqus import read_keywords
from heatfield.results.export.frame_meshes import frame_mesh, oriented_blocks
from heatfield.results.fields import Fields

FURTHEST = 0.01  # of the body's size, that a node may lie outside it, as on a curve that was meshed differently
# The nodes of a linear and of a quadratic element. Neither program has mid-face nodes; the rest are in our order.
_WIDTHS = {"triangle": (3, 6), "quadrilateral": (4, 8), "tetrahedron": (4, 10), "hexahedron": (8, 20), "wedge": (6, 15)}


def deck_lines(fields: Fields, frames: list[int], metres: float) -> Iterator[str]:
    """Yield a deck: the mesh, a set for each region, and a static step for each frame. `metres` is its unit."""
    grid = fields.mesh(frames[0], whole=True)
    mesh, sources = frame_mesh(grid)
    if any(block.shape.family == "line" for block in mesh.blocks):
        raise InputError("A deck cannot hold the shells of a 2D case. Give a deck of your own with --onto.")
    if any(block.shape.family not in _WIDTHS for block in mesh.blocks):
        raise InputError("CalculiX has no pyramids. Mesh the part for it, and give that deck with --onto.")
    blocks = []
    for block, cells in oriented_blocks(mesh):
        width = _WIDTHS[block.shape.family][block.shape.order - 1]
        blocks.append((block.nodes[:, :width], cells))
    used = np.unique(joined([nodes.ravel() for nodes, _ in blocks]))
    yield f"** Lengths are in units of {metres:g} m, and temperatures in degrees Celsius."
    yield "*NODE, NSET=NALL"
    for number, point in zip(used + 1, mesh.points[used, : mesh.dimension] / metres, strict=True):
        yield f"{number}, " + ", ".join(f"{value:.12g}" for value in point)
    prefix_in_2d = "CAX" if fields.scene.axisymmetric else "CPE"
    prefix = "C3D" if mesh.dimension == 3 else prefix_in_2d
    for nodes, cells in blocks:
        yield f"*ELEMENT, TYPE={'S' if mesh.is_shell[cells[0]] else prefix}{nodes.shape[1]}, ELSET=EALL"
        yield from (",\n".join(_rows(row)) for row in (np.column_stack([cells, nodes]) + 1).tolist())
    for index, name in enumerate(_set_names(fields.scene.regions)):
        members = np.flatnonzero(grid.cell_data["region"][sources] == index)
        if len(members):
            yield f"*ELSET, ELSET={name}"
            yield from _rows((members + 1).tolist())
    yield "** Add materials, sections, supports and *INITIAL CONDITIONS, TYPE=TEMPERATURE here."
    for frame in frames:
        yield from (f"** t = {fields.times[frame]:g} s", "*STEP", "*STATIC")
        yield from temperature_lines(used + 1, fields.mesh(frame, whole=True)["temperature"][used])
        yield from ("*NODE FILE", "U, NT", "*EL FILE", "S", "*END STEP")


def temperature_lines(nodes: Iterable[Any], temperatures: Array) -> Iterator[str]:
    yield "*TEMPERATURE"
    yield from (f"{node}, {value:.9g}" for node, value in zip(nodes, temperatures.tolist(), strict=True))


def deck_nodes(path: Path) -> tuple[list[int], Array]:
    """Return the numbers of a deck's nodes, and their coordinates, with shape (nodes, 3)."""
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    points = {}
    for keyword in read_keywords(path):
        is_placed = keyword.name == "SYSTEM" and keyword.lines
        if is_placed or keyword.name in ("INSTANCE", "NGEN", "NCOPY", "NFILL", "NMAP") or "SYSTEM" in keyword.options:
            raise InputError(f"{keyword.place}: --onto needs a flat deck, without instances, with plain *NODE lines.")
        try:
            for number, *cells in keyword.rows() if keyword.name == "NODE" else ():
                points[int(number)] = [float(cell.upper().replace("D", "E") or 0) for cell in [*cells, "", "", ""][:3]]
        except ValueError:
            raise InputError(f"{keyword.place}: a line of this *NODE block is not numbers.") from None
    if not points:
        raise InputError(f"{path.name} has no *NODE block.")
    return list(points), np.array(list(points.values()))


def interpolation(fields: Fields, points: Array) -> csr_array:
    """Return the matrix that takes a whole frame's temperatures to `points`, which have shape (points, 3)."""
    grid = fields.mesh(whole=True)
    mesh = frame_mesh(grid)[0]
    if len(mesh.points) > grid.n_points:
        raise InputError("These frames lack the base nodes of their pyramids. Run the case again.")
    located = locate(mesh, points)
    is_far = located.distances > FURTHEST * grid.length
    if is_far.any():
        raise InputError(
            f"{is_far.sum()} node(s) lie outside the body, the first at {describe_point(points[is_far][0])}. "
            "If the deck is not in metres, give its unit, as --unit mm."
        )
    is_outside = located.distances > 1e-5 * grid.length
    if is_outside.any():
        warn(
            f"{is_outside.sum()} node(s) lie up to {located.distances.max():.2g} m outside the body, "
            "and take the temperature of its surface."
        )
    if 0 < np.ptp(points, axis=0).max() < 0.01 * grid.length:
        warn("The deck spans less than a hundredth of the body. Check --unit.")
    coincident = KDTree(grid.points).query_pairs(1e-9 * grid.length, output_type="ndarray")
    if np.any(np.ptp(np.asarray(grid["temperature"])[coincident], axis=1) > 0.01):
        warn("The temperature jumps across a contact. A node that lies on it takes that of either side.")
    return located.weights


def _rows(numbers: list[int]) -> Iterator[str]:
    """Yield the numbers in lines of 16, the most that a deck allows."""
    return (", ".join(map(str, numbers[first : first + 16])) for first in range(0, len(numbers), 16))


def _set_names(regions: Iterable[str]) -> list[str]:
    """Return a name for each region's set: plain ASCII that begins with a letter, and differs by more than case."""
    names: list[str] = []
    for region in regions:
        name = re.sub(r"^(?![A-Z])", "R", re.sub(r"\W", "_", region.upper(), flags=re.ASCII))[:70]
        names.append(f"{name}_{len(names) + 1}" if name in (*names, "EALL") else name)
    return names
