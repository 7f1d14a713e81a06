"""Run a generator case with the full, the reduced or the lumped model."""

import functools
from dataclasses import replace
from time import perf_counter

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.options import RunOptions
from heatfield.cases.schema.sections import find_solid
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.reduced import solve_reduced
from heatfield.fem.solve import solve_heat
from heatfield.generator.cooling import Cooling
from heatfield.generator.losses import copper_loss, phase_resistance
from heatfield.generator.model import Generator
from heatfield.generator.network import generator_network
from heatfield.generator.problem import generator_problem
from heatfield.generator.result import field_result, lumped_result, reported_history
from heatfield.generator.spec import Spec
from heatfield.generator.training import STEPS, training_fields
from heatfield.geometry.builders.generator.meshing import generator_mesh
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import Function, Value, breakpoints_of, derived
from heatfield.lumped.solve import solve_network
from heatfield.physics.materials import Solid
from heatfield.results.result import Result
from heatfield.solvers.system import Signal
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

DOUBTFUL_ERROR = 1.0  # K


def run(spec: Spec, options: RunOptions) -> Result:
    generator, time = build_generator(spec), _time(spec)
    if spec.model == "network":
        began = perf_counter()
        network = solve_network(generator_network(generator), time, options.progress)
        return lumped_result(spec, network, perf_counter() - began)
    machine, settings = generator.machine, spec.mesh
    build = functools.partial(generator_mesh, machine, settings.size, settings.symmetry)
    mesh, mesh_seconds = options.mesh((machine, settings), build, settings.order)
    problem = generator_problem(generator, mesh, {name: probe.at for name, probe in spec.probes.items()})
    if spec.model == "full" or time is None:
        recording = options.recording(time, "generator", functools.partial(reported_history, spec))
        solution = solve_heat(problem, options.stepping(time), spec.solver.method, options.progress, recording)
        lumped_time = time and replace(time, initial=float(solution.history["winding.mean"][0]))
        return field_result(spec, solution, solve_network(generator_network(generator), lumped_time), mesh_seconds)

    began = perf_counter()
    snapshots = _snapshots(spec, generator, mesh, time, options)
    trained = perf_counter()
    solution, error = solve_reduced(
        problem, options.stepping(time) or time, snapshots, spec.operation.ambient, options.progress
    )
    if error > DOUBTFUL_ERROR:
        warn(f'The reduced model may be off by {error:.2g} K. Set a shorter time.max_step, or model = "full".')
    result = field_result(spec, solution, None, mesh_seconds, error)
    return replace(result, seconds={**result.seconds, "train": trained - began})


def _time(spec: Spec) -> Transient | None:
    if spec.time is None:
        return None
    time = spec.time.transient(float(spec.operation.ambient(t=0.0)))
    if spec.model != "full" and spec.time.initial and spec.time.initial.variables:
        raise InputError('time.initial must be one number, unless model = "full".')
    rows = breakpoints_of(spec.operation.functions())
    rows = rows[(rows > 0) & (rows < time.end)]
    if spec.model == "full" or time.output is not None or len(rows) <= 30:
        return time
    # The cheap models can afford a result as often as a logger's file has a row.
    return replace(time, output=max(float(np.median(np.diff(rows))), time.end / (20 * len(rows))))


def _snapshots(spec: Spec, generator: Generator, mesh: Mesh, time: Transient, options: RunOptions) -> Array:
    """The training run, kept for the next case that differs only in its load."""
    timeline = Timeline(
        [Signal(function) for function in spec.operation.functions()], Transient(time.end, output=time.end)
    )
    moments, surges = timeline.samples, bool(np.diff(timeline.spans).min() < STEPS[0] / 2)
    fastest, windiest = (
        float(np.max(value(t=moments))) if isinstance(value, Function) else 0.0
        for value in (generator.cooling.speed, generator.cooling.wind)
    )
    solids = (generator.resin, generator.wire, generator.magnet, generator.steel, generator.fill_factor)
    recipe = (generator.machine, spec.mesh, options.refine, solids, fastest, windiest, surges, spec.cooling)
    return options.workspace.made(recipe, lambda: training_fields(generator, mesh, fastest, windiest, surges))


def build_generator(spec: Spec) -> Generator:
    def solid(key: str, name: str) -> Solid:
        with prefixed(key):
            return find_solid(name, spec.materials)

    machine, operation, cooling, losses = spec.machine(), spec.operation, spec.cooling, spec.losses
    film, speed = cooling.stator, operation.running_speed
    return Generator(
        machine=machine,
        cooling=Cooling(
            machine=machine,
            speed=speed,
            ambient=operation.ambient,
            flow_coefficient=cooling.flow_coefficient,
            air_flow=cooling.air_flow,
            air=None,
            wind=operation.wind or 0.0,
            wind_factor=cooling.wind_factor,
        ),
        winding_loss=_winding_loss(spec),
        fill_factor=spec.coils.fill_factor,
        rotation_loss=derived(lambda rpm: losses.rotation * rpm / losses.speed, speed) if losses else 0.0,
        resin=solid("stator.resin", spec.stator.resin),
        wire=solid("coils.material", spec.coils.material),
        magnet=solid("magnets.material", spec.magnets.material),
        steel=solid("rotor.material", spec.rotor.material),
        radiation=cooling.radiation,
        stator_film=(film.h, film.ambient or operation.ambient) if film else None,
    )


def _winding_loss(spec: Spec) -> Value:
    coils, operation, losses = spec.coils, spec.operation, spec.losses
    if operation.copper_loss:
        return operation.copper_loss
    if coils.phase_resistance is None:
        resistance = phase_resistance(spec.machine().coils, coils.turns, coils.fill_factor), 20.0
    else:
        resistance = coils.phase_resistance, coils.resistance_temperature
    ohmic = copper_loss(operation.running_current, *resistance)
    if losses is None:
        return ohmic
    return derived(lambda watts, rpm: watts + losses.eddy * (rpm / losses.speed) ** 2, ohmic, operation.running_speed)
