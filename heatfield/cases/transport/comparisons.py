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
    grid, time = next(iter(solutions.values())).system.grid, result.history["time"][-1]
    lowest, highest = ([faces[i] for faces in grid.faces[: grid.dimension]] for i in (0, -1))
    first, last = np.array(section.start or lowest), np.array(section.end or highest)
    if not len(first) == len(last) == grid.dimension or np.all(first == last):
        raise InputError(f"start and end must be two different points of {grid.dimension} coordinate(s).")
    axis = int(np.flatnonzero(first != last)[0])

    def line(coordinates: Array) -> Array:
        return first + np.outer((coordinates - first[axis]) / (last[axis] - first[axis]), last - first)

    def exact(function: Function, coordinates: Array) -> Array:
        places = np.pad(line(coordinates), ((0, 0), (0, 3 - grid.dimension))).T
        return function(t=time, **dict(zip(SPACE, places, strict=True))) + 0 * coordinates

    centres = grid.centres[axis][(grid.centres[axis] - first[axis]) * (grid.centres[axis] - last[axis]) <= 0]
    curves, known = [], None
    if section.exact:
        smooth = np.linspace(first[axis], last[axis], 400)
        curves.append(Curve("exact", smooth, exact(section.exact, smooth), "dashed", 7))
        known = centres, exact(section.exact, centres)
    elif section.reference:
        known = tuple(np.array(section.reference).T)
        curves.append(Curve("reference", known[0], known[1], "points", 7))
    solutions |= {scheme: solve(scheme) for scheme in section.schemes if scheme not in solutions}
    errors = {}
    for colour, (scheme, solution) in enumerate(solutions.items()):
        curves.append(
            Curve(scheme, centres, solution.at(line(centres)), "marked" if len(centres) <= 50 else "line", colour)
        )
        if known:
            errors[scheme] = float(np.abs(solution.at(line(known[0])) - known[1]).max(initial=0))
    result = replace(result, plots=[*result.plots, Plot("profile", "Profile", f"{SPACE[axis]} (m)", "φ", curves)])
    if not errors:
        return result
    table = Table("Against the reference", ["Scheme", "Largest difference"], list(errors.items()))
    return replace(result, outputs={**result.outputs, "profile_error": errors}, tables=[*result.tables, table])


def with_nusselt(result: Result, section: NusseltSection, solution: TransportSolution) -> Result:
    system, values = solution.system, solution.values[-1]
    grid, wall, flows = system.grid, end(1, section.wall == "north"), system.flows[0]
    through = flows[1:] + flows[:-1]
    if grid.dimension != 2 or not np.all(through.sum(axis=1)):
        raise InputError("This needs a 2D grid with flow along x.")
    field = values.reshape(grid.shape)
    on_wall = system.with_rim(values, system.boundary_terms(result.history["time"][-1]), 1)[wall].ravel()
    bulk = ((through * field).sum(axis=1) / through.sum(axis=1)).ravel()
    gradient = (on_wall - field[wall].ravel()) / (grid.widths(1)[wall].item() / 2)
    if np.any(on_wall == bulk):
        raise InputError("The wall and the stream are at the same value, so there is no Nusselt number.")
    local, x = gradient * section.hydraulic_diameter / (on_wall - bulk), grid.centres[0]
    number, curves = (
        float(np.interp(section.at, x, local)),
        [Curve("finite volumes", x[len(x) // 50 :], local[len(x) // 50 :])],
    )
    if section.reference:
        curves.append(Curve(f"developed, {section.reference:g}", x[[0, -1]], [section.reference] * 2, "dashed"))
    return replace(
        result,
        outputs={**result.outputs, "nusselt": number},
        tables=[
            *result.tables,
            Table(
                "Nusselt number", ["x, m", "Result", "Reference"], [(section.at, f"{number:.4f}", section.reference)]
            ),
        ],
        plots=[*result.plots, Plot("nusselt", "Local Nusselt number", "x (m)", "Nu", curves)],
    )
