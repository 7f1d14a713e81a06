"""Set a transport solution beside a reference: a profile along a line, or a channel's Nusselt number."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.schema.fields import Coordinate, Length, Number, Point, Section, describe, varying
from heatfield.errors import InputError
from heatfield.fvm.grid import end
from heatfield.fvm.medium import SPACE_AND_TIME
from heatfield.fvm.schemes import SCHEMES
from heatfield.fvm.solve import TransportSolution
from heatfield.inputs.functions import SPACE, Function
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.result import Result

REFERENCE_COLOUR = 7  # its index in the plots' cycle of colours


class ProfileSection(Section):
    """A plot of φ along a straight line, at the last time, against the first coordinate that changes."""

    start: Point | None = describe("By default the grid's lowest corner.", None)
    end: Point | None = describe("By default its highest corner.", None)
    exact: Annotated[Function, *varying("", SPACE_AND_TIME)] | None = describe("A solution to compare with.", None)
    reference: list[tuple[Coordinate, Number]] | None = describe("Or pairs of that coordinate and φ.", None)
    schemes: list[Literal[*SCHEMES]] = describe("Further schemes to solve with and show beside.", [])  # type: ignore[valid-type]


class NusseltSection(Section):
    """The local Nusselt number of a 2D channel along x, from the wall's flux and the bulk value."""

    wall: Literal["south", "north"] = describe("The heated side.")
    hydraulic_diameter: Length = describe("Twice the spacing, for parallel plates.")
    at: Coordinate = describe("The x at which to report it.")
    reference: Number | None = describe("A figure to compare with.", None)


def with_profile(
    result: Result,
    section: ProfileSection,
    solutions: dict[str, TransportSolution],
    solve: Callable[[str], TransportSolution],
) -> Result:
    """Add a plot of φ along a line, and each scheme's error. `solve` solves with a scheme that `solutions` lacks."""
    grid = next(iter(solutions.values())).system.grid
    time = result.history["time"][-1]
    edges = grid.faces[: grid.dimension]
    first = np.array(section.start or [faces[0] for faces in edges])
    last = np.array(section.end or [faces[-1] for faces in edges])
    if not len(first) == len(last) == grid.dimension or np.all(first == last):
        raise InputError(f"start and end must be two different points of {grid.dimension} coordinate(s).")
    axis = int(np.flatnonzero(first != last)[0])

    def line(coordinates: Array) -> Array:
        return first + np.outer((coordinates - first[axis]) / (last[axis] - first[axis]), last - first)

    def exact(function: Function, coordinates: Array) -> Array:
        places = np.pad(line(coordinates), ((0, 0), (0, 3 - grid.dimension))).T
        return function(t=time, **dict(zip(SPACE, places, strict=True))) + np.zeros_like(coordinates)

    is_between_ends = (grid.centres[axis] - first[axis]) * (grid.centres[axis] - last[axis]) <= 0
    centres = grid.centres[axis][is_between_ends]
    curves = []
    reference = None  # the coordinates along the line, and φ at them
    if section.exact:
        smooth = np.linspace(first[axis], last[axis], 400)
        curves.append(Curve("exact", smooth, exact(section.exact, smooth), "dashed", REFERENCE_COLOUR))
        reference = centres, exact(section.exact, centres)
    elif section.reference:
        reference = tuple(np.array(section.reference).T)
        curves.append(Curve("reference", reference[0], reference[1], "points", REFERENCE_COLOUR))
    solutions |= {scheme: solve(scheme) for scheme in section.schemes if scheme not in solutions}
    errors = {}
    for colour, (scheme, solution) in enumerate(solutions.items()):
        curves.append(
            Curve(scheme, centres, solution.at(line(centres)), "marked" if len(centres) <= 50 else "line", colour)
        )
        if reference:
            coordinates, expected = reference
            errors[scheme] = float(np.abs(solution.at(line(coordinates)) - expected).max(initial=0))
    result = replace(result, plots=[*result.plots, Plot("profile", "Profile", f"{SPACE[axis]} (m)", "φ", curves)])
    if not errors:
        return result
    table = Table("Against the reference", ["Scheme", "Largest difference"], list(errors.items()))
    return replace(result, outputs={**result.outputs, "profile_error": errors}, tables=[*result.tables, table])


def with_nusselt(result: Result, section: NusseltSection, solution: TransportSolution) -> Result:
    """Add a channel's local Nusselt number: the wall's gradient times D_h, over the wall's value less the bulk's."""
    system = solution.system
    values = solution.values[-1]
    grid = system.grid
    wall = end(1, section.wall == "north")
    flows = system.flows[0]
    through = flows[1:] + flows[:-1]  # twice the flow along x through each cell
    if grid.dimension != 2 or not np.all(through.sum(axis=1)):
        raise InputError("This needs a 2D grid with flow along x.")
    field = values.reshape(grid.shape)
    on_wall = system.with_rim(values, system.boundary_terms(result.history["time"][-1]), 1)[wall].ravel()
    bulk = ((through * field).sum(axis=1) / through.sum(axis=1)).ravel()
    gradient = (on_wall - field[wall].ravel()) / (grid.widths(1)[wall].item() / 2)
    if np.any(on_wall == bulk):
        raise InputError("The wall and the stream are at the same value, so there is no Nusselt number.")
    local = gradient * section.hydraulic_diameter / (on_wall - bulk)
    x = grid.centres[0]
    number = float(np.interp(section.at, x, local))
    first_shown = len(x) // 50  # the number is unbounded at the inlet
    curves = [Curve("finite volumes", x[first_shown:], local[first_shown:])]
    row = (section.at, f"{number:.4f}", section.reference)
    if section.reference:
        curves.append(Curve(f"developed, {section.reference:g}", x[[0, -1]], [section.reference] * 2, "dashed"))
    return replace(
        result,
        outputs={**result.outputs, "nusselt": number},
        tables=[*result.tables, Table("Nusselt number", ["x, m", "Result", "Reference"], [row])],
        plots=[*result.plots, Plot("nusselt", "Local Nusselt number", "x (m)", "Nu", curves)],
    )
