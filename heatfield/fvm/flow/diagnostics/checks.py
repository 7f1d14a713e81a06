"""Signs that laminar flow on this grid is not the truth."""

from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fvm.flow.diagnostics.numbers import Numbers
from heatfield.fvm.flow.diagnostics.surfaces import Surface
from heatfield.fvm.flow.discretisation.loads import SWIRL, TEMPERATURE

PLUME, FROM_BELOW = 1e9, 4e7  # the usual Rayleigh numbers at which laminar flow ends
SLOT = 5e4  # on its gap: a narrower slot stays laminar, however tall
# The share of the whole difference that may fall between a wall and its first centre. Beyond, errors pass some 3 %.
STEEPEST_VELOCITY, STEEPEST_TEMPERATURE = 0.25, 0.15
CONVECTS, MOVES = 10, 1e-6  # the Péclet number below which there is no thermal layer, and the Reynolds number of rest
LIGHTEST = 0.3  # the largest change of density, as a share of it, for which Boussinesq's approximation is fair
FRICTION, FRICTION_SHARE = 0.5, 0.05  # K, and of the differences of temperature
LEAST = 1e-6  # K; a smaller difference is round-off
NOTABLE = 0.02  # of all the inflow, or of all the heat

Doubt = tuple[str, float, str]  # its topic, how bad it is, and what to say; so that a run can keep the worst of each


def doubts_about(numbers: Numbers) -> Iterator[Doubt]:
    yield from _of_regime(numbers)
    yield from _of_layers(numbers)
    yield from _of_friction(numbers)
    yield from _of_streams(numbers)


def _of_regime(numbers: Numbers) -> Iterator[Doubt]:
    reynolds, rayleigh, problem = numbers.reynolds, numbers.rayleigh, numbers.equations.problem
    if reynolds.value > reynolds.limit:
        message = (
            f"The Reynolds number is {reynolds.value:.3g}, by {reynolds.basis}. Beyond about {reynolds.limit:g} a real "
            "flow is turbulent, and has more friction and better cooling than this laminar one."
        )
        yield "reynolds", reynolds.value, message
    upward = sum(w.conducted @ np.sign((w.cells - w.beyond) * problem.buoyancy[w.axis]) for w in numbers.walls)
    is_from_below = upward > sum(np.abs(wall.conducted).sum() for wall in numbers.walls) / 2
    limit = FROM_BELOW if is_from_below else PLUME
    if rayleigh > limit and rayleigh * (numbers.gap / numbers.height) ** 3 > SLOT:
        message = (
            f"The Rayleigh number is {rayleigh:.3g}. Beyond about {limit:.0e} a real flow is turbulent, and cools "
            "better than this laminar one."
        )
        yield "rayleigh", rayleigh, message
    if rayleigh and (change := abs(problem.fluid.expansion) * numbers.difference) > LIGHTEST:
        message = f"The density would vary by {100 * change:.0f} %, which is too much for Boussinesq's approximation."
        yield "density", change, message


def _of_layers(numbers: Numbers) -> Iterator[Doubt]:
    """Each wall counts by the heat or the drag that it takes."""
    walls, lattice, fluid = numbers.walls, numbers.equations.lattice, numbers.equations.problem.fluid
    heats, stirring = joined([np.abs(wall.conducted) for wall in walls], float), numbers.speed * lattice.length
    if heats.any() and numbers.difference and stirring > CONVECTS * fluid.diffusivity:
        falls = joined([np.abs(wall.excess - numbers.state[TEMPERATURE, wall.cells]) for wall in walls])
        if (share := float(heats @ falls / heats.sum() / numbers.difference)) > STEEPEST_TEMPERATURE:
            yield "thermal layer", share, _unresolved("thermal boundary layer", share, "difference of temperature")
    if numbers.equations.transient:
        yield from _of_skins(numbers)
    slips = joined([_slip(numbers, wall) for wall in walls], float)
    drags = slips * joined([wall.areas / lattice.width_at(wall.cells, wall.axis) for wall in walls], float)
    is_moving = drags.any() and stirring > MOVES * fluid.kinematic_viscosity
    if is_moving and (share := _median(slips, drags) / numbers.speed) > STEEPEST_VELOCITY:
        yield "layer", share, _unresolved("boundary layer", share, "largest speed")


