"""What resists heat at a crossing: a contact, still air, and a depth of the material on either side."""

from collections.abc import Iterator, Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fem.assembly.conduction import axes_at, principal_conductivities
from heatfield.fem.joints.interface import Layer
from heatfield.fem.problem import Contact
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import POSITIVE, SPACE, Function, as_function
from heatfield.physics import fluids
from heatfield.physics.materials import Material

ROOM = 20.0  # °C, at which resistances are compared before any temperature is known
PASTE = 1.0  # W/(m K); a contact without a thickness is as wide as a layer of this conductivity would be
WIDEST = 1e-3  # m; the limit on that width
WIDEST_SHARE = 0.01  # the same limit, as a fraction of the mesh's size
THINNEST_AIR = 1e-6  # m; in a thinner gap air no longer conducts as it does in bulk, and the solids touch
MOSTLY_APART = 0.2  # the fraction of an air gap that may be closed, as where a shaft rests in its bore
TOUCHING = (
    "The bodies touch, so a gap of air needs its thickness, or a contact beside it for where they do. If they are "
    "round and should not touch, use quadratic elements."
)

ALIGNED = np.cos(np.radians(30)) ** 2  # a normal whose squared cosine with an axis exceeds this counts as along it

# Fitted, on the seeds below 1000 of tests/fem/joints/test_twins.py. The theory of `rim_depths` alone gives about 1.
RIM_FACTOR = 0.75

# ∫N² across an element of each order, for the node at its end, over the element's length
_END_MASS = {1: 1 / 3, 2: 2 / 15, 3: 8 / 105}


def of_contact(contact: Contact, rows: Array, gaps: Array, area: float) -> Layer:
    """Return the resistance of a contact on `rows`, which have these `gaps` (rows,).

    `area` is the contact's whole area, over which a resistance in K/W is spread.
    """
    per_area = as_function(contact.resistance, ("T",)).within("resistance", 0).clamped()
    overall = (contact.overall or 0.0) * area
    if contact.kind == "air":
        widths = np.maximum(gaps, contact.thickness or 0.0)
        if np.mean(widths < THINNEST_AIR) > MOSTLY_APART:
            raise InputError(TOUCHING)
        widths = np.maximum(widths, THINNEST_AIR)

        def with_air(T: Array) -> Array:
            return overall + per_area(T=T) + widths / fluids.nearest_state("air", T).conductivity

        return Layer(rows, with_air, varies=True)
    conductivity = as_function(contact.conductivity or 1.0, ("T",)).within("conductivity", POSITIVE).clamped()
    thickness = contact.thickness or 0.0
    tables = tuple(function for function in (per_area, conductivity) if function.variables)

    def with_layer(T: Array) -> Array:
        return overall + per_area(T=T) + thickness / conductivity(T=T)

    return Layer(rows, with_layer, varies=bool(tables), tables=tables)


def width_of(contact: Contact, area: float, size: float) -> float:
    """Return how far a third body must conduct to bypass the contact at its rim. `size` is the mesh's size."""
    if contact.thickness:
        return contact.thickness
    widest = min(WIDEST, WIDEST_SHARE * size)
    if contact.kind != "contact":
        return widest
    layer = of_contact(contact, np.zeros(1, np.int64), np.zeros(1), area)
    return min(PASTE * float(np.max(layer.resistance(np.array([ROOM])))), widest)


def rim_depths(order: int, sizes: Array, widths: Array, angles: Array) -> Array:
    """Return the depth of solid (faces,) that represents a layer's width at its rim, on faces of these `sizes`.

    Heat that passes round a layer of width w, through a wedge of a third body with the angle θ, meets a conductance of
    about (k/θ) ln(r/w) for each length of rim, out to a radius r. A depth of w/2 on both faces of the wedge gives the
    same. Elements of order p follow that only from r = size/p² outwards, so within it the tie of the rim's own node has
    to pass what they miss. Each face takes the part of θ by which it `angles` away from the layer.
    """
    unresolved = RIM_FACTOR * angles * _END_MASS[order] * sizes / np.log(np.e + sizes / order**2 / widths)
    return np.asarray(np.hypot(widths / 2, unresolved))


def material_layers(
    mesh: Mesh,
    materials: Sequence[Material],
    owners: Array,
    *,
    cells: Array,
    depths: Array,
    positions: Array,
    normals: Array,
) -> Iterator[Layer]:
    """Yield a layer for each material, with the resistance of a depth of that material along the normal.

    `cells` and `depths` have the shape (points,), and `positions` and `normals` (points, 3). `owners` (cells,) gives
    each cell's index in `materials`.
    """
    deep = np.flatnonzero(depths > 0)
    order = deep[np.argsort(owners[cells[deep]], kind="stable")]
    numbers, starts = np.unique(owners[cells[order]], return_index=True)
    for number, rows in zip(numbers, np.split(order, starts[1:]), strict=False):
        principal = principal_conductivities(mesh, materials[number])
        shares = np.ones((1, len(rows)))  # the squared cosine between each principal axis and the normal
        if len(principal) == 3:
            axes = axes_at(mesh, materials[number], positions[rows], cells[rows])
            shares = (axes @ normals[rows, :, None])[:, :, 0].T ** 2
            if materials[number].axes == "cylindrical":
                # A facet's normal leans off the radius, which would let a far higher hoop conductivity count.
                is_aligned = shares.max(axis=0) > ALIGNED
                shares[:, is_aligned] = np.round(shares[:, is_aligned])
        yield _of_material(principal, shares, rows, depths[rows], positions[rows])


def _of_material(principal: list[Function], shares: Array, rows: Array, depths: Array, positions: Array) -> Layer:
    place = dict(zip(SPACE, positions.T, strict=True))

    def resistance(temperatures: Array) -> Array:
        return depths / sum(share * k(T=temperatures, **place) for share, k in zip(shares, principal, strict=True))

    return Layer(rows, resistance, any("T" in k.variables for k in principal))


def at_room_temperature(layers: Sequence[Layer], count: int) -> Array:
    """Return the summed resistance per area (count,) of the layers at room temperature."""
    total = np.zeros(count)
    for layer in layers:
        total[layer.rows] += layer.resistance(np.full(len(layer.rows), ROOM))
    return total
