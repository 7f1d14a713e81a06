"""The figures that are read off a temperature field: probes, regions, boundaries, network nodes and melting."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.lumping import NodalDomain, nodal_volumes
from heatfield.fem.model import Model
from heatfield.fem.system import HeatSystem
from heatfield.geometry.locate import locate_in_whole
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quality import describe_point
from heatfield.inputs.ramps import HALF_WIDTH
from heatfield.solvers.system import State, reactions
from heatfield.solvers.time.monitors import LinearMonitors, picking

Figures = dict[str, dict[str, float]]


class MeltedShares:
    """The melted share of the volume that can melt. It is counted node by node, as the latent heat is."""

    def __init__(self, model: Model) -> None:
        self._size = len(model.mesh.points)
        by_region = {name: list(_melting(model, cells)) for name, cells in model.cells.items()}
        self._parts = {name: parts for name, parts in by_region.items() if parts}
        self._whole = list(_melting(model, np.arange(model.mesh.cell_count)))

    def __bool__(self) -> bool:
        return bool(self._whole)

    def by_region(self, field: Array) -> dict[str, float]:
        return {
            name: float(sum(volumes @ _share(field[nodes], ends) for ends, nodes, volumes in parts))
            / float(sum(volumes.sum() for _, _, volumes in parts))
            for name, parts in self._parts.items()
        }

    def by_node(self, field: Array) -> Array:
        """Return the melted share at each node, which is zero where nothing can melt."""
        shares = np.zeros(self._size)
        for ends, nodes, _ in self._whole:
            shares[nodes] = np.maximum(shares[nodes], _share(field[nodes], ends))
        return shares


def warn_of_switch_at_melting(model: Model) -> None:
    for name, (material, _) in model.materials.items():
        ends = material.melting_range
        if not ends or ends[1] - ends[0] > HALF_WIDTH:
            continue
        for load in model.loads:
            if not isinstance(load.domain, NodalDomain):
                continue
            below, above = (load.domain.evaluate(load.coefficient, t=0.0, T=ends[0] + s * HALF_WIDTH) for s in (-1, 1))
            if np.any(np.abs(above - below) > 0.01 * np.abs(above + below)):
                warn(
                    f"{load.coefficient.label} switches at the very melting point of regions.{name}, which leaves open "
                    "how much melts. Move the switch 0.01 K below it to melt nothing, or above it to melt all."
                )


def _melting(model: Model, cells: Array) -> Iterator[tuple[tuple[float, float], Array, Array]]:
    """Yield, for each material among the cells that melts, its range, its nodes, and their volumes."""
    for material, material_cells in model.materials.values():
        if not material.melting_range:
            continue
        common = np.intersect1d(cells, material_cells)
        if len(common):
            domain = Domain.of_cells(model.mesh, common)
            yield material.melting_range, domain.nodes, nodal_volumes(domain).sum(axis=0)[domain.nodes]


def _share(temperature: Array, ends: tuple[float, float]) -> Array:
    return np.clip((temperature - ends[0]) / (ends[1] - ends[0]), 0.0, 1.0)


def probe_points(mesh: Mesh, probes: Mapping[str, Sequence[float]]) -> Array:
    points = np.zeros((len(probes), 3))
    for row, (name, given) in zip(points, probes.items(), strict=True):
        if not mesh.dimension <= len(given) <= 3:
            raise InputError(f"probes.{name} needs {mesh.dimension} coordinates, not {len(given)}.")
        row[: mesh.dimension] = given[: mesh.dimension]
    return points


def probe_weights(mesh: Mesh, probes: Mapping[str, Sequence[float]]) -> csr_array:
    """Return rows that interpolate at the probes. One a little outside a faceted surface moves onto it."""
    if not probes:
        return csr_array((0, len(mesh.points)))
    points = probe_points(mesh, probes)
    located = locate_in_whole(mesh, points)
    for name, point, distance, size in zip(probes, points, located.distances, located.sizes, strict=True):
        if distance > 0.05 * size:
            span = f" from {describe_point(mesh.points.min(axis=0))} to {describe_point(mesh.points.max(axis=0))}"
            raise InputError(
                f"probes.{name} at {describe_point(point)} lies outside the body{'' if mesh.symmetry else span}. "
                'A bare number is in metres; write "40 mm" for millimetres.'
            )
        if distance > 0.005 * size:
            warn(f"probes.{name} lies {distance:.3g} m outside the mesh; it reads the surface nearest to it.")
    return located.weights


class Gauge:
    """Reads the lowest, the mean and the highest temperature of a region or a boundary."""

    def __init__(self, domain: Domain) -> None:
        self.nodes = domain.nodes
        self.measure = domain.measure
        self.vertices = domain.vertices
        # On the axis of a body of revolution there is no area to weigh by.
        self.weights = domain.load(1.0)[self.nodes] if self.measure > 0 else np.ones(len(self.nodes))

    def read(self, field: Array) -> dict[str, float]:
        local = field[self.nodes]
        corners = self.vertices @ field[: self.vertices.shape[1]]
        mean = local[0] + self.weights @ (local - local[0]) / self.weights.sum()
        return {"min": float(corners.min()), "mean": float(mean), "max": float(corners.max())}


class Readings:
    """Reads a model's figures off a state. `sensors` are the rows that read its probes and its network's nodes."""

    def __init__(self, system: HeatSystem) -> None:
        self._system = system
        self.model = system.model
        self.probe_weights = probe_weights(self.model.mesh, self.model.problem.probes)
        self.probe_columns = [f"{name}.probe" if name == "time" else name for name in self.model.problem.probes]
        self.gauges = {name: Gauge(domain) for name, domain in self.model.volumes.items()}
        self._boundaries = {name: Gauge(domain) for name, domain in self.model.surfaces.items()}
        self._melted = MeltedShares(self.model)
        size = system.size + len(self.model.network.names)

        def widened(rows: csr_array) -> csr_array:
            return csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], size))

        self.sensors = csr_array(vstack([widened(self.probe_weights), picking(np.arange(system.size, size), size)]))
        self.monitors = LinearMonitors(
            [*self.probe_columns, *(f"{name}.temperature" for name in self.model.network.names)],
            self.sensors,
            {f"{name}.max": widened(gauge.vertices) for name, gauge in self.gauges.items()},
        )

    def probes(self, state: State) -> dict[str, float]:
        values = self.probe_weights @ self._system.split(state.values)[0]
        return dict(zip(self.model.problem.probes, values.tolist(), strict=True))

    def nodes(self, state: State) -> dict[str, float]:
        return dict(zip(self.model.network.names, self._system.split(state.values)[1].tolist(), strict=True))

    def regions(self, state: State) -> Figures:
        figures = {name: gauge.read(state.values) | {"volume": gauge.measure} for name, gauge in self.gauges.items()}
        for name, share in self._melted.by_region(state.values).items():
            figures[name]["melted"] = share
        return figures

    def boundaries(self, state: State) -> Figures:
        flows = self.heat_flows(state)
        return {
            name: {"heat_flow": flows[f"{name}.heat_flow"], "area": gauge.measure} | gauge.read(state.values)
            for name, gauge in self._boundaries.items()
        }

    def heat_flows(self, state: State) -> dict[str, float]:
        model = self.model
        field = self._system.split(state.values)[0]
        supplied = reactions(self._system, state)[: len(model.dirichlet.nodes)]
        dirichlet_flows = model.dirichlet.heat_flows(supplied, lambda: model.heat_flux(field))
        flows = {name: dirichlet_flows.get(name, 0.0) for name in self._boundaries}
        flows |= model.contact_flows(field)
        columns = {f"{name}.heat_flow": flow for name, flow in flows.items()} | state.rhs.flows
        for name in dirichlet_flows:  # one that is in an enclosure too
            columns[f"{name}.heat_flow"] = dirichlet_flows[name] + state.rhs.flows.get(f"{name}.heat_flow", 0.0)
        return columns

    def contacts(self, state: State) -> Figures:
        flows = self.model.contact_flows(self._system.split(state.values)[0])
        figures = {name: {"heat_flow": flow, "area": 0.0} for name, flow in flows.items()}
        for joint in self.model.joints:
            if joint.contact in figures:
                figures[joint.contact]["area"] += float(joint.area)
        return figures

    def history_row(self, state: State) -> dict[str, float]:
        row = {"time": state.time}
        row |= zip(self.probe_columns, self.probes(state).values(), strict=True)
        for name, figures in self.regions(state).items():
            row |= {f"{name}.{key}": figures[key] for key in ("max", "mean", "min", "melted") if key in figures}
        row |= {f"{name}.temperature": value for name, value in self.nodes(state).items()}
        return row | self.heat_flows(state)
