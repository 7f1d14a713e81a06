"""Solve a network on its own."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, as_columns
from heatfield.errors import InputError
from heatfield.inputs.functions import as_function
from heatfield.lumped.equations import NetworkSystem, warn_if_unreal
from heatfield.lumped.network import Network
from heatfield.lumped.thermostats import Relays, require_time
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Progress, Run
from heatfield.solvers.linear.inverse import LinearSolver
from heatfield.solvers.steady import starting_temperatures
from heatfield.solvers.system import reactions
from heatfield.solvers.time.monitors import Gauges, picking
from heatfield.solvers.time.stepping import ROOM_TEMPERATURE, Transient


@dataclass(frozen=True)
class NetworkSolution:
    """Series over `times`, which for a steady state is just [0]: °C by node, and W by link, first to second.

    `supplied` is the heat that each node of fixed temperature gives to the rest. `steps` holds "time" and each node's
    temperature at every step and peak, between the outputs too. `relays` are the thermostats' states.
    """

    network: Network
    times: Array
    temperatures: dict[str, Array]
    heat_flows: dict[str, Array]
    supplied: dict[str, Array]
    balance: EnergyBalance
    steps: dict[str, Array]
    relays: Relays | None = None


def solve_network(network: Network, time: Transient | None = None, progress: Progress | None = None) -> NetworkSolution:
    if not network.nodes:
        raise InputError("The network has no nodes.")
    relays = Relays(network.thermostats, network.switchable) if network.thermostats else None
    require_time(relays, time)
    system = NetworkSystem(network.switched(relays) if relays else network, transient=time is not None)
    gauges = Gauges([f"{name}.temperature" for name in system.names], lambda _, values: values)
    given = system.fixed_values(0.0)
    guess = system.start(float(as_function(time.initial, ())() if time else np.max(given, initial=ROOM_TEMPERATURE)))
    colds = [system.start(each) for each in starting_temperatures(given)]
    system.require_well_posed(guess, transient=time is not None)
    start = system.settled(guess) if time else guess
    if relays:
        relays.connect({"nodes": system.names}, picking(np.arange(len(start)), len(start)))
        system.events, start = relays, system.settled(guess) if relays.begin(start) else start
    run, rows = Run(system, LinearSolver("direct"), start, time, gauges, progress=progress, colds=colds), []
    run.watch = lambda state, readings: rows.append(np.append(state.time, readings))
    states, steps = list(run), np.array(rows)
    warn_if_unreal(steps[:, 1:], is_solid=system.has_feedback)  # a linear network may stand for anything
    supplied = np.array([reactions(system, state) for state in states]).T
    return NetworkSolution(
        network=network,
        times=np.array([state.time for state in states]),
        temperatures=dict(zip(system.names, np.array([state.values for state in states]).T, strict=True)),
        heat_flows=as_columns([state.rate.flows for state in states]),
        supplied={system.names[node]: series for node, series in zip(system.fixed, supplied, strict=True)},
        balance=run.balance,
        steps=dict(zip(["time", *gauges.names], steps.T, strict=True)),
        relays=relays,
    )
