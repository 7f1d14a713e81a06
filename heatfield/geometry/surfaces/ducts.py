"""Measure a duct from its wall: where it begins, how far along it each node lies, and its section."""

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

STRAIGHT = 0.02  # the cosine between the axis and any normal of a straight duct


@dataclass(frozen=True, eq=False)
class Passage:
    """`progress` runs from 0 at the inlet to 1 at the outlet, at the mesh's nodes. The rest are of the inlet.

    `outlet_area`, the `length` of the shortest way and the `sections` of the branches tell whether it is uniform. The
    areas are zero if the wall does not go all round.
    """

    progress: Array
    inlet: Array
    area: float
    outlet_area: float
    perimeter: float
    sections: list[float]
    length: float


def find_passage(exterior: Exterior, faces: Array, inlet: Array | None, direction: Array | None) -> Passage:
    """Each connected wall is a parallel branch, or one wall of an annulus or a slot.

    It begins at the open end that is nearest to `inlet`, or first along `direction`. With neither, that is along the
    axis on which its ends lie furthest apart.
    """
    mesh, seams = exterior.mesh, exterior.seams
    faces = faces[~mesh.is_edge(faces)]
    owners, ends = face_edges(mesh, faces)
    labels = row_labels(np.sort(ends, axis=1))
    # The wall goes on across a joint.
    crosses = (seams.across >= 0) & np.isin(seams.faces, faces) & np.isin(seams.beyond, faces)
    bridges = np.column_stack([seams.ends[crosses, 0], seams.across[crosses]])
    is_rim = (np.bincount(labels)[labels] == 1) & ~np.isin(ends, seams.ends[crosses]).all(axis=1)
    if not is_rim.any():
        raise InputError(
            "A duct needs open ends, but these faces are closed. Select only the wall of the passage, along its "
            "length. For the bore of a shell, give near a point on its axis."
        )
    graph, rim = _graph(mesh, faces, bridges), ends[is_rim]
    walls = components(len(mesh.points), graph.row, graph.col)[rim[:, 0]]
    loops = components(len(mesh.points), *rim.T)[rim[:, 0]]
    middles = mesh.points[rim].mean(axis=1)
    centres = {loop: middles[loops == loop].mean(axis=0) for loop in np.unique(loops).tolist()}
    is_inlet, is_outlet, progress = np.zeros(len(rim), bool), np.zeros(len(rim), bool), np.zeros(len(mesh.points))
    normals, is_closed, lengths = face_normals(mesh, faces), True, []
    for wall in np.unique(walls):
        own = np.unique(loops[walls == wall]).tolist()
        places = np.array([centres[loop] for loop in own])
        if len(own) > 1:
            way = np.eye(3)[np.ptp(places, axis=0).argmax()] if direction is None else direction
            ranks = places @ way if inlet is None else np.linalg.norm(places - inlet, axis=1)
            if np.ptp(ranks) < 1e-6 * mesh.size:
                raise InputError("Both ends of the duct are equally far along. Give inlet, a point near the first.")
            first, last = (loops == own[index] for index in (ranks.argmin(), ranks.argmax()))
        elif direction is not None:  # a groove or a strip, whose rim runs along it too
            along, is_closed = mesh.points[rim] @ direction, False
            low, high = along[walls == wall].min(), along[walls == wall].max()
            first, last = (
                (np.abs(along - end).max(axis=1) < 1e-3 * (high - low)) & (walls == wall) for end in (low, high)
            )
            if not first.any() or not last.any():
                raise InputError("The duct's wall has no end that is square to its direction.")
        else:
            raise InputError("The duct's wall does not have two separate ends. Give its direction, diameter and area.")
        is_inlet, is_outlet = is_inlet | first, is_outlet | last
        behind, ahead = (dijkstra(graph, False, np.unique(rim[e]), min_only=True) for e in (first, last))
        reached, axis = np.isfinite(behind), middles[last].mean(axis=0) - middles[first].mean(axis=0)
        axis = np.linalg.eigh(normals.T @ normals)[1][:, 0] if mesh.dimension == 3 and direction is None else axis
        axis = direction if direction is not None and len(own) == 1 else axis
        if np.abs(normals @ axis).max() < STRAIGHT * np.linalg.norm(axis):  # a path along edges would zigzag
            start, end = (np.mean(middles[e] @ axis) for e in (first, last))
            if abs(end - start) > 1e-6 * mesh.size * np.linalg.norm(axis):
                progress[reached] = ((mesh.points[reached] @ axis - start) / (end - start)).clip(0, 1)
                lengths.append(abs(end - start) / np.linalg.norm(axis))
                continue
        progress[reached] = behind[reached] / (behind + ahead)[reached]
        lengths.append(behind[rim[last]].mean())
    area, perimeter, sections = _section(mesh, owners[is_rim][is_inlet], rim[is_inlet], loops[is_inlet])
    outlet_area = _section(mesh, owners[is_rim][is_outlet], rim[is_outlet], loops[is_outlet])[0]
    return Passage(
        progress=progress,
        inlet=middles[is_inlet].mean(axis=0),
        area=area * is_closed,
        outlet_area=outlet_area * is_closed,
        perimeter=perimeter,
        sections=sections,
        length=float(np.mean(lengths)),
    )


