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
STORED = "Stored in "
RELEASED = "Released by "
OPENINGS = "Out through openings"


def network_paths(network: Network, history: Mapping[str, Array]) -> list[HeatPath]:
    return _closed(_links(network, history), network, (), is_transient=len(history["time"]) > 1)


def conduction_paths(solution: HeatSolution) -> list[HeatPath]:
    model = solution.model
    field = solution.temperatures[-1]
    time = float(solution.history["time"][-1])
    network = model.problem.network
    nodes = np.array([*solution.nodes.values()])
    names = [f"{name} " for name in model.materials]  # the space keeps a region apart from a node of the same name
    flows = _links(network, solution.history)
    balance = RegionBalance(model, time, field, nodes)
    enclosures = {
        id(load): f"Radiation in {enclosure.name}" for enclosure in model.enclosures for load in enclosure.loads
    }
    loaded: defaultdict[str, float] = defaultdict(float)
    for load, region, watts in balance.loads:
        name = load.name.rpartition(".")[0]
        if id(load) in enclosures:
            place = enclosures[id(load)]
        elif load.node is not None:
            place = list(network.nodes)[load.node]
        else:
            place = f"Made in {name}" if load.is_source else f"Boundary {name}"
        flows[place, names[region]] += watts
        loaded[load.name] += watts
    for (joint, first, second), watts in balance.across_points().items():
        contact = model.joints[joint].contact
        stops = [f"Contact {contact}"] if contact in solution.contacts else []
        for ends in itertools.pairwise([names[first], *stops, names[second]]):
            flows[ends] += watts
    for name, figures in solution.boundaries.items():
        if model.problem.boundaries[name].temperature is not None:  # a Dirichlet boundary supplies the reactions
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
    """Return the heat that flows into a place, less what flows out of it."""
    signed = []
    for (first, second), watts in flows.items():
        if first != second and place in (first, second):
            signed.append(watts if second == place else -watts)
    return sum(signed)


def _closed(flows: Flows, network: Network, regions: Collection[str], *, is_transient: bool) -> list[HeatPath]:
    """Close the balance, and return the paths. What a region or a node does not pass on is stored, or is its power."""
    if is_transient:
        for name in regions:
            flows[name, STORED + name] += _surplus(flows, name)
    for name, node in network.nodes.items():
        stores = is_transient and bool(node.capacity)
        is_powered = node.power != 0
        if node.temperature is not None or not (stores or is_powered):
            continue
        if not is_powered:
            rest = STORED + name
        elif stores:
            rest = f"Made in {name}, less stored"
        else:
            rest = f"Made in {name}"
        flows[name, rest] += _surplus(flows, name)
    return _net_paths(flows)


def _net_paths(flows: Flows) -> list[HeatPath]:
    """Return one path for each pair of places, in the direction in which more heat flows."""
    net = {}
    for (first, second), watts in flows.items():
        if (second, first) not in flows or first < second:
            net[first, second] = float(watts - flows.get((second, first), 0.0))
    largest = max(map(abs, net.values()), default=0.0)
    paths = []
    for (first, second), watts in net.items():
        if watts > NEGLIGIBLE * largest:
            paths.append(HeatPath(first, second, watts))
        elif -watts > NEGLIGIBLE * largest:
            origin = second.replace(STORED, RELEASED, 1) if second.startswith(STORED) else second
            paths.append(HeatPath(origin, first, -watts))
    return paths
