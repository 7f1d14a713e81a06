"""Turn a problem's selectors into cells and faces, and check that they add up to a whole body."""

from collections.abc import Callable, Mapping

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed
from heatfield.fem.problem import Boundary, Region
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import REST, Where, select_cells, select_faces
from heatfield.physics.materials import Material, built_in


def region_cells(mesh: Mesh, regions: Mapping[str, Region]) -> dict[str, Array]:
    """Only a region with a material takes cells away from "*"."""
    claiming = [name for name, region in regions.items() if region.material is not None]
    return _resolve("regions", regions, claiming, lambda: np.arange(mesh.cell_count), lambda w: select_cells(mesh, w))


def boundary_faces(mesh: Mesh, boundaries: Mapping[str, Boundary], free: Callable[[], Array]) -> dict[str, Array]:
    """`free` finds the faces that "*" may take, which is slow enough to leave undone if nothing asks."""
    return _resolve("boundaries", boundaries, list(boundaries), free, lambda w: select_faces(mesh, w))


def _resolve(
    table: str,
    entries: Mapping[str, Region] | Mapping[str, Boundary],
    claiming: list[str],
    everything: Callable[[], Array],
    select: Callable[[Where], Array],
) -> dict[str, Array]:
    found = {}
    for name, entry in entries.items():
        if entry.where != REST:
            with prefixed(f"{table}.{name}"):
                found[name] = select(name if entry.where is None else entry.where)
    if len(found) == len(entries):
        return found
    claimed = joined([members for name, members in found.items() if name in claiming])
    rest = np.setdiff1d(everything(), claimed)
    for name in entries:
        if name not in found and not len(rest):
            raise InputError(f'{table}.{name}: where = "*" matches nothing, because the others claim everything.')
    return {name: found.get(name, rest) for name in entries}


def material_cells(
    mesh: Mesh, regions: Mapping[str, Region], cells: Mapping[str, Array]
) -> dict[str, tuple[Material, Array]]:
    """Each cell's one material, by the region that gives it. A region wholly inside another overrides it."""
    materials = {}
    for name, region in regions.items():
        if region.material is not None:
            with prefixed(f"regions.{name}"):
                materials[name] = built_in(region.material) if isinstance(region.material, str) else region.material
    names = sorted(materials, key=lambda name: -len(cells[name]))
    owner = np.full(mesh.cell_count, -1)
    for index, name in enumerate(names):
        for other in (names[i] for i in np.unique(owner[cells[name]]) if i >= 0):
            nested = len(cells[name]) < len(cells[other]) and np.isin(cells[name], cells[other]).all()
            if not nested and materials[name] != materials[other]:
                raise InputError(
                    f"regions.{other} and regions.{name} overlap and have different materials. "
                    "Leave the material out of one, or select them so that they do not overlap."
                )
        owner[cells[name]] = index
    if np.any(bare := owner < 0):
        groups = ", ".join(name for name, members in mesh.regions.items() if bare[members].any())
        raise InputError(
            f"{bare.sum()} of {len(bare)} elements have no material{f' (in: {groups})' if groups else ''}. "
            'Add a region with a material for them; where = "*" takes all that is left.'
        )
    owned = {name: np.flatnonzero(owner == index) for index, name in enumerate(names)}
    return {name: (materials[name], members) for name, members in owned.items() if len(members)}