def _graph(mesh: Mesh, faces: Array, bridges: Array) -> coo_array:
    """The distance between any two nodes of one face, and between the pairs of nodes that bridge joints."""
    blocks = [block.nodes for block, _ in mesh.face_blocks(faces)]
    pairs = np.concatenate(
        [nodes[:, np.transpose(np.triu_indices(nodes.shape[1], 1))].reshape(-1, 2) for nodes in blocks]
    )
    pairs = np.unique(np.sort(np.vstack([pairs, bridges]), axis=1), axis=0)
    lengths = np.linalg.norm(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]], axis=1)
    lengths = np.maximum(lengths, 1e-12 * mesh.size)  # a length of nothing would be no link
    return coo_array((lengths, tuple(pairs.T)), shape=(len(mesh.points),) * 2)


def _rim_points(mesh: Mesh, faces: Array, edges: Array) -> Array:
    """The start, the middle and the end of each edge."""
    every, middles = [], []
    for block, numbers in mesh.face_blocks(np.unique(faces)):
        at = (block.shape.corners + np.roll(block.shape.corners, 2 - mesh.dimension, axis=0)) / 2
        every.append(np.column_stack([np.repeat(numbers, len(at)), block.corners.ravel()]))
        middles.append((block.shape.values(at) @ mesh.points[block.nodes]).reshape(-1, 3))
    labels = row_labels(np.concatenate([np.column_stack([faces, edges[:, 0]]), *every]))
    found = matches(labels[: len(faces)], labels[len(faces) :])[1]
    return np.array([mesh.points[edges[:, 0]], np.concatenate(middles)[found], mesh.points[edges[:, 1]]])


def _section(mesh: Mesh, faces: Array, edges: Array, loops: Array) -> tuple[float, float, list[float]]:
    """The area within a rim, its length, and the area of each separate opening."""
    start, middle, end = _rim_points(mesh, faces, edges)
    normals = face_normals(mesh, faces)
    if mesh.dimension == 2:
        if not mesh.axisymmetric:  # the walls of a slot face each other
            is_slot = np.linalg.norm(normals.sum(axis=0)) < 0.5
            return (
                is_slot * abs(float(np.sum((start - start.mean(axis=0)) * normals))),
                float(len(edges)),
                [1.0] * max(len(edges) // 2, 1),
            )
        radii = start[:, 0]
        area = (
            -np.pi * radii**2 @ np.sign(normals[:, 0])
            if abs(normals[0, 0]) > 0.5
            else -2 * np.pi * radii @ ((start - start.mean(axis=0)) * normals).sum(axis=1)
        )
        return max(float(area), 0.0), float(2 * np.pi * radii.sum()), [1.0]
    # Each edge is a parabola through its middle node, whose segment is 4/3 of the triangle's (Archimedes).
    chords = np.linalg.norm(end - start, axis=1)
    halves = np.linalg.norm(middle - start, axis=1) + np.linalg.norm(end - middle, axis=1)
    areas = []
    for loop in np.unique(loops):
        own, centre = loops == loop, (start + end)[loops == loop].mean(axis=0) / 2
        spanned = np.cross(start[own] - centre, end[own] - centre) / 2
        spanned += np.cross(middle[own] - start[own], end[own] - middle[own]) * 2 / 3
        sense = np.cross(end[own] - start[own], normals[own])  # along the duct, or against it, as the edge runs
        areas.append(float(np.sum(spanned * sense / np.linalg.norm(sense, axis=1, keepdims=True))))
    return (
        max(sum(areas), 0.0),
        float(np.sum(chords + (halves - chords) * 4 / 3)),
        [area for area in areas if area > 0] or [1.0],
    )
