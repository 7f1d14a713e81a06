"""The heat that passes through each joint, and between regions that share nodes."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from heatfield.arrays import Array, joined
from heatfield.fem.model import Model


class RegionBalance:
    """The heat balance of each region that has a material, at one time.

    Attributes:
        brought: (regions, nodes) The heat that a region's conduction, loads and joints bring to each node, in W.
        has: (regions, nodes) 1 where the node belongs to the region.
        loads: Triples of a load, a region and the heat that the load gives that region, in W.
    """

    def __init__(self, model: Model, time: float, field: Array, nodes: Array) -> None:
        self._model = model
        owners = model.layout.cell_materials
        region_nodes = [term.domain.nodes for term in model.conduction]
        heats = [
            term.inflow(field)[term_nodes] for term, term_nodes in zip(model.conduction, region_nodes, strict=True)
        ]
        self.loads = []
        for load, density in model.densities(time, field, nodes):
            regions = owners[load.domain.cells]
            for region in np.unique(regions).tolist():
                heat = load.domain.load(density * (regions == region))[region_nodes[region]]
                heats[region] += heat
                self.loads.append((load, region, float(heat.sum())))
        rows = np.repeat(np.arange(len(region_nodes)), list(map(len, region_nodes)))
        columns = joined(region_nodes)
        shape = len(region_nodes), len(field)
        self.has = csr_array(coo_array((np.ones(len(rows)), (rows, columns)), shape))
        self.brought = csr_array(coo_array((joined(heats, float), (rows, columns)), shape))
        interface = model.interface
        self._interface_heats = interface.heats(field)
        points = np.arange(len(interface))
        for side, cells, sign in zip((interface.first, interface.second), interface.cells.T, (-1, 1), strict=True):
            by_region = coo_array(
                (sign * self._interface_heats, (owners[cells], points)), (len(region_nodes), len(points))
            )
            self.brought = csr_array(self.brought + by_region @ side)

    def through_nodes(self) -> dict[tuple[int, int], float]:
        """Return the heat that passes through shared nodes, from each region to each one with a higher number.

        A node shares the heat that it receives equally among its regions. A Dirichlet node passes nothing on.
        """
        shares = 1 / np.maximum(self.has.sum(axis=0), 1)
        shares[self._model.dirichlet_dofs] = 0.0
        given = csr_array(self.brought.multiply(shares[None, :]) @ self.has.T)
        net = coo_array(given - given.T)
        entries = zip(net.row.tolist(), net.col.tolist(), net.data.tolist(), strict=True)
        return {(source, target): heat for source, target, heat in entries if source < target}

    def across_points(self) -> dict[tuple[int, int, int], float]:
        """Return the heat that crosses the interface, keyed by (joint, region it leaves, region it enters)."""
        interface = self._model.interface
        keys = np.column_stack([interface.joints, self._model.layout.cell_materials[interface.cells]])
        distinct, rows = np.unique(keys, axis=0, return_inverse=True)
        heats = np.bincount(rows, self._interface_heats)
        return dict(zip(map(tuple, distinct.tolist()), heats.tolist(), strict=True))


def joint_figures(model: Model, time: float, field: Array, nodes: Array) -> list[dict[str, Any]]:
    """Return the outputs of each listed joint. Its heat flow is positive from its first region to its second."""
    if not any(joint.is_listed for joint in model.joints):
        return []
    numbers = {name: number for number, name in enumerate(model.materials)}
    shared = RegionBalance(model, time, field, nodes).through_nodes()
    figures = []
    for joint, flow in zip(model.joints, model.interface.heat_flows(field, len(model.joints)).tolist(), strict=True):
        if joint.kind == "bonded":
            first = numbers.get(joint.first, -1)
            second = numbers.get(joint.second, -1)
            flow += shared.pop((first, second), 0.0) - shared.pop((second, first), 0.0)
        if joint.is_listed:
            figures.append(joint.figures(model.mesh.dimension) | {"heat_flow": flow})
    return figures
