"""Run a generator case."""

import functools
from dataclasses import replace

import numpy as np

from heatfield.cases.generator_result import generator_result
from heatfield.cases.generator_spec import Spec
from heatfield.cases.meshes import prepared_mesh
from heatfield.cases.options import RunOptions
from heatfield.cases.sections import find_solid
from heatfield.errors import prefixed
from heatfield.fem.generator import generator_problem
from heatfield.fem.solve import solve_heat
from heatfield.geometry.generator import generator_mesh
from heatfield.lumped.generator import Cooling, Generator, copper_loss, generator_network, phase_resistance
from heatfield.lumped.solve import solve_network
from heatfield.physics.functions import Value, derived
from heatfield.physics.materials import Solid
from heatfield.results.result import Result


def run(spec: Spec, options: RunOptions) -> Result:
    generator = build_generator(spec)
    time = spec.time.transient(float(spec.operation.ambient(t=0.0))) if spec.time else None
    machine, settings = generator.machine, spec.mesh
    build = functools.partial(generator_mesh, machine, settings.size, settings.symmetry)
    mesh, mesh_seconds = prepared_mesh((machine, settings), build, settings.order, options)
    problem = generator_problem(generator, mesh, {name: probe.at for name, probe in spec.probes.items()})
    solution = solve_heat(problem, options.stepping(time), spec.solver.method, options.progress)
    lumped_time = time and replace(time, initial=float(np.mean(solution.history["winding.mean"][:1])))
    network = solve_network(generator_network(generator), lumped_time)
    return generator_result(spec, solution, network, mesh_seconds)


def build_generator(spec: Spec) -> Generator:
    def solid(key: str, name: str) -> Solid:
        with prefixed(key):
            return find_solid(name, spec.materials)

    machine, operation, cooling, losses = spec.machine(), spec.operation, spec.cooling, spec.losses
    film = cooling.stator
    return Generator(
        machine,
        Cooling(machine, operation.speed, operation.ambient, cooling.flow_coefficient, cooling.air_flow),
        _winding_loss(spec),
        spec.coils.fill_factor,
        derived(lambda rpm: losses.rotation * rpm / losses.speed, operation.speed) if losses else 0.0,
        solid("stator.resin", spec.stator.resin),
        solid("coils.material", spec.coils.material),
        solid("magnets.material", spec.magnets.material),
        solid("rotor.material", spec.rotor.material),
        cooling.radiation,
        (film.h, film.ambient or operation.ambient) if film else None,
    )


def _winding_loss(spec: Spec) -> Value:
    coils, operation, losses = spec.coils, spec.operation, spec.losses
    if operation.copper_loss or operation.current is None:
        return operation.copper_loss or 0.0
    if coils.phase_resistance is None:
        ohmic = copper_loss(
            operation.current, phase_resistance(spec.machine().coils, coils.turns, coils.fill_factor), 20.0
        )
    else:
        ohmic = copper_loss(operation.current, coils.phase_resistance, coils.resistance_temperature)
    if losses is None:
        return ohmic
    return derived(lambda watts, rpm: watts + losses.eddy * (rpm / losses.speed) ** 2, ohmic, operation.speed)
