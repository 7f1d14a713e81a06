"""Solve a network on its own."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from heatfield.arrays import Array, as_columns
from heatfield.errors import InputError
from heatfield.inputs.functions import as_function
from heatfield.lumped.equations import NetworkSystem
from heatfield.lumped.network import Network
from heatfield.lumped.thermal import starting_temperatures, warn_if_unreal
from heatfield.lumped.thermostats import Relays, require_time
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.driver import Progress, newton_for, run_for
from heatfield.solvers.linear.inverse import LinearSolver
from heatfield.solvers.recording import Recording
from heatfield.solvers.system import State, reactions
from heatfield.solvers.time.monitors import Monitors, picking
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
    began = perf_counter()
    if not network.nodes:
        raise InputError("The network has no nodes.")
    relays = Relays(network.thermostats, network.switchable) if network.thermostats else None
    require_time(relays, time)
    system = NetworkSystem(network.switched(relays) if relays else network, time is not None, relays)
    given = system.dirichlet_values(0.0)
    level = as_function(time.initial, ())() if time else np.max(given, initial=ROOM_TEMPERATURE)
    guess = system.start(float(level))
    cold_starts = [system.start(each) for each in starting_temperatures(given)]
    system.require_well_posed(guess, transient=time is not None)
    start = system.settled(guess) if time else guess
    if relays:
        relays.connect({"nodes": system.names}, picking(np.arange(len(start)), len(start)))
        if relays.begin(start):
            start = system.settled(guess)
    assembled = perf_counter()

    prescribed = [system.names[node] for node in system.dirichlet]

    def history_row(state: State) -> dict[str, float]:
        row = {"time": state.time}
        row |= {f"{name}.heat_flow": flow for name, flow in state.rhs.flows.items()}
        row |= zip((f"{name}.supplied" for name in prescribed), reactions(system, state).tolist(), strict=True)
        return row

    monitors = Monitors([f"{name}.temperature" for name in system.names], lambda _, values: values)
    run = run_for(newton_for(system, LinearSolver("direct")), start, time, monitors, progress, cold_starts)
    recording = Recording()
    recording.record(run, subject=network, size=len(start), history_row=history_row)
    recording.seconds(began, assembled)
    history = as_columns(recording.rows)
    steps = as_columns(recording.steps)
    # A linear network may stand for anything, so only one with feedback is taken to be of solids.
    warn_if_unreal(np.array([steps[name] for name in monitors.names]), is_solid=system.has_feedback)
    return NetworkSolution(
        network=network,
        times=history["time"],
        temperatures=dict(zip(system.names, np.array(recording.frames[:]).T, strict=True)),
        heat_flows={name: history[f"{name}.heat_flow"] for name in network.links},
        supplied={name: history[f"{name}.supplied"] for name in prescribed},
        balance=run.balance,
        steps=steps,
        relays=relays,
    )
