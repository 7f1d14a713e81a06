"""The joints of bodies that share no faces: their meshes differ, or there is a gap between them."""

from collections.abc import Iterator

import numpy as np

from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.joints.bodies import Bodies
from heatfield.fem.joints.crossings import Crossings, Ties, measured, on_meeting
from heatfield.fem.joints.register import Pair, Register, ordered
from heatfield.fem.joints.resistances import THINNEST_AIR, TOUCHING, at_room_temperature, material_layers
from heatfield.fem.problem import Contact
from heatfield.geometry.joints.links import Links
from heatfield.geometry.joints.nearness import Meeting, Neighbourhood
from heatfield.geometry.joints.overlap import CLOSED
from heatfield.geometry.joints.parting import Parting
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.portions import Cover, union
from heatfield.geometry.shapes import MOST_FACES

NEAR = 0.5e-3  # m; bodies are near if their gap is below both this and NEAR_SHARE
NEAR_SHARE = 0.01  # of the mesh's size
JOIN = 1e-5  # m; a gap below both this and JOIN_SHARE is taken for an inaccuracy of the drawing
JOIN_SHARE = 1e-4  # of the mesh's size
SPAN = 1.5  # a contact spans this many times its layer's thickness, or this many times the least gap
CONTRAST = 3  # the ratio of two bodies' conductivities from which `_spread` applies
MOST_SPREAD = 0.25  # a larger `_spread` gives a warning
MOST_UNEVEN = 0.2  # of a gap of air: facets that make it vary by more give a warning
STIFF = 0.005  # of an element's size: the depth of material that acts as a penalty between bonded, unmatched meshes


def default_join(mesh: Mesh) -> float:
    """Return the default joining distance for a mesh that was made from a drawing."""
    return min(JOIN, JOIN_SHARE * mesh.size)


def unmatched_joints(
    bodies: Bodies, register: Register, parting: Parting, join: float | None
) -> tuple[list[Ties], list[Cover]]:
    """Enter the joints in the register. Return their ties, and the parts of the outer faces that they cover.

    Bodies that no contact names are bonded if their gap is within `join`.
    """
    if join is not None and join < 0:
        raise InputError(f"join is a distance, so it cannot be {join}.")
    mesh = bodies.mesh
    for first, second, node in parting.pinches.tolist():
        if bodies.numbers[first] != bodies.numbers[second]:
            register.note_near(ordered(bodies.numbers[first], bodies.numbers[second]), 0.0, mesh.points[node])
    ties = []
    covers = []
    spreads = []
    least_gaps = dict.fromkeys(bodies.contacts, np.inf)
    for meetings in _meetings(bodies, register, parting, join):
        filled = -np.inf  # the widest gap that a contact has taken
        for contact, meeting in meetings.items():
            if contact:
                least_gaps[contact] = min(least_gaps[contact], meeting.gap)
            if not meeting:
                continue
            crossings = _crossings(bodies, parting, meeting, contact, filled)
            if not len(crossings):
                continue
            filled = crossings.gaps.max()
            ties.append(_tied(bodies, register, crossings, meeting, contact))
            covers.append(meeting.cover)
            conducts = not contact or bodies.contacts[contact].kind in ("bonded", "contact")
            spreads.append(_spread(bodies, meeting, crossings) if conducts else 0.0)
    stated = {joint.contact for joint in register.joints}
    for name, definition in bodies.contacts.items():
        if name not in stated and (definition.kind != "none" or name in _across_shells(bodies)):
            raise _apart(name, definition, least_gaps[name])
    if spreads and max(spreads) > MOST_SPREAD:
        joint = register.joints[ties[int(np.argmax(spreads))].joints[0]]
        warn(
            f"The elements do not follow the outline of the joint of {joint.first} and {joint.second}, so its heat "
            f"spreads into the poorer conductor over up to {max(spreads):.0%} more area, which reads too cool. Give "
            "that a smaller size, or draw the two touching, as parts or in one STEP file."
        )
    return [tie for tie in ties if tie.signs.any()], covers


