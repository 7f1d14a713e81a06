"""Warnings that a laminar flow on this grid may not describe the real one."""

from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fvm.flow.diagnostics.numbers import Numbers
from heatfield.fvm.flow.diagnostics.surfaces import Surface
from heatfield.fvm.flow.discretisation.loads import SWIRL, TEMPERATURE

# The usual Rayleigh numbers at which laminar flow ends.
PLUME_RAYLEIGH = 1e9
HEATED_FLOOR_RAYLEIGH = 4e7
SLOT_RAYLEIGH = 5e4  # based on the gap; a narrower slot stays laminar, however tall

# The share of the whole difference that may fall between a wall and its first centre. Beyond, errors pass some 3 %.
STEEPEST_VELOCITY = 0.25
STEEPEST_TEMPERATURE = 0.15

LEAST_PECLET = 10  # below it there is no thermal boundary layer
LEAST_REYNOLDS = 1e-6  # below it the fluid is at rest
BOUSSINESQ_LIMIT = 0.3  # the largest relative change of density for which the Boussinesq approximation is fair
LEAST_VISCOUS_HEATING = 0.5  # K; a smaller rise raises no warning
VISCOUS_HEATING_SHARE = 0.05  # nor does a rise below this share of the fluid's range of temperature
LEAST_DIFFERENCE = 1e-6  # K; a smaller difference is round-off
NOTABLE_SHARE = 0.02  # of all the inflow, or of all the heat

# A topic, a severity and a message. A transient run keeps the most severe of each topic.
Diagnostic = tuple[str, float, str]


def diagnostics_of(numbers: Numbers) -> Iterator[Diagnostic]:
    yield from _check_regime(numbers)
    yield from _check_boundary_layers(numbers)
    yield from _check_viscous_heating(numbers)
    yield from _check_openings(numbers)


def _check_regime(numbers: Numbers) -> Iterator[Diagnostic]:
    """Check that the flow is laminar, and that the Boussinesq approximation holds."""
    reynolds = numbers.reynolds
    rayleigh = numbers.rayleigh
    problem = numbers.equations.problem
    if reynolds.value > reynolds.limit:
        message = (
            f"The Reynolds number is {reynolds.value:.3g}, by {reynolds.basis}. Beyond about {reynolds.limit:g} a real "
            "flow is turbulent, and has more friction and better cooling than this laminar one."
        )
        yield "reynolds", reynolds.value, message
    upward = sum(
        wall.conducted @ np.sign((wall.cells - wall.beyond) * problem.buoyancy[wall.axis]) for wall in numbers.walls
    )
    is_from_below = upward > sum(np.abs(wall.conducted).sum() for wall in numbers.walls) / 2
    limit = HEATED_FLOOR_RAYLEIGH if is_from_below else PLUME_RAYLEIGH
    if rayleigh > limit and rayleigh * (numbers.gap / numbers.height) ** 3 > SLOT_RAYLEIGH:
        message = (
            f"The Rayleigh number is {rayleigh:.3g}. Beyond about {limit:.0e} a real flow is turbulent, and cools "
            "better than this laminar one."
        )
        yield "rayleigh", rayleigh, message
    change = abs(problem.fluid.expansion) * numbers.difference  # of the density, as a share of it
    if rayleigh and change > BOUSSINESQ_LIMIT:
        message = f"The density would vary by {100 * change:.0f} %, which is too much for Boussinesq's approximation."
        yield "density", change, message


def _check_boundary_layers(numbers: Numbers) -> Iterator[Diagnostic]:
    """Check that the grid resolves the boundary layers. Each wall counts by the heat or the drag that it takes."""
    walls = numbers.walls
    lattice = numbers.equations.lattice
    fluid = numbers.equations.problem.fluid
    heats = joined([np.abs(wall.conducted) for wall in walls], float)
    speed_times_length = numbers.speed * lattice.length
    if heats.any() and numbers.difference and speed_times_length > LEAST_PECLET * fluid.diffusivity:
        drops = joined([np.abs(wall.excess - numbers.state[TEMPERATURE, wall.cells]) for wall in walls])
        share = float(heats @ drops / heats.sum() / numbers.difference)
        if share > STEEPEST_TEMPERATURE:
            yield "thermal layer", share, _unresolved("thermal boundary layer", share, "difference of temperature")
    if numbers.equations.transient:
        yield from _check_penetration(numbers)
    slips = joined([_slip(numbers, wall) for wall in walls], float)
    drags = slips * joined([wall.areas / lattice.width_at(wall.cells, wall.axis) for wall in walls], float)
    if drags.any() and speed_times_length > LEAST_REYNOLDS * fluid.kinematic_viscosity:
        share = _weighted_median(slips, drags) / numbers.speed
        if share > STEEPEST_VELOCITY:
            yield "layer", share, _unresolved("boundary layer", share, "largest speed")


