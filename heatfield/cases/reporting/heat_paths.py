"""Where the heat goes at the last time: from sources, through regions and network nodes, to boundaries and stores."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.joints.flows import RegionBalance
from heatfield.fem.solve import HeatSolution
from heatfield.lumped.network import Network
from heatfield.results.display import HeatPath

Flows = defaultdict[tuple[str, str], float]  # W, from the first place to the second
NEGLIGIBLE = 1e-6  # of the largest flow; the solvers leave about that
STORED, RELEASED, OPENINGS = "Stored in ", "Released by ", "Out through openings"


def network_paths(network: Network, history: Mapping[str, Array]) -> list[HeatPath]:
    return _closed(_links(network, history), network, (), is_transient=len(history["time"]) > 1)


def conduction_paths(solution: HeatSolution) -> list[HeatPath]:
    model, field, time = solution.model, solution.temperatures[-1], float(solution.history["time"][-1])
    network, nodes = model.problem.network, np.array([*solution.nodes.values()])
    names = [f"{name} " for name in model.materials]  # the space keeps a region apart from a node of the same name
    flows, balance = _links(network, solution.history), RegionBalance(model, time, field, nodes)
    enclosures = {id(load): f"Radiation in {each.name}" for each in model.enclosures for load in each.loads}
    loaded: defaultdict[str, float] = defaultdict(float)
    for load, region, watts in balance.loads:
        name = load.name.rpartition(".")[0]
        place = f"Made in {name}" if load.is_source else f"Boundary {name}"
        place = enclosures.get(id(load)) or (place if load.node is None else [*network.nodes][load.node])
        flows[place, names[region]] += watts
        loaded[load.name] += watts
    for (joint, first, second), watts in balance.across_points().items():
        stops = [f"Contact {contact}"] if (contact := model.joints[joint].contact) in solution.contacts else []
        for ends in itertools.pairwise([names[first], *stops, names[second]]):
            flows[ends] += watts
    for name, figures in solution.boundaries.items():
        if model.problem.boundaries[name].temperature is not None:
            taken = -balance.brought[:, model.surfaces[name].nodes].sum(axis=1)
            # The rest is what its nodes store, and what belongs to a neighbouring boundary.
            rest = figures["heat_flow"] - loaded[f"{name}.heat_flow"] - taken.sum()
            for region, watts in enumerate(taken + rest * np.abs(taken) / (np.abs(taken).sum() or 1)):
                flows[f"Boundary {name}", names[region]] += watts
    for (first, second), watts in balance.through_nodes().items():
        flows[names[first], names[second]] += watts
    for place in set(enclosures.values()):
        flows[place, OPENINGS] += _surplus(flows, place)
    return _closed(flows, network, names, is_transient=model.transient)


def _links(network: Network, history: Mapping[str, Array]) -> Flows:
    flows: Flows = defaultdict(float)
    for name, link in network.links.items():
        flows[f"Stream {name}" if link.one_way else link.first, link.second] += float(history[f"{name}.heat_flow"][-1])
    return flows


def _surplus(flows: Flows, place: str) -> float:
    return sum(watts * ((second == place) - (first == place)) for (first, second), watts in flows.items())


def _closed(flows: Flows, network: Network, regions: Collection[str], *, is_transient: bool) -> list[HeatPath]:
    """What a region or a node does not pass on is stored, or makes up for the node's own power."""
    for name in regions if is_transient else ():
        flows[name, STORED + name] += _surplus(flows, name)
    for name, node in network.nodes.items():
        stores, is_powered = is_transient and bool(node.capacity), node.power != 0
        if node.temperature is None and (stores or is_powered):
            rest = STORED + name if not is_powered else f"Made in {name}" + ", less stored" * stores
            flows[name, rest] += _surplus(flows, name)
    net = {
        ends: watts - flows.get(ends[::-1], 0.0)
        for ends, watts in flows.items()
        if ends[::-1] not in flows or ends[0] < ends[1]
    }
    largest = max(map(abs, net.values()), default=0.0)
    return [
        HeatPath(first, second, watts)
        if watts > 0
        else HeatPath(second.replace(STORED, RELEASED, 1) if second.startswith(STORED) else second, first, -watts)
        for (first, second), watts in zip(net, map(float, net.values()), strict=True)
        if abs(watts) > NEGLIGIBLE * largest
    ]
