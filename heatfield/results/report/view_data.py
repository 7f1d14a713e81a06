"""What the 3D view shows: each region's simplices, its boundaries, and its fields over time."""

import base64
import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.results.fields import Fields, Patch, Scene
from heatfield.results.pictures.cutaway import eye_towards, hottest_place
from heatfield.results.pictures.joints import OpenJoints
from heatfield.results.pictures.rendering import (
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
from heatfield.results.report.simplices import simplices, thinned, welded

MOST_NODES = 90_000  # in the page
MOST_DRAWN = 500_000  # nodes, with all the copies of a symmetric piece
MOST_VALUES = 800_000  # of one field, over all frames
MOST_FRAMES = 31
MOST_IN_A_PATCH = 30_000  # nodes


def view_data(
    fields: Fields, views: Sequence[View], hottest: int, patches: Sequence[Patch] = ()
) -> dict[str, Any] | None:
    """None for a line, which has its plot instead. The frame `hottest` is among those shown."""
    scene, grid = fields.scene, _nodal(fields.mesh())
    grid = (joints := OpenJoints(grid))(grid)
    if is_line(grid):
        return None
    count = np.clip(MOST_VALUES / (_kept_share(grid, scene) * grid.n_points), 2, MOST_FRAMES)
    frames = sorted({*fields.spread(int(count)), hottest})
    values = _values(fields, frames, joints)
    pieces = [piece for view in views if isinstance(view, Exploded) for piece in view.pieces if piece.side]
    return _body(grid, scene, values, patches, {name for piece in pieces for name in piece.regions}) | {
        "fields": [_legend(name, each, scene.label) for name, each in values.items()],
        "moments": [fields.moment(index) for index in frames],
    }


def mesh_view_data(grid: Any, regions: Sequence[str], patches: Sequence[Patch]) -> dict[str, Any]:
    """With no field, the view gives each region a colour, and a click on a face gives its selector."""
    return _body(grid, Scene(regions=regions), {}, patches, ()) | {"fields": [], "moments": [""]}


def _kept_share(grid: Any, scene: Scene) -> float:
    copies = max(map(len, scene.symmetry.values()), default=1)
    return min(1.0, min(MOST_NODES, MOST_DRAWN / copies) / grid.n_points)


def _body(
    grid: Any, scene: Scene, values: Mapping[str, Array], patches: Sequence[Patch], apart: Collection[str]
) -> dict[str, Any]:
    """The regions `apart` move when the body is exploded."""
    marks, share = grid.cell_data.get("region", np.zeros(grid.n_cells, int)), _kept_share(grid, scene)
    origin = np.zeros(3) if scene.symmetry or apart else np.array(grid.center)  # single precision is good only near it
    parts, shown = [], values.get(scene.quantity, np.zeros((1, grid.n_points)))

    def shape(points: Array, tables: Any) -> dict[str, str]:
        nodes, numbers = tables.nodes, np.zeros(len(points), np.uint32)
        numbers[nodes] = np.arange(len(nodes))
        packed = {key: _packed(numbers[table]) for key, table in vars(tables).items()}
        return packed | {"points": _packed(((points[nodes] - origin) / grid.length).astype(np.float32))}

    def patch_data(patch: Patch) -> dict[str, str]:
        points, whole = welded(patch.corners, 1e-7 * grid.length)
        kept = thinned(whole, points, MOST_IN_A_PATCH, np.empty(0, int))
        return shape(points, kept) | {"label": patch.label, "name": patch.text}

    for mark in np.unique(marks):
        name = scene.regions[mark] if scene.regions else "body"
        copies = np.array(scene.symmetry.get(name, [np.eye(3)]))
        whole = simplices(grid, np.flatnonzero(marks == mark), copies)
        own = whole.nodes
        extremes = own[np.append(shown[:, own].argmax(axis=1), shown[:, own].argmin(axis=1))]
        kept = thinned(whole, grid.points, int(np.ceil(share * len(own))) + 1000, extremes)
        parts.append(
            {"name": name, "copies": copies.reshape(-1, 9).tolist(), "explodes": name in apart}
            | shape(grid.points, kept)
            | {"values": [_packed(each[:, kept.nodes]) for each in values.values()]}
            | {"patches": [patch_data(patch) for patch in patches if patch.region == mark]}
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
        "sight": _sight(grid, scene, is_flat, bool(apart)),
        "isThinned": share < 1,
    }


def _sight(grid: Any, scene: Scene, is_flat: bool, explodes: bool) -> tuple[Any, Any]:
    """Towards the eye, and up."""
    if is_flat or explodes:
        return ((0, 0, 1), (0, 1, 0)) if is_flat else ALONG_THE_AXIS
    if scene.quantity not in grid.point_data:
        return OBLIQUE
    return eye_towards(grid, hottest_place(grid, scene.quantity)).tolist(), (0, 0, 1)


def _nodal(grid: Any) -> Any:
    """Finite volumes become a mesh through their centres, which reaches out to the walls."""
    import pyvista

    if not isinstance(grid, pyvista.RectilinearGrid):
        return grid
    if "region" in grid.cell_data:  # each keeps its own values where they meet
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


def _values(fields: Fields, frames: Sequence[int], joints: OpenJoints) -> dict[str, Array]:
    """By field, a row for each frame. Of a vector, its length."""
    found: dict[str, list[Array]] = {}
    for index in frames:
        data = joints(_nodal(fields.mesh(index))).point_data
        for name in (fields.scene.quantity, *OTHER_ARRAYS):
            if name in data:
                found.setdefault(name, []).append(magnitudes(data[name]))
    single = {name: np.array(rows, np.float32) for name, rows in found.items()}
    if "heat_flux" in single:  # five digits of it are plenty, and the page is smaller
        single["heat_flux"].view(np.uint32)[:] &= 0xFFFFFF00
    return single


def _legend(name: str, values: Array, own_label: str) -> dict[str, Any]:
    from matplotlib import colormaps

    def scale(colouring: Colouring) -> dict[str, Any]:
        return {"limits": colouring.limits, "ticks": colouring.ticks}

    common = colouring_of(name, values, own_label)
    return {
        "label": common.label,
        "scale": scale(common),
        "scales": [scale(colouring_of(name, row, own_label)) for row in values],
        "colours": colormaps[common.colour_map](np.linspace(0, 1, 33))[:, :3].round(4).tolist(),
    }


def _packed(array: Array) -> str:
    """Four-byte numbers, with the first bytes of all together, then the second, and so on. They compress better so."""
    planes = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