def _of_skins(numbers: Numbers) -> Iterator[Doubt]:
    """In a transient, heat soaks into still fluid and into solids in a layer of its own."""
    excess, surfaces = numbers.state[TEMPERATURE], numbers.surfaces
    heats = joined([np.abs(each.conducted) for each in surfaces], float)
    falls = joined([np.abs(each.excess - excess[each.cells]) * (each.mass == 0) for each in surfaces], float)
    span = np.ptp(joined([excess[numbers.equations.free[TEMPERATURE]], *(each.excess for each in surfaces)]))
    if heats.any() and span > LEAST and (share := float(heats @ falls / heats.sum() / span)) > STEEPEST_TEMPERATURE:
        yield "thermal layer", share, _unresolved("layer that heat has soaked into", share, "difference of temperature")


def _of_friction(numbers: Numbers) -> Iterator[Doubt]:
    """Shear warms a layer by μU²/2k, and a stream gains all the pressure that it loses."""
    fluid, pressures = numbers.equations.problem.fluid, [each["pressure"] for each in numbers.streams.values()]
    rise = fluid.viscosity * numbers.speed**2 / (2 * fluid.conductivity)
    rise = max(rise, float(np.ptp(pressures or [0.0])) / fluid.heat_capacity)
    is_thermal = any(each.temperature or each.convection for each in numbers.equations.problem.boundaries.values())
    if is_thermal and rise > max(FRICTION, FRICTION_SHARE * numbers.difference):
        message = f"Friction would warm the fluid by up to about {rise:.2g} K, and that heat is left out."
        yield "friction", rise, message


def _median(values: Array, weights: Array) -> float:
    """A mean would be set by the corners of a sliding wall, which no grid resolves."""
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])


def _unresolved(layer: str, share: float, whole: str) -> str:
    return (
        f"The grid does not resolve the {layer}: {100 * share:.0f} % of the {whole} falls between the walls and their "
        "first cells. Raise grid.fineness, or use more cells there; --check-mesh estimates the error."
    )


def _slip(numbers: Numbers, wall: Surface) -> Array:
    """The speed of the cells along a wall, less the wall's own."""
    lattice, state, cells, beyond = numbers.equations.lattice, numbers.state, wall.cells, wall.beyond
    squares = np.zeros(len(cells))
    for axis in set(lattice.axes) - {wall.axis}:
        own, stride = state[axis], lattice.strides[axis]
        squares += (own[cells] + own[cells + stride] - own[beyond] - own[beyond + stride]) ** 2 / 4
    if numbers.equations.problem.swirls:
        squares += ((state[SWIRL, cells] - state[SWIRL, beyond]) * lattice.places(cells)["x"]) ** 2
    return np.sqrt(squares)


def _of_streams(numbers: Numbers) -> Iterator[Doubt]:
    problem, inflow = numbers.equations.problem, sum(each["entering"] for each in numbers.streams.values())
    heat = sum(np.abs(wall.conducted).sum() for wall in numbers.walls)
    heat += abs(numbers.equations.loads(numbers.time).generated)
    for name, stream in numbers.streams.items():
        boundary, share = problem.boundaries[name], stream["entering"] / (inflow or 1)
        if boundary.temperature is None and heat and numbers.difference and share > NOTABLE:
            message = (
                f"{100 * share:.0f} % of the inflow comes in by boundaries.{name}, which has no temperature, so it is "
                f"taken to be at {problem.reference:g} °C. Give it one, or move it further from the eddies."
            )
            yield f"backflow {name}", share, message
        if boundary.is_open and heat and (share := abs(stream["conducted"]) / heat) > NOTABLE:
            message = (
                f"The fluid hardly moves at boundaries.{name}, so {100 * share:.0f} % of the heat is conducted through "
                "that opening, which is only a rough guess. Make the grid reach further, or make that side a wall."
            )
            yield f"stagnant {name}", share, message
        if fan := boundary.fan:
            flow, slack = stream["flow"] * (-1 if fan.exhausts else 1), 1e-6 * fan.flows[-1]
            if not fan.flows[0] - slack <= flow <= fan.flows[-1] + slack:
                message = f"The fan of boundaries.{name} runs at {flow:.4g} m³/s, off its curve, which is extended."
                yield f"fan {name}", abs(flow), message
