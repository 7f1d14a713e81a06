"""Project a finite-element model onto the few shapes that a training run shows it to take.

Conduction and storage are projected exactly. Each load is linearised about the mean of each of a few *clusters*:
sets of points that were at like temperatures throughout the training. That is exact for a load that is linear.
"""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, ignored_warnings
from heatfield.fem.assembly.loads import Load
from heatfield.fem.assembly.terms import Terms
from heatfield.fem.reduction.stepping import LINEAR, RADIANT, SOURCE, Operators
from heatfield.fem.system import HeatSystem
from heatfield.inputs.functions import SPACE, Function, as_function

# Close together near zero, where natural convection has a cusp.
OFFSETS = np.concatenate([[-60, -20, -8, -3, -1, 0, 0.3], np.geomspace(1, 400, 37)])


@dataclass(frozen=True)
class Term:
    """A row of the tables. `kind` says which part of the energy balance its flow belongs to, if any."""

    name: str
    coefficient: Function
    far: Function
    kind: str
    sign: float = 1.0


@dataclass(frozen=True)
class Projection:
    """The unknowns are the weights of the `basis` columns, then the network's `free` nodes."""

    basis: Array
    free: Array
    operators: Operators
    terms: list[Term]


def modes(system: HeatSystem, snapshots: Array, accuracy: float) -> Array:
    """Return the basis, shape (nodes, modes), from `snapshots` of shape (times, nodes).

    It holds each body's uniform field, which keeps energy exact, and its leading proper orthogonal modes.
    """
    bodies = system.model.mesh.bodies
    columns = []
    for body in range(bodies.max() + 1):
        local = snapshots[:, bodies == body]
        local = local - local.mean(axis=1, keepdims=True)
        _, strengths, shapes = np.linalg.svd(local, full_matrices=False)
        # Measured against the whole model's variation, so that a body that stays uniform needs few modes.
        kept = shapes[strengths / np.sqrt(local.shape[1]) > accuracy * np.ptp(snapshots, axis=1).max()]
        block = np.zeros((len(bodies), len(kept) + 1))
        block[bodies == body] = np.vstack([np.ones(local.shape[1]) / np.sqrt(local.shape[1]), kept]).T
        columns.append(block)
    return np.hstack(columns)


def require_reducible(system: HeatSystem) -> None:
    """Refuse a model that has anything which the projection would leave out."""
    model = system.model
    if len(model.dirichlet_dofs) or not model.transient or not system.has_constant_matrices:
        raise InputError("Only a transient model with constant properties and no fixed temperatures can be reduced.")
    present = {
        "radiation within an enclosure": model.enclosures,
        "a duct": model.ducts,
        "a film from a correlation of the shape": any(load.drivers for load in model.loads),
        "a thermostat": model.problem.thermostats or model.problem.network.thermostats,
    }
    uncarried = [name for name, is_there in present.items() if is_there]
    if uncarried:
        raise InputError(f"A reduced model cannot carry {' or '.join(uncarried)}. Solve the full model instead.")


def project(system: HeatSystem, basis: Array, snapshots: Array, cluster_width: float) -> Projection:
    """`cluster_width` is the range of temperature in a cluster, as a share of the snapshots' whole range."""
    require_reducible(system)
    return _Projector(system, basis, snapshots, cluster_width * np.ptp(snapshots, axis=1).max()).projection()


