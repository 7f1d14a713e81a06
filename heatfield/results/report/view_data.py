"""What the 3D view shows: each region's simplices, its boundaries, and its fields over time."""

import base64
import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.fields import Fields, Patch, Scene
from heatfield.results.pictures.cutaway import eye_towards, hottest_point
from heatfield.results.pictures.joints import OpenJoints
from heatfield.results.pictures.rendering import (
    FROM_ABOVE,
    OBLIQUE,
    OTHER_ARRAYS,
    Colouring,
    colouring_of,
    is_line,
    length_unit,
    magnitudes,
)
from heatfield.results.pictures.view_drawing import ALONG_THE_AXIS, SEPARATION
from heatfield.results.pictures.views import Exploded, View
from heatfield.results.report.simplices import Simplices, decimated, simplices, welded

MAX_NODES = 90_000  # that the page stores
MAX_DRAWN_NODES = 500_000  # with all the copies of a symmetric piece
MAX_PATCH_NODES = 30_000
MAX_VALUES = 800_000  # of one field, over all frames
MAX_FRAMES = 31


def view_data(
    fields: Fields, views: Sequence[View], hottest: int, patches: Sequence[Patch] = ()
) -> dict[str, Any] | None:
    """Return the data for view.js, or None for a line, which has a plot instead. The frame `hottest` is included."""
    scene = fields.scene
    nodal_grid = _nodal(fields.mesh())
    open_joints = OpenJoints(nodal_grid)
    grid = open_joints(nodal_grid)
    if is_line(grid):
        return None
    frame_count = np.clip(MAX_VALUES / (_kept_share(grid, scene) * grid.n_points), 2, MAX_FRAMES)
    frames = sorted({*fields.spread(int(frame_count)), hottest})
    values = _values(fields, frames, open_joints)
    moving_pieces = [piece for view in views if isinstance(view, Exploded) for piece in view.pieces if piece.side]
    moving_regions = {name for piece in moving_pieces for name in piece.regions}
    data = _body(grid, scene, values, patches, moving_regions)
    data["fields"] = [_legend(name, rows, scene.label) for name, rows in values.items()]
    data["moments"] = [fields.moment(index) for index in frames]
    return data


def mesh_view_data(grid: Any, regions: Sequence[str], patches: Sequence[Patch]) -> dict[str, Any]:
    """Return the data for a mesh without a field. Each region has a colour, and a click gives a face's selector."""
    return _body(grid, Scene(regions=regions), {}, patches, ()) | {"fields": [], "moments": [""]}


def _kept_share(grid: Any, scene: Scene) -> float:
    """Return the share of the grid's nodes that the page can take."""
    copies = max(map(len, scene.symmetry.values()), default=1)
    return min(1.0, min(MAX_NODES, MAX_DRAWN_NODES / copies) / grid.n_points)


def _body(
    grid: Any, scene: Scene, values: Mapping[str, Array], patches: Sequence[Patch], moving_regions: Collection[str]
) -> dict[str, Any]:
    """Return the geometry and the values of each region. The `moving_regions` separate in the exploded view."""
    marks = grid.cell_data.get("region", np.zeros(grid.n_cells, int))
    share = _kept_share(grid, scene)
    # Single precision is good only near the origin. But symmetry and the exploded view refer to the true one.
    origin = np.zeros(3) if scene.symmetry or moving_regions else np.array(grid.center)
    solved_values = values.get(scene.quantity, np.zeros((1, grid.n_points)))

    def geometry(points: Array, tables: Simplices) -> dict[str, str]:
        nodes = tables.nodes
        numbers = np.zeros(len(points), np.uint32)
        numbers[nodes] = np.arange(len(nodes))
        packed = {key: _packed(numbers[table]) for key, table in vars(tables).items()}
        packed["points"] = _packed(((points[nodes] - origin) / grid.length).astype(np.float32))
        return packed

    def patch_data(patch: Patch) -> dict[str, str]:
        points, whole = welded(patch.corners, 1e-7 * grid.length)
        kept = decimated(whole, points, MAX_PATCH_NODES, np.empty(0, int))
        return geometry(points, kept) | {"label": patch.label, "name": patch.text}

    parts = []
    for mark in np.unique(marks):
        name = scene.regions[mark] if scene.regions else "body"
        copies = np.array(scene.symmetry.get(name, [np.eye(3)]))
        whole = simplices(grid, np.flatnonzero(marks == mark), copies)
        nodes = whole.nodes
        region_values = solved_values[:, nodes]
        extremes = nodes[np.append(region_values.argmax(axis=1), region_values.argmin(axis=1))]
        kept = decimated(whole, grid.points, int(np.ceil(share * len(nodes))) + 1000, extremes)
        parts.append(
            {
                "name": name,
                "copies": copies.reshape(-1, 9).tolist(),
                "explodes": name in moving_regions,
                **geometry(grid.points, kept),
                "values": [_packed(rows[:, kept.nodes]) for rows in values.values()],
                "patches": [patch_data(patch) for patch in patches if patch.region == mark],
            }
        )
    unit, metres = length_unit(grid.length)
    is_flat = bool(np.ptp(grid.points[:, 2]) == 0 and not scene.symmetry)
    return {
        "parts": parts,
        "boundaries": list(dict.fromkeys(patch.label for patch in patches)),
        "place": {"origin": (origin / metres).tolist(), "scale": grid.length / metres, "unit": unit},
        "separation": float(SEPARATION * np.hypot(*grid.points[:, :2].T).max() / grid.length),
        "isFlat": is_flat,
        "axes": "rzy" if scene.axisymmetric else "xyz",
        "sight": _viewing_direction(grid, scene, is_flat, bool(moving_regions)),
        "isThinned": share < 1,
    }


