"""The joints of bodies whose meshes match. They share nodes where they are bonded, and are parted elsewhere."""

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.errors import InputError, prefixed
from heatfield.fem.joints import resistances
from heatfield.fem.joints.bodies import Bodies
from heatfield.fem.joints.crossings import Ties, measured, on_links
from heatfield.fem.joints.register import Register, ordered
from heatfield.fem.joints.skins import footings
from heatfield.geometry.joints.links import Links
from heatfield.geometry.joints.parting import Parting, part
from heatfield.geometry.normals import face_normals
from heatfield.geometry.shapes import MOST_FACES

# A shell shares the nodes of the element under it, if its resistance is below this fraction of that element's.
NEGLIGIBLE = 1e-3


def matched_joints(bodies: Bodies, register: Register) -> tuple[Parting, list[Ties]]:
    """Enter the joints on shared faces in the register, split the mesh at them, and return the ties across them."""
    mesh = bodies.mesh
    numbers = bodies.numbers
    all_links = bodies.links
    walls = footings(bodies)
    bypasses = all_links[walls.is_bypass]
    for first, second in np.unique(numbers[[bypasses.cells, bypasses.neighbours]], axis=1).T.tolist():
        register.met.add(ordered(first, second))
    between = np.flatnonzero((numbers[all_links.cells] != numbers[all_links.neighbours]) & ~walls.is_bypass)
    links = all_links[between]
    areas, centres, sizes = measured(mesh, links)
    ends = numbers[np.column_stack([links.cells, links.neighbours])]
    pairs = row_labels(ends)  # for each link, its pair of bodies
    samples = np.unique(pairs, return_index=True)[1]

    stated = [_where_they_touch(bodies, links.cells[link], links.neighbours[link]) for link in samples]
    skins = walls.skins[between]
    for link in np.flatnonzero(skins >= 0).tolist():  # a contact with the skin lies on the way to the solid
        stated[pairs[link]] = stated[pairs[link]] or _where_they_touch(bodies, links.cells[link], skins[link])
    entries = []  # for each pair, its joints with their signs
    for link, contacts, area in zip(samples, stated, np.bincount(pairs, areas), strict=True):
        named: list[tuple[str | None, int]] = [*contacts.items()] or [(None, 0)]
        pair = tuple(ends[link].tolist())
        place = centres[link]
        entries.append([register.enter(pair, name, sign, area=area, gap=0.0, place=place) for name, sign in named])
    is_pair_parted = [any(bodies.contacts[name].kind != "bonded" for name in contacts) for contacts in stated]
    is_parted = np.array(is_pair_parted, bool)[pairs]

    # A shell that resists is cut out from between two solids, or lifted off the one solid that it lies on.
    depths = np.column_stack([bodies.depths_of_shells(links.faces), walls.depths[between]])
    resists = _shell_resists(bodies, links, depths[:, 0], pairs, centres) | (skins >= 0)
    is_sandwiched = bodies.solid_sides[links.cells] == 2
    crossed = np.unique(links.cells[resists & is_sandwiched])
    layers = links[is_parted] + Links(bodies.beside[crossed, 0], bodies.beside[crossed, 1] // MOST_FACES)
    widths = np.append(_widths(bodies, register, stated)[pairs[is_parted]], bodies.thickness[crossed])

    is_cut = walls.is_bypass.copy()
    is_lifted = np.zeros(len(all_links), bool)
    is_cut[between] = is_parted | (resists & is_sandwiched)
    is_lifted[between] = resists & ~is_sandwiched
    parting = part(
        mesh,
        numbers,
        all_links,
        is_cut=is_cut,
        is_lifted=is_lifted,
        layers=layers,
        widths=widths,
        may_weld=~bodies.is_named,
    )
    rims = parting.rims[between]
    on_rim = np.flatnonzero(rims >= 0)
    nearest = rims[on_rim]
    depths[on_rim] += _depths_at_rims(bodies, links[on_rim], sizes[on_rim], layers[nearest], widths[nearest])

    ties = []
    is_tied = is_parted | resists | (rims >= 0)
    for turn in range(max(map(len, entries), default=0)):  # contacts between the same two bodies act side by side
        by_pair = np.array([entry[turn] if turn < len(entry) else (0, 0) for entry in entries])
        joints, signs = by_pair[pairs].T
        chosen = np.flatnonzero(is_tied & (signs != 0))
        crossings, rows = on_links(parting, links[chosen])
        point_links = chosen[rows]
        ties.append(Ties(crossings, joints[point_links], signs[point_links], depths[point_links]))
    return parting, ties


def _where_they_touch(bodies: Bodies, cell: int, other: int) -> dict[str, int]:
    """Return the contacts that act on shared faces. Air beside another contact fills only gaps, so it is left out."""
    stated = bodies.contacts_between(cell, other)
    for name in [name for name in stated if bodies.contacts[name].kind == "air"]:
        if len(stated) > 1:
            del stated[name]
        elif not bodies.contacts[name].thickness:
            raise InputError(f"contacts.{name}: {resistances.TOUCHING}")
    return stated


def _widths(bodies: Bodies, register: Register, stated: list[dict[str, int]]) -> Array:
    """Return the width (pairs,) of the widest contact between each pair of bodies."""
    areas = register.contact_areas()
    widths = {}
    for name in set().union(*stated):
        with prefixed(f"contacts.{name}"):
            widths[name] = resistances.width_of(bodies.contacts[name], areas[name], bodies.mesh.size)
    return np.array([max((widths[name] for name in contacts), default=0.0) for contacts in stated])


def _shell_resists(bodies: Bodies, links: Links, depths: Array, pairs: Array, centres: Array) -> Array:
    """Mark the links (links,) from a shell to a solid where the shell's resistance is not negligible."""
    if not depths.any():
        return np.zeros(len(links), bool)
    mesh = bodies.mesh
    totals = []
    normals = face_normals(mesh, links.faces)
    heights = 2 * np.abs(np.sum((mesh.cell_centres[links.neighbours] - centres) * normals, axis=1))
    heights = np.where(depths > 0, heights, 0.0)
    for cells, side_depths in ((links.cells, depths), (links.neighbours, heights)):
        layers = resistances.material_layers(
            mesh, bodies.materials, bodies.owners, cells=cells, depths=side_depths, positions=centres, normals=normals
        )
        totals.append(np.bincount(pairs, resistances.at_room_temperature(list(layers), len(links))))
    shell_resistances, solid_resistances = totals
    is_significant = shell_resistances > NEGLIGIBLE * solid_resistances
    return np.asarray(is_significant[pairs] & (depths > 0))


def _depths_at_rims(bodies: Bodies, links: Links, sizes: Array, layers: Links, widths: Array) -> Array:
    """Return the extra depths of material (links, 2) at links on the rims of `layers`.

    A shell that runs across a layer conducts along itself, over the layer's width.
    """
    mesh = bodies.mesh
    is_shell = mesh.is_shell[np.column_stack([links.cells, links.neighbours])]
    cosines = np.sum(face_normals(mesh, links.faces) * face_normals(mesh, layers.faces), axis=1)
    angles = np.arccos(np.minimum(np.abs(cosines), 1.0))
    depths = np.where(is_shell, 0.0, resistances.rim_depths(mesh.order, sizes, widths, angles)[:, None])
    lengths = np.maximum(widths, bodies.thickness[links.cells])
    is_edge = mesh.is_edge(links.faces)
    depths[is_edge, 0] = lengths[is_edge]
    depths[is_edge, 1] = 0.0
    return np.asarray(depths)
