"""Run a generator case with the full, the reduced or the lumped model."""

import contextlib
import functools
from dataclasses import replace
from time import perf_counter

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.options import RunOptions
from heatfield.cases.reporting.assessment import with_assessment
from heatfield.errors import ConvergenceError, InputError, warn
from heatfield.fem.reduction.reduced import solve_reduced
from heatfield.fem.solve import solve_heat
from heatfield.generator.assembly import build_generator
from heatfield.generator.keys.spec import Spec
from heatfield.generator.loading import find_loading
from heatfield.generator.models.field import generator_problem
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.network import generator_network
from heatfield.generator.models.reduced import STEPS, training_fields
from heatfield.generator.models.surrogate import Temperatures
from heatfield.generator.result import field_result, lumped_result, reported_history
from heatfield.geometry.builders.generator.meshing import generator_mesh
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import Function, Value, breakpoints_of
from heatfield.lumped.solve import NetworkSolution, solve_network
from heatfield.results.result import Result
from heatfield.solvers.system import Signal
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

DOUBTFUL_ERROR = 1.0  # K, of the reduced model, above which a run warns


def run(spec: Spec, options: RunOptions) -> Result:
    unloaded = build_generator(spec)
    time = _time(spec)
    if spec.turbine and spec.driver in ("speed", "current"):
        warn(
            f"operation.{spec.driver} overrides the table [turbine], so changing the blades has no effect on this run."
        )
    loading = find_loading(spec, unloaded, time, functools.partial(steady_temperatures, spec, options))
    generator = loading.generator
    if spec.model == "network":
        began = perf_counter()
        network = solve_network(generator_network(generator), time, options.progress)
        return lumped_result(spec, loading, network, perf_counter() - began)
    is_full = spec.model == "full"
    order = options.order_for(spec.mesh) if is_full or not time else spec.mesh.order
    mesh, mesh_seconds = _mesh(spec, options, order)
    problem = generator_problem(generator, mesh, {name: probe.at for name, probe in spec.probes.items()})
    if is_full or time is None:
        recording = options.recording(time, "generator", functools.partial(reported_history, spec, loading))
        solution, assessment = options.solve(problem, time, spec, recording)
        lumped_time = replace(time, initial=float(solution.history["winding.mean"][0])) if time else None
        result = field_result(
            spec, loading, solution, mesh_seconds, network=_network_for_comparison(generator, lumped_time)
        )
        return with_assessment(result, assessment)

    began = perf_counter()
    snapshots = _snapshots(spec, generator, mesh, time, options)
    trained = perf_counter()
    solution, error = solve_reduced(
        problem, options.stepping(time) or time, snapshots, spec.operation.ambient, options.progress
    )
    if error > DOUBTFUL_ERROR:
        warn(f'The reduced model may be off by {error:.2g} K. Set a shorter time.max_step, or model = "full".')
    result = field_result(spec, loading, solution, mesh_seconds, error=error)
    return replace(result, seconds={**result.seconds, "train": trained - began})


def _network_for_comparison(generator: Generator, time: Transient | None) -> NetworkSolution | None:
    """Return the network's solution, or None if it runs away where the field does not."""
    with contextlib.suppress(ConvergenceError):
        return solve_network(generator_network(generator), time)
    return None


def _mesh(spec: Spec, options: RunOptions, order: int) -> tuple[Mesh, float]:
    machine = spec.machine()
    settings = spec.mesh
    build = functools.partial(generator_mesh, machine, settings.size, settings.symmetry)
    return options.mesh((machine, settings), build, order)


def steady_temperatures(spec: Spec, options: RunOptions, generator: Generator) -> Temperatures:
    """Return the generator's steady temperatures, by the network if the case asks for it, else by finite elements."""
    if spec.model == "network":
        temperatures = solve_network(generator_network(generator)).temperatures
        stator = temperatures["stator"][0]
        rotor = temperatures["rotor"][0]
        return Temperatures(winding=stator, magnets=rotor, hot_spot=stator, hottest_magnet=rotor)
    mesh, _ = _mesh(spec, options, spec.mesh.order)
    regions = solve_heat(generator_problem(generator, mesh, {}), None, spec.solver.method).regions
    winding = regions["winding"]
    magnets = regions["magnets"]
    return Temperatures(winding["mean"], magnets["mean"], winding["max"], magnets["max"])


def _time(spec: Spec) -> Transient | None:
    if spec.time is None:
        return None
    time = spec.time.transient(float(spec.operation.ambient(t=0.0)))
    if spec.model != "full" and spec.time.initial and spec.time.initial.variables:
        raise InputError('time.initial must be one number, unless model = "full".')
    rows = breakpoints_of(spec.functions())
    rows = rows[(rows > 0) & (rows < time.end)]
    if spec.model == "full" or time.output is not None or len(rows) <= 30:
        return time
    # The cheap models can afford a result as often as a logger's file has a row.
    return replace(time, output=max(float(np.median(np.diff(rows))), time.end / (20 * len(rows))))


def _snapshots(spec: Spec, generator: Generator, mesh: Mesh, time: Transient, options: RunOptions) -> Array:
    """Return the training run's snapshots. They are kept for the next case that differs only in its load."""
    timeline = Timeline([Signal(function) for function in spec.functions()], Transient(time.end, output=time.end))
    surges = bool(np.diff(timeline.spans).min() < STEPS[0] / 2)

    def largest(value: Value) -> float:
        return float(np.max(value(t=timeline.samples))) if isinstance(value, Function) else 0.0

    fastest = largest(generator.cooling.speed)
    windiest = largest(generator.cooling.wind)
    solids = (generator.resin, generator.wire, generator.magnet, generator.steel, generator.fill_factor)
    cooling = (spec.cooling, spec.calibration, generator.cooling.is_sunny, generator.cooling.pressure)
    recipe = (generator.machine, spec.mesh, options.refine, solids, cooling, fastest, windiest, surges)
    return options.workspace.made(recipe, lambda: training_fields(generator, mesh, fastest, windiest, surges))
