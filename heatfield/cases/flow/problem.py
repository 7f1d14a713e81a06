"""From the keys of a flow case to its problem."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from heatfield.cases.flow.fluids import fluid_of
from heatfield.cases.flow.shapes import Shape, part_shapes
from heatfield.cases.flow.spec import BoundarySection, RegionSection, Spec
from heatfield.cases.schema.sections import find_material
from heatfield.errors import InputError, prefixed, suggest
from heatfield.fvm.flow.diagnostics.readings import FLUID
from heatfield.fvm.flow.discretisation.grids import lines_of, sketch_grid
from heatfield.fvm.flow.problem import Boundary, Fan, FlowProblem, Region
from heatfield.fvm.grid import Grid
from heatfield.fvm.problem import Side
from heatfield.fvm.sides import patches
from heatfield.geometry.selectors import REST, as_box
from heatfield.geometry.surfaces.picking import unit_vector
from heatfield.inputs.functions import Function, derived
from heatfield.physics.constants import GRAVITY
from heatfield.physics.convection import angular_speed
from heatfield.solvers.time.stepping import ROOM_TEMPERATURE


def flow_problem(spec: Spec, usual: float | None = None) -> tuple[FlowProblem, float]:
    """On the grid as the case states it; and the temperature at which the fluid's properties are taken.

    `usual` is the fluid's temperature, where that is known better than from the boundaries.
    """
    grid, boundaries, regions = spec.grid.grid(), {}, {}
    shapes = part_shapes(spec.parts, grid.dimension)
    for name, section in spec.boundaries.items():
        with prefixed(f"boundaries.{name}"):
            boundaries[name] = _boundary(spec, section, grid.dimension)
    for name, region in spec.regions.items():
        with prefixed(f"regions.{name}"):
            if name == FLUID and (region.material or region.where not in (None, REST)):
                raise InputError("That is the name of all that no solid fills. Choose another.")
            regions[name] = _region(spec, region, _shape(name if region.where is None else region.where, shapes))
    filled = [name if each.where is None else each.where for name, each in spec.regions.items() if each.material]
    for name in shapes:
        if not any(name in where if isinstance(where, list) else name == where for where in filled):
            raise InputError(f"parts.{name} has no material. Add a table [regions.{name}] that gives one.")
    reference, entering = _reference(spec, grid, boundaries)
    gravity = _gravity(spec, grid)
    with prefixed("fluid"):
        fluid, taken_at = fluid_of(spec.fluid, entering if usual is None else usual, buoyant=any(gravity))
    problem = FlowProblem(
        grid=grid,
        fluid=fluid,
        boundaries=boundaries,
        regions=regions,
        probes=spec.probes,
        gravity=gravity,
        reference=reference,
        axisymmetric=spec.grid.axisymmetric,
    )
    return problem, taken_at


def _gravity(spec: Spec, grid: Grid) -> list[float]:
    if spec.gravity is None or not (isinstance(spec.gravity, str) or np.any(spec.gravity)):
        return [0.0] * 3
    down = unit_vector("gravity", spec.gravity)
    if down[grid.dimension :].any() or (spec.grid.axisymmetric and down[0]):
        raise InputError(
            f"gravity must lie {'along the axis, y' if spec.grid.axisymmetric else 'in the plane of x and y'}."
        )
    return (GRAVITY * down).tolist()


def _spin(spec: Spec, speed: Function | None) -> Function | None:
    if speed and not spec.grid.axisymmetric:
        raise InputError("speed needs grid.axisymmetric. On another grid, give a turning wall's velocity as formulas.")
    return speed and derived(lambda rpm: rpm * angular_speed(1.0), speed)


def _boundary(spec: Spec, section: BoundarySection, dimension: int) -> Boundary:
    if len(section.velocity) not in (0, dimension):
        raise InputError(
            f"velocity needs {dimension} components.{' Give the swirl as speed.' * spec.grid.axisymmetric}"
        )
    given: dict[str, Any] = {each.name: getattr(section, each.name) for each in fields(Boundary)} | {
        "speed": _spin(spec, section.speed)
    }
    if film := section.convection:
        given["convection"] = film.h, film.ambient
    if fan := section.fan:
        flows, pressures = np.array(sorted(fan.curve)).T
        given["fan"] = Fan(flows=flows, pressures=pressures, exhausts=fan.exhaust)
    return Boundary(**given)


def _shape(where: Any, parts: Mapping[str, Shape]) -> list[Shape]:
    if isinstance(where, list):
        return [shape for each in where for shape in _shape(each, parts)]
    if isinstance(where, Mapping) or where in (REST, FLUID):
        return [([as_box(where if isinstance(where, Mapping) else {})], [])]
    if where not in parts:
        raise InputError(
            f"There is no part '{where}', so give where, as {{ box = [corner, corner] }}. {suggest(str(where), parts)}"
        )
    return [parts[where]]


def _region(spec: Spec, section: RegionSection, shapes: list[Shape]) -> Region:
    given = {key: getattr(section, key) for key in ("power", "power_density", "initial")}
    if section.material is None:
        if section.speed:
            raise InputError("Only a solid turns, so give a material.")
        return Region(shapes=shapes, **given)
    material = find_material(section.material, spec.materials)
    if material.melting is not None or material.axes != "cartesian":
        raise InputError(
            f"materials.{section.material} melts or has turning axes, which only a conduction case can follow."
        )

    def number(key: str, value: Any) -> float:
        if value is None or getattr(value, "variables", None):
            raise InputError(f"materials.{section.material}.{key} must be given, as a constant, for a flow.")
        return float(value() if callable(value) else value)

    principal = (
        material.conductivity if isinstance(material.conductivity, list | tuple) else [material.conductivity] * 3
    )
    stores = number("density", material.density) * number("specific_heat", material.specific_heat) if spec.time else 0.0
    return Region(
        shapes=shapes,
        conductivity=[number("conductivity", each) for each in principal],
        heat_capacity=stores,
        speed=_spin(spec, section.speed),
        highest=material.highest,
        **given,
    )


def _reference(spec: Spec, grid: Grid, boundaries: Mapping[str, Boundary]) -> tuple[float, float]:
    """The temperature of no buoyancy, which is that of the surroundings if there are any; and that of what flows in."""
    sketch = sketch_grid(grid, lines_of(boundaries, {}, grid.dimension))
    opened, entering, walls, passes = list[float](), list[float](), list[float](), False
    for patch in patches(sketch, {name: Side(each.where, outflow=True) for name, each in boundaries.items()}):
        boundary = boundaries.get(patch.name, Boundary())
        level = boundary.convection[1] if boundary.convection else boundary.temperature
        passes = passes or boundary.passes(patch.axis)
        if boundary.passes(patch.axis) and (boundary.convection or boundary.heat_flux or boundary.power):
            raise InputError(f"boundaries.{patch.name}: fluid crosses it, so it takes a temperature and no other heat.")
        if level:
            own = opened if boundary.pressure else entering if boundary.passes(patch.axis) else walls
            own.append(float(np.mean(level(t=0.0, **patch.places))))
    if opened or entering:
        return (opened or entering)[0], (entering or opened)[0]
    is_heated = walls or any(each.heat_flux or each.power for each in boundaries.values())
    if passes and (
        is_heated or any(each.power or each.power_density or each.initial for each in spec.regions.values())
    ):
        raise InputError(
            "Nothing says how warm the fluid is that flows in. Give the inlet or the opening a temperature."
        )
    if spec.time:
        walls.append(float(np.mean(spec.time.initial(**sketch.places()))) if spec.time.initial else ROOM_TEMPERATURE)
    middle = (min(walls) + max(walls)) / 2 if walls else ROOM_TEMPERATURE
    return middle, middle
