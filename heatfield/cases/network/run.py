"""Run a network case."""

from time import perf_counter

from heatfield.cases.network.result import network_result
from heatfield.cases.network.spec import Spec, build_network
from heatfield.cases.options import RunOptions
from heatfield.lumped.solve import solve_network
from heatfield.results.result import Result


def run(spec: Spec, options: RunOptions) -> Result:
    began = perf_counter()
    time = spec.time.transient() if spec.time else None
    network = build_network(spec.nodes, spec.links, spec.thermostats)
    solution = solve_network(network, time, options.progress)
    return network_result(solution, perf_counter() - began)