class _Projector:
    def __init__(self, system: HeatSystem, basis: Array, snapshots: Array, width: float) -> None:
        self.system = system
        self.basis = basis
        self.snapshots = snapshots
        self.width = width
        self.network = system.model.network
        self.free = np.setdiff1d(np.arange(len(self.network.names)), self.network.dirichlet)
        self.spreads: list[Array] = []
        self.terms: list[Term] = []
        self.points: list[tuple[Array, Array, Array, float, int, int]] = []

    def projection(self) -> Projection:
        for load in self.system.model.loads:
            self._clusters(load)
        self._network_points()
        count = self.basis.shape[1]
        terms = cast(Terms, self.system.terms)
        mass = self._padded(terms.mass)
        stiffness = self._padded(terms.stiffness)
        mass[count:, count:] = np.diag(self.network.capacities[self.free])
        near, far, receivers, weights, rows, point_kinds = (
            np.array(column) for column in zip(*self.points, strict=True)
        )
        operators = Operators(
            mass=mass,
            stiffness=stiffness,
            spreads=np.array(self.spreads),
            near=near,
            far=far,
            receivers=receivers,
            weights=weights,
            terms=rows,
            kinds=point_kinds,
            offsets=OFFSETS,
        )
        return Projection(self.basis, self.free, operators, self.terms)

    def _padded(self, matrix: Any) -> Array:
        return np.pad(self.basis.T @ (matrix @ self.basis), (0, len(self.free)))

    def _node(self, node: int | None) -> tuple[Array, Function]:
        """Return the vector that reads a node if it is free, and its temperature if it is prescribed."""
        vector = np.pad(self.free == node, (self.basis.shape[1], 0)).astype(float)
        given = None if node is None else self.network.network.nodes[self.network.names[node]].temperature
        return vector, as_function(0.0 if given is None else given)

    def _term(self, load: Load) -> Array:
        if any(not function.variables.isdisjoint(SPACE) for function in load.functions):
            raise InputError(f"{load.name} depends on position, so it cannot be reduced.")
        far, prescribed = self._node(load.node)
        if load.is_source:
            kind = "generated"
        elif far.any():
            kind = ""
        else:
            kind = "entered"
        self.terms.append(Term(load.name, load.coefficient, load.ambient or prescribed, kind))
        return far

    def _clusters(self, load: Load) -> None:
        from scipy.cluster.vq import kmeans2

        far = self._term(load)
        domain = load.domain
        hottest = np.argsort(-np.ptp(self.snapshots, axis=1))[:: max(len(self.snapshots) // 8, 1)]
        trajectories = np.array([domain.sample(field) for field in self.snapshots[hottest]]).T
        count = 1 if load.linear else int(np.ceil(np.ptp(trajectories, axis=0).max() / self.width))
        labels = np.zeros(len(trajectories), int)
        if count > 1:
            seeds = np.argsort(trajectories[:, 0])[((np.arange(count) + 0.5) / count * len(trajectories)).astype(int)]
            with ignored_warnings():  # an empty cluster does no harm
                labels = kmeans2(trajectories, trajectories[seeds], iter=8, minit="matrix")[1]
        if load.radiant:
            point_kind = RADIANT
        elif load.exchanges:
            point_kind = LINEAR
        else:
            point_kind = SOURCE
        shapes = np.pad(domain.interpolation @ self.basis, ((0, 0), (0, len(self.free))))
        for label in np.unique(labels):
            weights = (domain.weights * load.share)[labels == label]
            local = shapes[labels == label]
            weight = float(weights.sum())
            if weight > 0:
                near = weights @ local / weight
                self.spreads.append(((local - near).T * weights @ (local - near)).ravel() / weight)
                self.points.append((near, far, near - far, weight, len(self.terms) - 1, point_kind))

    def _network_points(self) -> None:
        names = self.network.names
        for name, link in self.network.network.links.items():
            # The table is read at the node that the coefficient depends on.
            near_name, far_name = (link.second, link.first) if link.one_way else (link.first, link.second)
            near, _ = self._node(names.index(near_name))
            far, prescribed = self._node(names.index(far_name))
            if not near.any():
                raise InputError(f"links.{name} starts at a prescribed node, so it cannot be reduced; turn it round.")
            kind = "entered" if link.one_way or not far.any() else ""
            self.terms.append(Term(f"{name}.heat_flow", link.coefficient, prescribed, kind, 1 if link.one_way else -1))
            point_kind = RADIANT if link.radiant else LINEAR
            self.points.append((near, far, near if link.one_way else near - far, 1.0, len(self.terms) - 1, point_kind))
        for index, (name, node) in enumerate(self.network.network.nodes.items()):
            if node.power != 0:
                near, zero = self._node(index)
                self.terms.append(Term(f"{name}.power", as_function(node.power), zero, "generated"))
                self.points.append((near, 0 * near, near, 1.0, len(self.terms) - 1, SOURCE))
