"""The joints of bodies whose meshes match. They share nodes where they are bonded, and are parted elsewhere."""

import numpy as np

from heatfield.arrays import Array, row_labels
from heatfield.errors import InputError, prefixed
from heatfield.fem.joints import resistances
from heatfield.fem.joints.bodies import Bodies
from heatfield.fem.joints.crossings import Ties, measured, on_links
from heatfield.fem.joints.register import Register
from heatfield.geometry.joints.links import Links
from heatfield.geometry.joints.parting import Parting, part
from heatfield.geometry.normals import face_normals
from heatfield.geometry.shapes import MOST_FACES

NEGLIGIBLE = 1e-3  # of the resistance of the element under it: a shell with less shares that element's nodes


def matched_joints(bodies: Bodies, register: Register) -> tuple[Parting, list[Ties]]:
    mesh, numbers, every = bodies.mesh, bodies.numbers, bodies.links
    between = np.flatnonzero(numbers[every.cells] != numbers[every.neighbours])
    links = every[between]
    areas, centres, sizes = measured(mesh, links)
    ends = numbers[np.column_stack([links.cells, links.neighbours])]
    pairs = row_labels(ends)  # for each link, its pair of bodies
    samples = np.unique(pairs, return_index=True)[1]

    stated = [_where_they_touch(bodies, links.cells[link], links.neighbours[link]) for link in samples]
    entries = []  # for each pair, its joints with their signs
    for link, contacts, area in zip(samples, stated, np.bincount(pairs, areas), strict=True):
        named: list[tuple[str | None, int]] = [*contacts.items()] or [(None, 0)]
        pair = tuple(ends[link].tolist())
        entries.append([register.enter(pair, *each, area=area, gap=0.0, place=centres[link]) for each in named])
    is_parted = np.array([any(bodies.contacts[name].kind != "bonded" for name in own) for own in stated], bool)[pairs]

    depths = np.column_stack([bodies.depths_of_shells(links.faces), np.zeros(len(links))])
    resists = _shell_resists(bodies, links, depths[:, 0], pairs, centres)
    is_between = bodies.solid_sides[links.cells] == 2
    crossed = np.unique(links.cells[resists & is_between])
    layers = links[is_parted] + Links(bodies.beside[crossed, 0], bodies.beside[crossed, 1] // MOST_FACES)
    widths = np.append(_widths(bodies, register, stated)[pairs[is_parted]], bodies.thickness[crossed])

    is_cut, is_lifted = np.zeros((2, len(every)), bool)
    is_cut[between] = is_parted | (resists & is_between)
    is_lifted[between] = resists & ~is_between
    parting = part(
        mesh,
        numbers,
        every,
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

    ties, is_tied = [], is_parted | resists | (rims >= 0)
    for turn in range(max(map(len, entries), default=0)):  # contacts between the same two bodies act side by side
        joints, signs = np.array([own[turn] if turn < len(own) else (0, 0) for own in entries])[pairs].T
        chosen = np.flatnonzero(is_tied & (signs != 0))
        crossings, rows = on_links(parting, links[chosen])
        ties.append(Ties(crossings, joints[chosen[rows]], signs[chosen[rows]], depths[chosen[rows]]))
    return parting, ties


def _where_they_touch(bodies: Bodies, cell: int, other: int) -> dict[str, int]:
    """Air that shares two bodies with a contact has only the gaps between them."""
    stated = bodies.contacts_between(cell, other)
    for name in [name for name in stated if bodies.contacts[name].kind == "air"]:
        if len(stated) > 1:
            del stated[name]
        elif not bodies.contacts[name].thickness:
            raise InputError(f"contacts.{name}: {resistances.TOUCHING}")
    return stated


def _widths(bodies: Bodies, register: Register, stated: list[dict[str, int]]) -> Array:
    """For each pair of bodies, that of its widest contact."""
    areas, widths = register.contact_areas(), {}
    for name in set().union(*stated):
        with prefixed(f"contacts.{name}"):
            widths[name] = resistances.width_of(bodies.contacts[name], areas[name], bodies.mesh.size)
    return np.array([max((widths[name] for name in own), default=0.0) for own in stated])


def _shell_resists(bodies: Bodies, links: Links, depths: Array, pairs: Array, centres: Array) -> Array:
    """Which links are from a shell to a solid, with a resistance that counts beside that of the solid's elements."""
    if not depths.any():
        return np.zeros(len(links), bool)
    mesh, totals = bodies.mesh, []
    normals = face_normals(mesh, links.faces)
    heights = 2 * np.abs(np.sum((mesh.cell_centres[links.neighbours] - centres) * normals, axis=1))
    for cells, own in ((links.cells, depths), (links.neighbours, heights * (depths > 0))):
        layers = resistances.of_depths(
            mesh, bodies.materials, bodies.owners, cells=cells, depths=own, positions=centres, normals=normals
        )
        totals.append(np.bincount(pairs, resistances.at_room_temperature(list(layers), len(links))))
    return np.asarray((totals[0] > NEGLIGIBLE * totals[1])[pairs] & (depths > 0))


def _depths_at_rims(bodies: Bodies, links: Links, sizes: Array, layers: Links, widths: Array) -> Array:
    """A shell that runs across a layer conducts along itself, over the layer's width."""
    mesh = bodies.mesh
    is_shell = mesh.is_shell[np.column_stack([links.cells, links.neighbours])]
    cosines = np.sum(face_normals(mesh, links.faces) * face_normals(mesh, layers.faces), axis=1)
    angles = np.arccos(np.minimum(np.abs(cosines), 1.0))
    depths = resistances.rim_depths(mesh.order, sizes, widths, angles)[:, None] * ~is_shell
    lengths = np.maximum(widths, bodies.thickness[links.cells])
    is_edge = mesh.is_edge(links.faces)
    depths[is_edge, 0], depths[is_edge, 1] = lengths[is_edge], 0.0
    return np.asarray(depths)
