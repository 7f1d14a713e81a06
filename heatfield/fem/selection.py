"""Turn a problem's selectors into cells and faces, and check that they add up to a whole body."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.problem import Boundary, HeatProblem, Region
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import Cover, Portion, uncut, union
from heatfield.geometry.selectors import REST, NoMatchError, Where, cell_cover, face_cover, select_cells
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.physics.materials import Material, built_in

_REMEDY = "Put the box's sides on element boundaries, or give that part a group of its own in the mesh."


def region_portions(mesh: Mesh, regions: Mapping[str, Region]) -> dict[str, Portion]:
    """Return the cells, and pieces of cells, of each region. Only a region with a material takes any from "*"."""
    covers = _covers("regions", regions, lambda where: cell_cover(mesh, where))
    portions = {name: cover.covered(mesh, mesh.dimension) for name, cover in covers.items()}
    claims = [cover for name, cover in covers.items() if regions[name].material is not None]

    def remainder() -> Portion:
        return union(claims).left(mesh, np.arange(mesh.cell_count), mesh.dimension)

    return _with_rest("regions", regions, portions, remainder)


def region_cells(mesh: Mesh, regions: Mapping[str, Region]) -> dict[str, Array]:
    """Return the whole cells that stand for each region. Materials and contacts cannot take a piece of a cell."""
    selected = {name: select_cells(mesh, where) for name, where in _selectors(regions).items()}
    if len(selected) == len(regions):
        return selected
    claimed = joined([cells for name, cells in selected.items() if regions[name].material is not None])
    rest = np.flatnonzero(np.bincount(claimed, minlength=mesh.cell_count) == 0)
    return {name: selected.get(name, rest) for name in regions}


def boundary_portions(
    exterior: Exterior, boundaries: Mapping[str, Boundary], regions: Mapping[str, Portion], split_mesh: Mesh
) -> dict[str, Portion]:
    """Return the faces, and pieces of faces, of each boundary.

    "*" takes what neither the other boundaries nor the contacts cover. A Dirichlet boundary takes whole faces only. A
    selector takes the faces of a joint only if it matches no others; those are outer faces of the `split_mesh`.
    """
    mesh = exterior.mesh
    contacts = exterior.contacts
    dimension = exterior.mesh.dimension - 1

    def cells_of(name: str | int) -> Array:
        if name not in regions:
            return select_cells(mesh, name)
        if regions[str(name)].pieces:
            raise InputError(f"regions.{name} is a box that cuts elements. Select these faces with the box itself.")
        return regions[str(name)].whole

    def cover_of(where: Where) -> Cover:
        try:
            return _outside_joints(exterior, face_cover(mesh, where, exterior, cells_of))
        except NoMatchError:
            return face_cover(split_mesh, where, exterior, cells_of)

    inside = {
        name: replace(boundary, where={"side": "inside"})
        for name, boundary in boundaries.items()
        if boundary.cavity and boundary.where is None
    }
    covers = _covers("boundaries", {**boundaries, **inside}, cover_of)

    def rounded_if_dirichlet(name: str, asked: Portion) -> Portion:
        return asked if boundaries[name].temperature is None else _whole_faces(mesh, name, asked)

    portions = {name: rounded_if_dirichlet(name, cover.covered(mesh, dimension)) for name, cover in covers.items()}
    claims = [
        cover if boundaries[name].temperature is None else Cover(portions[name].whole) for name, cover in covers.items()
    ]

    def remainder() -> Portion:
        return union([*claims, contacts]).left(mesh, mesh.exterior, dimension)

    portions = _with_rest("boundaries", boundaries, portions, remainder)
    return {
        name: portion if name in covers else rounded_if_dirichlet(name, portion) for name, portion in portions.items()
    }


def _outside_joints(exterior: Exterior, cover: Cover) -> Cover:
    """Remove from a cover what lies in a joint, unless nothing would be left."""
    mesh = exterior.mesh
    joints = exterior.contacts
    if cover.known is not None or not np.isin(cover.touched, joints.touched).any():
        return cover
    free = cover.within(mesh, exterior.portion)
    inner = np.setdiff1d(cover.whole, mesh.exterior)
    if not free and not len(inner):
        return cover
    return Cover.of_faces(Portion(np.union1d(free.whole, inner), free.pieces))


def _selectors(entries: Mapping[str, Region] | Mapping[str, Boundary]) -> dict[str, Where]:
    """Return the selector of every entry but those with "*". The default selector is the entry's name."""
    return {
        name: name if entry.where is None else entry.where for name, entry in entries.items() if entry.where != REST
    }