def _check_penetration(numbers: Numbers) -> Iterator[Diagnostic]:
    """Check that the grid resolves the depth to which a transient's heat has penetrated still fluid and solids."""
    excess = numbers.state[TEMPERATURE]
    surfaces = numbers.surfaces
    heats = joined([np.abs(surface.conducted) for surface in surfaces], float)
    drops = joined([np.abs(surface.excess - excess[surface.cells]) for surface in surfaces], float)
    drops[joined([surface.mass for surface in surfaces], float) != 0] = 0.0  # no layer forms where fluid crosses
    span = np.ptp(joined([excess[numbers.equations.free[TEMPERATURE]], *(surface.excess for surface in surfaces)]))
    if heats.any() and span > LEAST_DIFFERENCE:
        share = float(heats @ drops / heats.sum() / span)
        if share > STEEPEST_TEMPERATURE:
            message = _unresolved("layer that heat has soaked into", share, "difference of temperature")
            yield "thermal layer", share, message


def _check_viscous_heating(numbers: Numbers) -> Iterator[Diagnostic]:
    """Check that viscous heating, which the equations leave out, is small.

    Shear warms a layer by μU²/2k, and a stream gains as heat all the pressure that it loses.
    """
    problem = numbers.equations.problem
    fluid = problem.fluid
    pressures = [stream["pressure"] for stream in numbers.streams.values()]
    shear_rise = fluid.viscosity * numbers.speed**2 / (2 * fluid.conductivity)
    pressure_rise = float(np.ptp(pressures or [0.0])) / fluid.heat_capacity
    rise = max(shear_rise, pressure_rise)
    is_thermal = any(boundary.temperature or boundary.convection for boundary in problem.boundaries.values())
    if is_thermal and rise > max(LEAST_VISCOUS_HEATING, VISCOUS_HEATING_SHARE * numbers.difference):
        message = f"Friction would warm the fluid by up to about {rise:.2g} K, and that heat is left out."
        yield "friction", rise, message


def _weighted_median(values: Array, weights: Array) -> float:
    """Return the weighted median. A mean would be set by the corners of a sliding wall, which no grid resolves."""
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])


def _unresolved(layer: str, share: float, whole: str) -> str:
    return (
        f"The grid does not resolve the {layer}: {100 * share:.0f} % of the {whole} falls between the walls and their "
        "first cells. Raise grid.fineness, or use more cells there; --check-mesh estimates the error."
    )


def _slip(numbers: Numbers, wall: Surface) -> Array:
    """Return the speed of the cells along a wall, relative to the wall."""
    lattice = numbers.equations.lattice
    state = numbers.state
    cells = wall.cells
    beyond = wall.beyond
    squares = np.zeros(len(cells))
    for axis in set(lattice.axes) - {wall.axis}:
        velocity = state[axis]
        stride = lattice.strides[axis]
        squares += (velocity[cells] + velocity[cells + stride] - velocity[beyond] - velocity[beyond + stride]) ** 2 / 4
    if numbers.equations.problem.swirls:
        squares += ((state[SWIRL, cells] - state[SWIRL, beyond]) * lattice.places(cells)["x"]) ** 2
    return np.sqrt(squares)


def _check_openings(numbers: Numbers) -> Iterator[Diagnostic]:
    """Check for backflow of unknown temperature, for conduction through an opening, and for fans off their curves."""
    problem = numbers.equations.problem
    inflow = sum(stream["entering"] for stream in numbers.streams.values())
    heat = sum(np.abs(wall.conducted).sum() for wall in numbers.walls)
    heat += abs(numbers.equations.loads(numbers.time).generated)
    for name, stream in numbers.streams.items():
        boundary = problem.boundaries[name]
        share = stream["entering"] / (inflow or 1)
        if boundary.temperature is None and heat and numbers.difference and share > NOTABLE_SHARE:
            message = (
                f"{100 * share:.0f} % of the inflow comes in by boundaries.{name}, which has no temperature, so it is "
                f"taken to be at {problem.reference:g} °C. Give it one, or move it further from the eddies."
            )
            yield f"backflow {name}", share, message
        if boundary.is_open and heat:
            share = abs(stream["conducted"]) / heat
            if share > NOTABLE_SHARE:
                message = (
                    f"The fluid hardly moves at boundaries.{name}, so {100 * share:.0f} % of the heat is conducted "
                    "through that opening, which is only a rough guess. "
                    "Make the grid reach further, or make that side a wall."
                )
                yield f"stagnant {name}", share, message
        if fan := boundary.fan:
            flow = stream["flow"] * (-1 if fan.exhausts else 1)
            slack = 1e-6 * fan.flows[-1]
            if not fan.flows[0] - slack <= flow <= fan.flows[-1] + slack:
                message = f"The fan of boundaries.{name} runs at {flow:.4g} m³/s, off its curve, which is extended."
                yield f"fan {name}", abs(flow), message
