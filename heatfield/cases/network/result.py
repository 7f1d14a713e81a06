"""From a network's solution to a Result."""

import functools

from heatfield.cases.reporting.flows import shown_flows
from heatfield.cases.reporting.heat_paths import network_paths
from heatfield.cases.reporting.transients import with_peaks, with_thermostats
from heatfield.lumped.solve import NetworkSolution
from heatfield.results.display import Table, history_plot, without_noise
from heatfield.results.result import Result


def network_result(solution: NetworkSolution, seconds: float) -> Result:
    history = {"time": solution.times}
    history |= {f"{name}.temperature": series for name, series in solution.temperatures.items()}
    history |= {f"{name}.heat_flow": series for name, series in solution.heat_flows.items()}
    nodes = {name: float(series[-1]) for name, series in solution.temperatures.items()}
    flows = {name: float(series[-1]) for name, series in solution.heat_flows.items()}
    shown = shown_flows(flows, history, solution.balance)
    degrees = without_noise(nodes, solution.temperatures.values())
    links = [(name, link.first, link.second, shown[name]) for name, link in solution.network.links.items()]
    curves = {name: f"{name}.temperature" for name in nodes}
    result = Result(
        kind="network",
        unknowns=len(nodes) - len(solution.supplied),
        nodes=nodes,
        outputs={"heat_flows": flows},
        energy=solution.balance,
        seconds={"solve": seconds},
        history=history,
        tables=[Table("Nodes", ["", "°C"], list(degrees.items())), Table("Links", ["", "From", "To", "W"], links)],
        heat_paths=functools.partial(list, network_paths(solution.network, history)),
        plots=history_plot("history", "Temperature history", "Temperature (°C)", history, curves),
    )
    return with_thermostats(with_peaks(result, solution.steps), solution.relays)
