"""From the keys of a flow case to its problem."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from heatfield.cases.flow.fluids import fluid_of
from heatfield.cases.flow.shapes import Shape, part_shapes
from heatfield.cases.flow.spec import BoundarySection, RegionSection, Spec
from heatfield.cases.schema.fields import build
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
from heatfield.inputs.functions import SPACE, Function, as_function, derived
from heatfield.physics.constants import GRAVITY
from heatfield.physics.convection import angular_speed
from heatfield.solvers.time.stepping import ROOM_TEMPERATURE, Transient


def flow_problem(
    spec: Spec, time: Transient | None, fluid_temperature: float | None = None
) -> tuple[FlowProblem, float]:
    """Return the problem on the grid as the case states it, and the temperature of the fluid's properties.

    Give `fluid_temperature` where that is known better than from the boundaries.
    """
    grid = spec.grid.grid()
    shapes = part_shapes(spec.parts, grid.dimension)
    boundaries = {}
    for name, section in spec.boundaries.items():
        with prefixed(f"boundaries.{name}"):
            boundaries[name] = _boundary(spec, section, grid.dimension)
    regions = {}
    for name, region in spec.regions.items():
        with prefixed(f"regions.{name}"):
            if name == FLUID and (region.material or region.where not in (None, REST)):
                raise InputError("That is the name of all that no solid fills. Choose another.")
            selected = _shape(name if region.where is None else region.where, shapes)
            regions[name] = _region(spec, region, selected, is_transient=time is not None)
    _require_materials(spec, shapes)
    reference, inflow_temperature = _reference_temperatures(spec, time, grid, boundaries)
    if fluid_temperature is None:
        fluid_temperature = inflow_temperature
    gravity = _gravity(spec, grid)
    with prefixed("fluid"):
        fluid, property_temperature = fluid_of(spec.fluid, fluid_temperature, buoyant=any(gravity))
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
    return problem, property_temperature


def _require_materials(spec: Spec, parts: Iterable[str]) -> None:
    filled: list[Any] = []
    for name, region in spec.regions.items():
        if region.material:
            where = name if region.where is None else region.where
            filled += where if isinstance(where, list) else [where]
    for name in parts:
        if name not in filled:
            raise InputError(f"parts.{name} has no material. Add a table [regions.{name}] that gives one.")


def _gravity(spec: Spec, grid: Grid) -> list[float]:
    if spec.gravity is None or not (isinstance(spec.gravity, str) or np.any(spec.gravity)):
        return [0.0] * 3
    down = unit_vector("gravity", spec.gravity)
    if down[grid.dimension :].any() or (spec.grid.axisymmetric and down[0]):
        allowed = "along the axis, y" if spec.grid.axisymmetric else "in the plane of x and y"
        raise InputError(f"gravity must lie {allowed}.")
    return (GRAVITY * down).tolist()


def _angular_speed(spec: Spec, speed: Function | None) -> Function | None:
    """Convert a speed from rpm to rad/s."""
    if speed is None:
        return None
    if not spec.grid.axisymmetric:
        raise InputError("speed needs grid.axisymmetric. On another grid, give a turning wall's velocity as formulas.")
    return derived(lambda rpm: rpm * angular_speed(1.0), speed)


def _boundary(spec: Spec, section: BoundarySection, dimension: int) -> Boundary:
    if len(section.velocity) not in (0, dimension):
        hint = " Give the swirl as speed." if spec.grid.axisymmetric else ""
        raise InputError(f"velocity needs {dimension} components.{hint}")
    film = section.convection
    fan = None
    if section.fan:
        flows, pressures = np.array(sorted(section.fan.curve)).T
        fan = Fan(flows=flows, pressures=pressures, exhausts=section.fan.exhaust)
    return build(
        Boundary,
        section,
        speed=_angular_speed(spec, section.speed),
        convection=(film.h, film.ambient) if film else None,
        fan=fan,
    )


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


def _region(spec: Spec, section: RegionSection, shapes: list[Shape], *, is_transient: bool) -> Region:
    if section.material is None:
        if section.speed:
            raise InputError("Only a solid turns, so give a material.")
        return build(Region, section, omit=["where"], shapes=shapes)
    material = find_material(section.material, spec.materials)
    if material.melting is not None or material.axes != "cartesian":
        raise InputError(
            f"materials.{section.material} melts or has turning axes, which only a conduction case can follow."
        )

    def constant(key: str, value: Any) -> float:
        if value is None or getattr(value, "variables", None):
            raise InputError(f"materials.{section.material}.{key} must be given, as a constant, for a flow.")
        return float(value() if callable(value) else value)

    conductivity = material.conductivity
    principal = conductivity if isinstance(conductivity, list | tuple) else [conductivity] * 3
    heat_capacity = 0.0
    if is_transient:
        heat_capacity = constant("density", material.density) * constant("specific_heat", material.specific_heat)
    return build(
        Region,
        section,
        omit=["where", "material"],
        shapes=shapes,
        conductivity=[constant("conductivity", value) for value in principal],
        heat_capacity=heat_capacity,
        speed=_angular_speed(spec, section.speed),
        highest=material.highest,
    )


def _reference_temperatures(
    spec: Spec, time: Transient | None, grid: Grid, boundaries: Mapping[str, Boundary]
) -> tuple[float, float]:
    """Return the temperature at which the fluid has no buoyancy, and the temperature of what flows in.

    The first is that of the surroundings, if there is an opening. A sealed fluid has the middle of its walls' for both.
    """
    sketch = sketch_grid(grid, lines_of(boundaries, {}, grid.dimension))
    at_openings: list[float] = []
    at_inlets: list[float] = []
    at_walls: list[float] = []
    has_throughflow = False
    for patch in patches(sketch, {name: Side(boundary.where, outflow=True) for name, boundary in boundaries.items()}):
        boundary = boundaries.get(patch.name, Boundary())
        is_crossed = boundary.passes(patch.axis)
        has_throughflow = has_throughflow or is_crossed
        if is_crossed and (boundary.convection or boundary.heat_flux or boundary.power):
            raise InputError(f"boundaries.{patch.name}: fluid crosses it, so it takes a temperature and no other heat.")
        temperature = boundary.convection[1] if boundary.convection else boundary.temperature
        if temperature is None:
            continue
        mean = float(np.mean(temperature(t=0.0, **patch.places)))
        if boundary.pressure:
            at_openings.append(mean)
        elif is_crossed:
            at_inlets.append(mean)
        else:
            at_walls.append(mean)
    if at_openings or at_inlets:
        return (at_openings or at_inlets)[0], (at_inlets or at_openings)[0]
    has_heated_wall = at_walls or any(boundary.heat_flux or boundary.power for boundary in boundaries.values())
    has_heated_region = any(region.power or region.power_density or region.initial for region in spec.regions.values())
    if has_throughflow and (has_heated_wall or has_heated_region):
        raise InputError(
            "Nothing says how warm the fluid is that flows in. Give the inlet or the opening a temperature."
        )
    known = list(at_walls)
    if time:
        known.append(float(np.mean(as_function(time.initial, SPACE)(**sketch.places()))))
    middle = (min(known) + max(known)) / 2 if known else ROOM_TEMPERATURE
    return middle, middle