def _viewing_direction(grid: Any, scene: Scene, is_flat: bool, explodes: bool) -> tuple[Any, Any]:
    if is_flat:
        return FROM_ABOVE
    if explodes:
        return ALONG_THE_AXIS
    if scene.quantity not in grid.point_data:
        return OBLIQUE
    return eye_towards(grid, hottest_point(grid, scene.quantity)).tolist(), (0, 0, 1)


def _nodal(grid: Any) -> Any:
    """Return a frame with its values at nodes.

    Finite volumes become a mesh through their centres, which reaches out to the walls. If they have regions, the values
    are instead averaged onto the corners of the cells, within each region.
    """
    import pyvista

    if not isinstance(grid, pyvista.RectilinearGrid):
        return grid
    if "region" in grid.cell_data:
        grid = grid.cast_to_structured_grid()  # for points in double precision
        parts = (grid.extract_cells(grid["region"] == mark) for mark in np.unique(grid["region"]))
        nodal = pyvista.merge([part.cell_data_to_point_data(pass_cell_data=True) for part in parts], merge_points=False)
        for name in set(nodal.cell_data) - {"region"}:
            del nodal.cell_data[name]
        del nodal.point_data["region"]
        return nodal
    axes = [np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]]) for x in (grid.x, grid.y, grid.z) if len(x) > 1]
    nodal = pyvista.RectilinearGrid(*axes)
    for name, values in grid.cell_data.items():
        nodal.point_data[name] = np.pad(values.reshape([len(x) - 2 for x in axes[::-1]]), 1, "edge").ravel()
    return nodal.cast_to_unstructured_grid()


def _values(fields: Fields, frames: Sequence[int], open_joints: OpenJoints) -> dict[str, Array]:
    """Return each field in single precision, (frames, nodes). A vector gives its magnitude."""
    rows_by_name: dict[str, list[Array]] = {}
    for index in frames:
        data = open_joints(_nodal(fields.mesh(index))).point_data
        for name in (fields.scene.quantity, *OTHER_ARRAYS):
            if name in data:
                rows_by_name.setdefault(name, []).append(magnitudes(data[name]))
    values = {name: np.array(rows, np.float32) for name, rows in rows_by_name.items()}
    if "heat_flux" in values:  # five digits are plenty, and a zero last byte makes the page smaller
        values["heat_flux"].view(np.uint32)[:] &= 0xFFFFFF00
    return values


def _legend(name: str, values: Array, quantity_label: str) -> dict[str, Any]:
    from matplotlib import colormaps

    def scale(colouring: Colouring) -> dict[str, Any]:
        return {"limits": colouring.limits, "ticks": colouring.ticks}

    common = colouring_of(name, values, quantity_label)
    return {
        "label": common.label,
        "scale": scale(common),
        "scales": [scale(colouring_of(name, row, quantity_label)) for row in values],
        "colours": colormaps[common.colour_map](np.linspace(0, 1, 33))[:, :3].round(4).tolist(),
    }


def _packed(array: Array) -> str:
    """Encode four-byte numbers as text. Their bytes are shuffled, all first bytes together, to compress better."""
    planes = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