def _across_shells(bodies: Bodies) -> set[str]:
    """Return the contacts that name the solids on the two sides of a shell, which joins them all the same."""
    solids = bodies.beside[bodies.solid_sides == 2] // MOST_FACES
    firsts = np.unique(bodies.numbers[solids], axis=0, return_index=True)[1]
    return {name for cell, other in solids[firsts].tolist() for name in bodies.contacts_between(cell, other)}


def _spread(bodies: Bodies, meeting: Meeting, crossings: Crossings) -> float:
    """Return the area by which a joint overhangs on a far poorer conductor, as a fraction of the joint's area.

    A good conductor makes each face that it touches isothermal, even where that face extends beyond its outline.
    """
    mesh = bodies.mesh
    cells = crossings.cells[0]
    layers = material_layers(
        mesh,
        bodies.materials,
        bodies.owners,
        cells=cells,
        depths=np.ones(2),
        positions=mesh.cell_centres[cells],
        normals=crossings.normals[[0, 0]],
    )
    resistivities = at_room_temperature(list(layers), 2)
    if meeting.pieces is None or resistivities.max() < CONTRAST * resistivities.min():
        return 0.0
    faces = meeting.cover.touched
    poorer_body = bodies.numbers[cells[resistivities.argmax()]]
    faces = faces[bodies.numbers[faces // MOST_FACES] == poorer_body]
    return float(Domain.of_faces(mesh, faces).measure / crossings.areas.sum() - 1)


def _meetings(
    bodies: Bodies, register: Register, parting: Parting, join: float | None
) -> Iterator[dict[str | None, Meeting]]:
    """Yield the meetings of each pair of nearby bodies, keyed by contact, or by None if no contact names the pair."""
    mesh = bodies.mesh
    closed = CLOSED * mesh.size
    near = max(min(NEAR, NEAR_SHARE * mesh.size), join or 0.0)
    welded = {ordered(*pair) for pair in bodies.numbers[parting.welds[:, :2]].tolist()}
    neighbourhood = Neighbourhood(mesh, bodies.numbers)
    reach = max([near, *(_widest(contact, near) for contact in bodies.contacts.values())])
    for pair in neighbourhood.pairs(reach):
        meetings: dict[str | None, Meeting] = {}
        for name in bodies.contacts_through_skins(*bodies.samples[list(pair)]):
            with prefixed(f"contacts.{name}"):
                meetings[name] = _stated(neighbourhood, pair, bodies.contacts[name], near, pair in register.met)
        if not meetings and pair not in register.met:
            meeting = neighbourhood.meeting(pair, join or 0.0, sought=near, is_expected=False)
            if meeting and join is None and pair not in welded:
                register.list_unjoined(pair, 0.0, meeting.place)  # `warn_if_touching` says what to do
                continue
            tolerance = (join or 0.0) + closed + mesh.cell_deviations[bodies.samples[list(pair)]].sum()
            pieces = meeting.pieces
            # The facets of a shaft may cross those of its bore despite a clearance, which only a contact may bridge.
            is_faceted = pieces is not None and pieces.mean_gap > tolerance
            if pieces is not None and (is_faceted or pieces.is_tangent) and pair not in welded:
                if is_faceted:
                    register.note_faceted(pair, meeting.place)
                flush = neighbourhood.meeting(pair, join or 0.0, sought=near, is_expected=False, flush=True)
                meeting = flush or Meeting(pieces.mean_gap if is_faceted else 0.0, meeting.place, union([]))
            meetings[None] = meeting
        for meeting in meetings.values():
            if not meeting and meeting.gap <= near:
                register.note_near(pair, meeting.gap if meeting.gap > closed else 0.0, meeting.place)
        yield meetings


def _crossings(bodies: Bodies, parting: Parting, meeting: Meeting, contact: str | None, filled: float) -> Crossings:
    """Return the crossings of a meeting. Air takes only gaps wider than those that another contact has `filled`."""
    crossings = on_meeting(parting.mesh, meeting)
    if contact and bodies.contacts[contact].kind == "air":
        crossings = crossings[np.flatnonzero(crossings.gaps > filled + CLOSED * bodies.mesh.size)]
        _require_true_gaps(contact, bodies.contacts[contact], crossings, bodies.mesh.order)
        if meeting.pieces is not None and len(crossings):
            width = max(float(crossings.gaps.mean()), bodies.contacts[contact].thickness or 0.0)
            if meeting.pieces.unevenness > MOST_UNEVEN * width:
                warn(
                    f"contacts.{contact}: The facets of these curved faces make the gap of air uneven, so its "
                    "resistance may be off by tens of per cent. Use a smaller mesh.size, or STEP files."
                )
    return crossings


def _widest(contact: Contact, near: float) -> float:
    """Return the widest gap that a contact may span."""
    if contact.gap is not None:
        return contact.gap
    layer = SPAN * (contact.thickness or 0.0)
    if contact.kind == "air":
        return max(layer, near)
    return layer or near


def _require_true_gaps(name: str, air: Contact, crossings: Crossings, order: int) -> None:
    """Refuse a clearance that flat facets close in places, since those places would pass most of the heat."""
    if order == 1 and not air.thickness and np.any(crossings.gaps < THINNEST_AIR):
        raise InputError(f"contacts.{name}: {TOUCHING}")


def _stated(neighbourhood: Neighbourhood, pair: Pair, contact: Contact, near: float, have_met: bool) -> Meeting:
    """Return where a contact acts between two bodies.

    Bodies that touch are joined only where they do, so a relief passes no heat unless the contact's `gap` spans it.
    """
    widest = _widest(contact, near)
    spans_all = contact.gap is not None or contact.kind in ("air", "none")
    meeting = neighbourhood.meeting(pair, widest if spans_all else 0.0, sought=max(widest, near), is_expected=True)
    if meeting or spans_all or have_met or meeting.gap > widest:
        return meeting
    reach = widest if contact.thickness else SPAN * meeting.gap
    return neighbourhood.meeting(pair, reach, sought=reach, is_expected=True)


def _tied(bodies: Bodies, register: Register, crossings: Crossings, meeting: Meeting, contact: str | None) -> Ties:
    """Enter the crossings' joint in the register, and find the depth of material on their two sides."""
    mesh = bodies.mesh
    cell, other = crossings.cells[0].tolist()
    spans_gap = max(meeting.gap, crossings.gaps.min()) > CLOSED * mesh.size
    joint, sign = register.enter(
        (int(bodies.numbers[cell]), int(bodies.numbers[other])),
        contact,
        bodies.contacts_through_skins(cell, other)[contact] if contact else 0,
        area=float(crossings.areas.sum()),
        gap=float(np.median(crossings.gaps)) if spans_gap else 0.0,
        place=meeting.place,
    )
    is_on_no_solid = bodies.solid_sides[crossings.neighbours] == 0
    neighbour_depths = np.where(is_on_no_solid, bodies.thickness[crossings.neighbours] / 2, 0.0)
    depths = np.column_stack([bodies.depths_of_shells(crossings.faces), neighbour_depths])
    if register.joints[joint].kind == "bonded":
        faces, rows = np.unique(crossings.faces, return_inverse=True)
        cells = faces // MOST_FACES
        _, centres, sizes = measured(mesh, Links(faces, cells))
        heights = 2 * np.abs(np.sum((centres - mesh.cell_centres[cells]) * face_normals(mesh, faces), axis=1))
        heights = np.where(mesh.is_shell[cells], bodies.thickness[cells], heights)
        sizes = np.where(mesh.is_edge(faces), sizes, np.minimum(sizes, heights))
        needs_penalty = ~depths.any(axis=1)
        depths[:, 0] += np.where(needs_penalty, STIFF * sizes[rows], 0.0)
    return Ties(crossings, np.full(len(crossings), joint), np.full(len(crossings), sign), depths)


def _apart(name: str, contact: Contact, gap: float) -> InputError:
    message = f"contacts.{name}: '{contact.first}' and '{contact.second}' do not touch"
    if not 0 < gap < np.inf:
        return InputError(
            f"{message}. If a shell or another body lies between them, put the contact on that. If they meet only "
            "along a line, give the contact the gap that it fills."
        )
    return InputError(
        f"{message}: there is a gap of {gap:.3g} m. If the contact fills it, give the contact a gap of more than that. "
        "Otherwise move them together, or fill the gap with a region of its own."
    )