def _covers(
    table: str, entries: Mapping[str, Region] | Mapping[str, Boundary], select: Callable[[Where], Cover]
) -> dict[str, Cover]:
    covers = {}
    for name, where in _selectors(entries).items():
        with prefixed(f"{table}.{name}"):
            covers[name] = select(where)
    return covers


def _with_rest(
    table: str, names: Collection[str], selected: dict[str, Portion], remainder: Callable[[], Portion]
) -> dict[str, Portion]:
    """Give the `remainder` to the names that have no portion yet. It is slow, so it is computed only on demand."""
    asking = [name for name in names if name not in selected]
    if not asking:
        return selected
    rest = remainder()
    if not rest:
        raise InputError(f'{table}.{asking[0]}: where = "*" matches nothing, because the others claim everything.')
    return {name: selected.get(name, rest) for name in names}


def _whole_faces(mesh: Mesh, name: str, asked: Portion) -> Portion:
    """Return the faces that the portion covers wholly or, if there are none, the face of which it covers most."""
    if not asked.pieces:
        return asked
    faces, owners = np.unique(asked.pieces.owners, return_inverse=True)
    largest = faces[[np.bincount(owners, asked.pieces.measures).argmax()]]
    taken = uncut(asked.whole if len(asked.whole) else largest, mesh.dimension - 1)
    warn(
        f"boundaries.{name}: a fixed temperature holds whole faces only, so it has an area of "
        f"{_measure(mesh, taken):.6g} m² where {_measure(mesh, asked):.6g} m² was asked for. {_REMEDY} "
        "Convection with a large h does take a share of a face."
    )
    return taken


def warn_of_cut_regions(problem: HeatProblem, portions: Mapping[str, Portion], cells: Mapping[str, Array]) -> None:
    """Warn where a box cuts cells that must be whole: between two materials, or along a contact."""
    given = {name: region.material for name, region in problem.regions.items() if region.material is not None}
    sides = {side for contact in problem.contacts.values() for side in (contact.first, contact.second)}
    for name, asked in portions.items():
        if not asked.pieces:
            continue
        sharing = [
            material
            for other, material in given.items()
            if other != name and np.isin(asked.cut, np.append(portions[other].whole, portions[other].cut)).any()
        ]
        differs = name in given and (not sharing or any(material != given[name] for material in sharing))
        if differs or name in sides:
            volume = Domain.of_cells(problem.mesh, cells[name]).measure if len(cells[name]) else 0.0
            cause = "a material fills" if differs else "a contact parts"
            warn(
                f"regions.{name}: {cause} whole elements only, so it has a volume of {volume:.6g} m³ "
                f"where {_measure(problem.mesh, asked):.6g} m³ was asked for. {_REMEDY}"
            )


def _measure(mesh: Mesh, portion: Portion) -> float:
    return Domain.of_portion(mesh, portion).measure


def material_cells(
    mesh: Mesh, regions: Mapping[str, Region], cells: Mapping[str, Array]
) -> dict[str, tuple[Material, Array]]:
    """Return each region's material and the cells that it fills. A region wholly inside another overrides it."""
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
    bare = owner < 0
    if bare.any():
        groups = ", ".join(name for name, members in mesh.regions.items() if bare[members].any())
        location = f" (in: {groups})" if groups else ""
        raise InputError(
            f"{bare.sum()} of {len(bare)} elements have no material{location}. "
            'Add a region with a material for them; where = "*" takes all that is left.'
        )
    owned = {name: np.flatnonzero(owner == index) for index, name in enumerate(names)}
    return {name: (materials[name], members) for name, members in owned.items() if len(members)}
