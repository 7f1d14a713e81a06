"""Measure a duct from its wall: where it begins, how far along it each node lies, and its cross-section."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from heatfield.arrays import Array, row_labels
from heatfield.errors import InputError
from heatfield.geometry.clipping import matches
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.geometry.surfaces.seams import face_edges

STRAIGHT = 0.02  # the largest cosine between the axis and any normal of a straight duct


@dataclass(frozen=True, eq=False)
class Passage:
    """The measurements of a duct. The two areas are zero if the wall does not go all round.

    Attributes:
        progress: How far along the duct each node of the mesh lies, (nodes,), from 0 at the inlet to 1 at the outlet.
        inlet: The centre of the inlet, (3,).
        area: The flow area of the inlet.
        outlet_area: The flow area of the outlet.
        perimeter: The wetted perimeter of the inlet.
        sections: The flow area of each parallel branch at the inlet. In 2D, each counts as 1.
        length: The length of the shortest path from inlet to outlet, as a mean over the walls.
    """

    progress: Array
    inlet: Array
    area: float
    outlet_area: float
    perimeter: float
    sections: list[float]
    length: float


def find_passage(exterior: Exterior, faces: Array, inlet: Array | None, direction: Array | None) -> Passage:
    """Measure the duct that has these faces as its wall.

    Each connected wall is a parallel branch, or one wall of an annulus or a slot. It begins at the open end that is
    nearest to `inlet`, or first along `direction`. With neither, the direction is the coordinate axis along which its
    ends lie furthest apart.
    """
    mesh = exterior.mesh
    faces = faces[~mesh.is_edge(faces)]
    rim_faces, rim, bridges = _rim(exterior, faces)
    graph = _distance_graph(mesh, faces, bridges)
    # Each edge of the rim belongs to one connected wall, and to one loop, which is an open end of that wall.
    walls = components(len(mesh.points), graph.row, graph.col)[rim[:, 0]]
    loops = components(len(mesh.points), *rim.T)[rim[:, 0]]
    midpoints = mesh.points[rim].mean(axis=1)
    normals = face_normals(mesh, faces)

    is_inlet = np.zeros(len(rim), bool)
    is_outlet = np.zeros(len(rim), bool)
    progress = np.zeros(len(mesh.points))
    goes_all_round = True
    lengths = []
    for wall in np.unique(walls):
        wall_loops = np.unique(loops[walls == wall])
        if len(wall_loops) > 1:
            centres = np.array([midpoints[loops == loop].mean(axis=0) for loop in wall_loops])
            first_loop, last_loop = _first_and_last_end(mesh, centres, inlet, direction)
            is_first = loops == wall_loops[first_loop]
            is_last = loops == wall_loops[last_loop]
        elif direction is not None:
            goes_all_round = False
            is_first, is_last = _ends_of_groove(mesh.points[rim] @ direction, walls == wall)
        else:
            raise InputError("The duct's wall does not have two separate ends. Give its direction, diameter and area.")
        is_inlet |= is_first
        is_outlet |= is_last

        from_inlet = dijkstra(graph, directed=False, indices=np.unique(rim[is_first]), min_only=True)
        from_outlet = dijkstra(graph, directed=False, indices=np.unique(rim[is_last]), min_only=True)
        is_on_wall = np.isfinite(from_inlet)
        if direction is not None and len(wall_loops) == 1:
            axis = direction
        elif direction is None and mesh.dimension == 3:
            axis = np.linalg.eigh(normals.T @ normals)[1][:, 0]  # the direction most nearly perpendicular to all
        else:
            axis = midpoints[is_last].mean(axis=0) - midpoints[is_first].mean(axis=0)
        axis_length = np.linalg.norm(axis)
        start = np.mean(midpoints[is_first] @ axis)
        end = np.mean(midpoints[is_last] @ axis)
        is_straight = np.abs(normals @ axis).max() < STRAIGHT * axis_length
        if is_straight and abs(end - start) > 1e-6 * mesh.size * axis_length:
            # The axis is the better measure, because a path along the mesh's edges zigzags.
            progress[is_on_wall] = ((mesh.points[is_on_wall] @ axis - start) / (end - start)).clip(0, 1)
            lengths.append(abs(end - start) / axis_length)
        else:
            progress[is_on_wall] = from_inlet[is_on_wall] / (from_inlet + from_outlet)[is_on_wall]
            lengths.append(from_inlet[rim[is_last]].mean())

    area, perimeter, sections = _cross_section(mesh, rim_faces[is_inlet], rim[is_inlet], loops[is_inlet])
    outlet_area, _, _ = _cross_section(mesh, rim_faces[is_outlet], rim[is_outlet], loops[is_outlet])
    return Passage(
        progress=progress,
        inlet=midpoints[is_inlet].mean(axis=0),
        area=area if goes_all_round else 0.0,
        outlet_area=outlet_area if goes_all_round else 0.0,
        perimeter=perimeter,
        sections=sections,
        length=float(np.mean(lengths)),
    )


def _rim(exterior: Exterior, faces: Array) -> tuple[Array, Array, Array]:
    """Return the edges at which the wall ends, as their faces, (edges,), and their nodes, (edges, 2).

    The wall does not end at a joint. The third result has the pairs of nodes, (pairs, 2), that bridge joints.
    """
    seams = exterior.seams
    owners, ends = face_edges(exterior.mesh, faces)
    labels = row_labels(np.sort(ends, axis=1))
    crosses_joint = (seams.across >= 0) & np.isin(seams.faces, faces) & np.isin(seams.beyond, faces)
    bridges = np.column_stack([seams.ends[crosses_joint, 0], seams.across[crosses_joint]])
    is_rim = (np.bincount(labels)[labels] == 1) & ~np.isin(ends, seams.ends[crosses_joint]).all(axis=1)
    if not is_rim.any():
        raise InputError(
            "A duct needs open ends, but these faces are closed. "
            "Select only the wall of the passage, along its length. "
            "For the bore of a shell, give near a point on its axis."
        )
    return owners[is_rim], ends[is_rim], bridges


def _first_and_last_end(mesh: Mesh, centres: Array, inlet: Array | None, direction: Array | None) -> tuple[int, int]:
    """Return which of the open ends with these centres, (ends, 3), is the inlet, and which the outlet."""
    if inlet is not None:
        positions = np.linalg.norm(centres - inlet, axis=1)
    elif direction is not None:
        positions = centres @ direction
    else:
        positions = centres[:, np.ptp(centres, axis=0).argmax()]
    if np.ptp(positions) < 1e-6 * mesh.size:
        raise InputError("Both ends of the duct are equally far along. Give inlet, a point near the first.")
    return int(positions.argmin()), int(positions.argmax())


def _ends_of_groove(positions: Array, is_on_wall: Array) -> tuple[Array, Array]:
    """Return masks of the edges at the inlet and at the outlet of a groove or a strip, whose rim also runs along it.

    `positions`, (edges, 2), tells how far along the duct's direction the nodes of the rim lie.
    """
    low = positions[is_on_wall].min()
    high = positions[is_on_wall].max()
    tolerance = 1e-3 * (high - low)
    is_first = (np.abs(positions - low).max(axis=1) < tolerance) & is_on_wall
    is_last = (np.abs(positions - high).max(axis=1) < tolerance) & is_on_wall
    if not is_first.any() or not is_last.any():
        raise InputError("The duct's wall has no end that is square to its direction.")
    return is_first, is_last


def _distance_graph(mesh: Mesh, faces: Array, bridges: Array) -> coo_array:
    """Return the graph, (nodes, nodes), of the distances between any two nodes of one face, and across joints."""
    links = []
    for block, _ in mesh.face_blocks(faces):
        local_pairs = np.transpose(np.triu_indices(block.nodes.shape[1], 1))
        links.append(block.nodes[:, local_pairs].reshape(-1, 2))
    pairs = np.unique(np.sort(np.vstack([*links, bridges]), axis=1), axis=0)
    lengths = np.linalg.norm(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]], axis=1)
    lengths = np.maximum(lengths, 1e-12 * mesh.size)  # a length of zero would count as no link
    return coo_array((lengths, tuple(pairs.T)), shape=(len(mesh.points),) * 2)


def _rim_points(mesh: Mesh, faces: Array, edges: Array) -> Array:
    """Return the start, the middle and the end of each edge, (3, edges, 3). The middle lies on the curved face."""
    # An edge is identified by its face and its first node.
    all_keys = []
    all_middles = []
    for block, numbers in mesh.face_blocks(np.unique(faces)):
        reference = (block.shape.corners + np.roll(block.shape.corners, 2 - mesh.dimension, axis=0)) / 2
        all_keys.append(np.column_stack([np.repeat(numbers, len(reference)), block.corners.ravel()]))
        all_middles.append((block.shape.values(reference) @ mesh.points[block.nodes]).reshape(-1, 3))
    labels = row_labels(np.concatenate([np.column_stack([faces, edges[:, 0]]), *all_keys]))
    _, rows = matches(labels[: len(faces)], labels[len(faces) :])
    return np.array([mesh.points[edges[:, 0]], np.concatenate(all_middles)[rows], mesh.points[edges[:, 1]]])


def _cross_section(mesh: Mesh, faces: Array, edges: Array, loops: Array) -> tuple[float, float, list[float]]:
    """Return the area within a rim, its perimeter, and the area of each separate opening."""
    start, middle, end = _rim_points(mesh, faces, edges)
    normals = face_normals(mesh, faces)
    if mesh.dimension == 2:
        return _revolved_cross_section(start, normals) if mesh.axisymmetric else _plane_cross_section(start, normals)
    # Each edge is a parabola through its middle node, whose segment has 4/3 of the triangle's area (Archimedes).
    areas = []
    for loop in np.unique(loops):
        rows = loops == loop
        centre = (start + end)[rows].mean(axis=0) / 2
        vector_areas = np.cross(start[rows] - centre, end[rows] - centre) / 2
        vector_areas += np.cross(middle[rows] - start[rows], end[rows] - middle[rows]) * 2 / 3
        axial = np.cross(end[rows] - start[rows], normals[rows])  # along the duct or against it, as the edge runs
        areas.append(float(np.sum(vector_areas * axial / np.linalg.norm(axial, axis=1, keepdims=True))))
    chords = np.linalg.norm(end - start, axis=1)
    two_chords = np.linalg.norm(middle - start, axis=1) + np.linalg.norm(end - middle, axis=1)
    perimeter = float(np.sum(chords + (two_chords - chords) * 4 / 3))  # Huygens's approximation of an arc's length
    openings = [area for area in areas if area > 0]
    return max(sum(areas), 0.0), perimeter, openings or [1.0]


def _plane_cross_section(points: Array, normals: Array) -> tuple[float, float, list[float]]:
    """Return the `_cross_section` of slots, per unit of depth, from the points at which their walls end."""
    walls_face_each_other = np.linalg.norm(normals.sum(axis=0)) < 0.5
    width = abs(float(np.sum((points - points.mean(axis=0)) * normals))) if walls_face_each_other else 0.0
    slot_count = max(len(points) // 2, 1)
    return width, float(len(points)), [1.0] * slot_count


def _revolved_cross_section(points: Array, normals: Array) -> tuple[float, float, list[float]]:
    """Return the `_cross_section` of a duct in a body of revolution, from the points at which its walls end."""
    radii = points[:, 0]
    if abs(normals[0, 0]) > 0.5:  # axial flow, in a pipe or an annulus
        area = -np.pi * radii**2 @ np.sign(normals[:, 0])
    else:  # radial flow, between discs
        area = -2 * np.pi * radii @ ((points - points.mean(axis=0)) * normals).sum(axis=1)
    return max(float(area), 0.0), float(2 * np.pi * radii.sum()), [1.0]
