"""Solve a network on its own."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.lumped.equations import NetworkSystem
from heatfield.lumped.network import Network
from heatfield.physics.energy import EnergyBalance
from heatfield.physics.functions import as_function
from heatfield.solvers.driver import Progress, Run, reactions
from heatfield.solvers.linear import LinearSolver
from heatfield.solvers.stepping import Transient


@dataclass(frozen=True)
class NetworkSolution:
    """Series over `times`, which for a steady state is just [0]: °C by node, and W by link, first to second.

    `supplied` is the heat that each node of fixed temperature gives to the rest.
    """

    network: Network
    times: Array
    temperatures: dict[str, Array]
    heat_flows: dict[str, Array]
    supplied: dict[str, Array]
    balance: EnergyBalance


def solve_network(network: Network, time: Transient | None = None, progress: Progress | None = None) -> NetworkSolution:
    if not network.nodes:
        raise InputError("The network has no nodes.")
    system = NetworkSystem(network)
    if time:
        start = system.start(float(as_function(time.initial, ())()))
    else:
        start = system.start(float(np.max(system.fixed_values(0.0), initial=20.0)))
    system.require_anchored(start, transient=time is not None)
    run = Run(system, LinearSolver("direct"), system.settled(start) if time else start, time, progress)
    states = list(run)
    supplied = np.array([reactions(system, state) for state in states]).T
    return NetworkSolution(
        network,
        np.array([state.time for state in states]),
        dict(zip(system.names, np.array([state.values for state in states]).T, strict=True)),
        {name: np.array([state.rate.flows[name] for state in states]) for name in network.links},
        {system.names[node]: series for node, series in zip(system.fixed, supplied, strict=True)},
        run.balance,
    )
