"""Check that a problem has one solution: each body must be able to lose or to store heat."""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.fem.model import Model
from heatfield.geometry.connectivity import components
from heatfield.geometry.quality import describe_point


def require_well_posed(model: Model, start: Array) -> None:
    mesh = model.mesh
    network = model.network
    field, nodes = np.split(start, [len(mesh.points)])
    body = mesh.bodies
    count = int(mesh.bodies.max()) + 1
    grounded = [body[model.dirichlet.nodes], count + network.grounded(model.transient)]
    pairs = [count + network.couplings(nodes, model.transient)]
    sides = model.interface.first, model.interface.second
    pairs.append(np.column_stack([body[side.indices[side.indptr[:-1]]] for side in sides]))
    if model.transient:
        grounded.append(np.arange(count))
    for load in model.loads:
        if not load.follows_temperature:
            continue
        # Probing a little off the start wakes a film that is zero at no temperature difference.
        losing = np.asarray(load.slopes(0.0, field + 0.01, nodes)[0]) * load.domain.weights < 0
        touched = np.unique(body[load.domain.point_nodes[losing | model.transient]])
        if load.node is None:
            grounded.append(touched)
        else:
            pairs.append(np.column_stack([touched, np.full(len(touched), count + load.node)]))
    for tied, is_grounded in (tie for exchange in model.exchanges for tie in exchange.ties()):
        touched = np.unique(np.append(body, count + np.arange(len(nodes)))[tied])
        pairs.append(np.column_stack([touched[:-1], touched[1:]]))
        if is_grounded:
            grounded.append(touched[:1])
    group = components(count + len(nodes), *np.vstack(pairs).T)
    loose = np.flatnonzero(~np.isin(group, group[joined(grounded)]))
    if len(loose) and loose[0] >= count:
        raise network.loose_error(loose - count, model.transient)
    if len(loose):
        inside = body == loose[0]
        names = [name for name, volume in model.volumes.items() if inside[volume.nodes].any()]
        or_join = ""
        if count > 1:
            or_join = ", or join it to the rest with mesh.merge = true, mesh.join or a [contacts] table"
        raise InputError(
            f"The body round {describe_point(mesh.points[inside].mean(axis=0))}, in {', '.join(names)}, has no way "
            "to lose heat, so it has no steady state. Give it a fixed temperature, convection or radiation"
            f"{or_join}."
        )
