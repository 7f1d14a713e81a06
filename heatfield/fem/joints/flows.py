"""The heat that passes through each joint, and between regions that share nodes."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from heatfield.arrays import Array, joined
from heatfield.fem.model import Model


class RegionBalance:
    """At one time, with a row for each region that has a material and a column for each node.

    `brought` is the heat that a region's conduction, loads and joints bring to its nodes, and `has` marks its nodes.
    `loads` lists each load with a region and the watts that it gives that region.
    """

    def __init__(self, model: Model, time: float, field: Array, nodes: Array) -> None:
        self._model, owners = model, model.layout.cell_materials
        members = [term.domain.nodes for term in model.conduction]
        heats = [term.inflow(field)[own] for term, own in zip(model.conduction, members, strict=True)]
        self.loads = []
        for load, density in model.densities(time, field, nodes):
            regions = owners[load.domain.cells]
            for region in np.unique(regions).tolist():
                heat = load.domain.load(density * (regions == region))[members[region]]
                heats[region] += heat
                self.loads.append((load, region, float(heat.sum())))
        places = np.repeat(np.arange(len(members)), list(map(len, members))), joined(members)
        shape = len(members), len(field)
        self.has = csr_array(coo_array((np.ones(len(places[0])), places), shape))
        self.brought = csr_array(coo_array((joined(heats, float), places), shape))
        interface = model.interface
        self._crossing, points = interface.heats(field), np.arange(len(interface))
        for rows, cells, sign in zip((interface.first, interface.second), interface.cells.T, (-1, 1), strict=True):
            by_region = coo_array((sign * self._crossing, (owners[cells], points)), (len(members), len(points)))
            self.brought = csr_array(self.brought + by_region @ rows)

    def through_nodes(self) -> dict[tuple[int, int], float]:
        """From each region to each later one. A node passes on what they bring it, unless its temperature is held."""
        shares = 1 / np.maximum(self.has.sum(axis=0), 1)
        shares[self._model.held] = 0.0
        given = csr_array(self.brought.multiply(shares[None, :]) @ self.has.T)
        net = coo_array(given - given.T)
        return {
            (i, j): w for i, j, w in zip(net.row.tolist(), net.col.tolist(), net.data.tolist(), strict=True) if i < j
        }

    def across_points(self) -> dict[tuple[int, int, int], float]:
        """By the number of the joint and those of two regions, what the interface passes from the first."""
        interface = self._model.interface
        keys = np.column_stack([interface.joints, self._model.layout.cell_materials[interface.cells]])
        distinct, rows = np.unique(keys, axis=0, return_inverse=True)
        return dict(zip(map(tuple, distinct.tolist()), np.bincount(rows, self._crossing).tolist(), strict=True))


def joint_figures(model: Model, time: float, field: Array, nodes: Array) -> list[dict[str, Any]]:
    """Heat flows count from the first region to the second."""
    if not any(joint.is_listed for joint in model.joints):
        return []
    numbers = {name: number for number, name in enumerate(model.materials)}
    shared = RegionBalance(model, time, field, nodes).through_nodes()
    figures = []
    for joint, flow in zip(model.joints, model.interface.heat_flows(field, len(model.joints)).tolist(), strict=True):
        if joint.kind == "bonded":
            ends = numbers.get(joint.first, -1), numbers.get(joint.second, -1)
            flow += shared.pop(ends, 0.0) - shared.pop(ends[::-1], 0.0)
        if joint.is_listed:
            figures.append(joint.figures(model.mesh.dimension) | {"heat_flow": flow})
    return figures
