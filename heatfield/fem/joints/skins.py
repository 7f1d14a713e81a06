"""Shell walls that stand on a skin. Their edges share nodes with the skin and with the solid under it alike."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.fem.joints import resistances
from heatfield.fem.joints.bodies import Bodies
from heatfield.geometry.clipping import matches
from heatfield.geometry.joints.shell_faces import edges_of
from heatfield.geometry.normals import face_normals
from heatfield.geometry.shapes import MOST_FACES


@dataclass(frozen=True)
class Footings:
    """How walls reach the solids under skins. Each array has the shape (links,).

    Attributes:
        is_bypass: Whether a link would let heat pass round the way that it has to take, and so must be cut.
        skins: For a link that passes through a skin, a cell of that skin; otherwise −1.
        depths: For such a link, the depth of the solid that resists as much as the skin does at room temperature.
    """

    is_bypass: Array
    skins: Array
    depths: Array


def footings(bodies: Bodies) -> Footings:
    """Leave each such wall one way into the solid.

    Heat goes straight through a skin that conducts worse than the solid, over the area of the wall's edge. The skin's
    elements are far too wide to show that, so the wall is tied to the solid, with the skin's resistance. Any other skin
    spreads the heat first, so the wall is joined to the skin alone.
    """
    mesh = bodies.mesh
    links = bodies.links
    is_bypass = np.zeros(len(links), bool)
    skins = np.full(len(links), -1)
    depths = np.zeros(len(links))
    is_edge = mesh.is_edge(links.faces)
    feet, skin_cells = _on_skins(bodies, np.flatnonzero(is_edge & ~mesh.is_shell[links.neighbours]))
    if not len(feet):
        return Footings(is_bypass, skins, depths)
    solid_cells = links.neighbours[feet]
    of_skin = _resistivities(bodies, skin_cells, face_normals(mesh, skin_cells * MOST_FACES))
    of_solid = _resistivities(bodies, solid_cells, face_normals(mesh, links.faces[feet]))
    insulates = of_skin > of_solid
    is_bypass[feet[~insulates]] = True
    skins[feet[insulates]] = skin_cells[insulates]
    depths[feet[insulates]] = (bodies.thickness[skin_cells] * of_skin / of_solid)[insulates]

    def pair_numbers(cells: Array, others: Array) -> Array:
        low, high = np.sort(bodies.numbers[[cells, others]].astype(np.int64), axis=0)
        return np.asarray(low * len(bodies.samples) + high)

    wall_and_skin = pair_numbers(links.cells[feet[insulates]], skin_cells[insulates])
    is_bypass |= is_edge & np.isin(pair_numbers(links.cells, links.neighbours), wall_and_skin)
    return Footings(is_bypass, skins, depths)


def _on_skins(bodies: Bodies, feet: Array) -> tuple[Array, Array]:
    """Return those of these links, from an edge to a solid, that lie on a skin of another material; and its cells."""
    mesh = bodies.mesh
    links = bodies.links
    if not len(feet):
        return feet, feet
    shells = [(block.shape, block.nodes, cells) for block, cells in mesh.cell_blocks() if block.shape.thin]
    edges, ends = (np.concatenate(column) for column in zip(*edges_of(shells), strict=True))
    lines = row_labels(np.sort(ends, axis=1))
    of_skins = np.flatnonzero(bodies.solid_sides[edges // MOST_FACES] == 1)
    foot_lines = lines[matches(links.faces[feet], edges)[1]]
    rows, places = matches(foot_lines, lines[of_skins])
    skin_cells = edges[of_skins[places]] // MOST_FACES
    solids_under = bodies.beside[skin_cells].max(axis=1) // MOST_FACES
    is_between = bodies.numbers[solids_under] == bodies.numbers[links.neighbours[feet[rows]]]
    is_between &= bodies.owners[skin_cells] != bodies.owners[links.cells[feet[rows]]]
    rows, firsts = np.unique(rows[is_between], return_index=True)
    return feet[rows], skin_cells[is_between][firsts]


def _resistivities(bodies: Bodies, cells: Array, normals: Array) -> Array:
    layers = resistances.material_layers(
        bodies.mesh,
        bodies.materials,
        bodies.owners,
        cells=cells,
        depths=np.ones(len(cells)),
        positions=bodies.mesh.cell_centres[cells],
        normals=normals,
    )
    return resistances.at_room_temperature(list(layers), len(cells))
