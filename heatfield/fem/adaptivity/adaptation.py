"""Check a solution's mesh, or refine it until the figures are as sure as is asked."""

from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from heatfield.errors import InputError, collected_warnings, warn
from heatfield.fem.adaptivity.estimate import Estimate, estimate
from heatfield.fem.adaptivity.indicators import indicators
from heatfield.fem.adaptivity.marking import finer_mesh, stuck
from heatfield.fem.adaptivity.quantities import Figure
from heatfield.fem.adaptivity.shape_errors import aligned, misfit_of_surfaces
from heatfield.fem.adaptivity.singularities import AT_A_POINT, Singularities, at, known_singularities
from heatfield.fem.problem import HeatProblem
from heatfield.fem.solve import HeatSolution, solve_once, with_weaker_films
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.geometry.refinement.quadrics import TrueSurfaces, without_surfaces
from heatfield.geometry.refinement.subdivision import cubic
from heatfield.runtime.size_guards import limit, variable
from heatfield.solvers.driver import Progress
from heatfield.solvers.linear.inverse import Method
from heatfield.solvers.parallel.threads import serial_blas
from heatfield.solvers.time.stepping import Transient

AIM = 0.4  # of the accuracy: where a round tries to land, so that it is seldom just short
MOST_ROUNDS = 30
IN_TIME = 0.25  # of the accuracy: the tolerance of one step at first, and what all the steps may err by
UNRESOLVED = 0.01  # of the accuracy: a figure that is far from settled counts from this change on, however small it is
STALLED = 0.8  # of its last error
NEAR_THE_LIMIT = 0.7  # of it: a last small step would not be worth its time
TRANSIENT_SHARE = 1 / 3  # of the limit on unknowns


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """`rounds` are each mesh's unknowns and its error in K. It `is_blind` if every order misses a part of a formula."""

    figures: list[Figure]
    witness_unknowns: int
    singular: Singularities
    is_blind: bool
    shape_error: float
    seconds: float
    accuracy: float | None = None
    rounds: list[tuple[int, float]] = field(default_factory=list)


@serial_blas()
def check_mesh(solution: HeatSolution, problem: HeatProblem, time: Transient | None, method: Method) -> Assessment:
    """`problem` has the quadratic mesh, even if the solution is on linear elements."""
    began, surfaces = perf_counter(), TrueSurfaces(aligned(problem))
    richest = without_surfaces(surfaces.snapped(cubic(surfaces.mesh)))
    found = estimate(solution, problem, richest, time, method)
    singular = known_singularities(found, solution)
    shape_error = _shape_error(surfaces, found.span, _worst(found.figures, singular))
    return _assessment(
        solution,
        found.figures,
        unknowns=found.witness.unknowns,
        singular=singular,
        shape_error=shape_error,
        seconds=perf_counter() - began,
    )


@serial_blas()
def solve_accurately(
    problem: HeatProblem, time: Transient | None, accuracy: float, order: int, method: Method, progress: Progress | None
) -> tuple[HeatSolution, Assessment]:
    """`problem` has a quadratic mesh to start from, and `order` is that of the answer."""
    if not accuracy > 0:
        raise InputError(f"The accuracy must be positive, not {accuracy}.")
    if time and time.step:
        raise InputError("An accuracy chooses the time steps too. Leave time.step out; time.max_step may stay.")
    began, surfaces = perf_counter(), TrueSurfaces(aligned(problem))
    mesh, rounds, singular = surfaces.mesh, list[tuple[int, float]](), Singularities()
    time = time and replace(time, tolerance=min(time.tolerance or np.inf, IN_TIME * accuracy))
    most = limit("adapted_unknowns") * (TRANSIENT_SHARE if time else 1)
    figures: list[Figure] = []
    for _ in range(MOST_ROUNDS):
        current = replace(problem, mesh=without_surfaces(mesh))
        reported = replace(current, mesh=with_order(current.mesh, order))
        with collected_warnings() as messages:
            solution = solve_once(reported, time, method, is_estimated=True)
        # The last cubic solution is often sure enough to judge this mesh too, which saves the costliest solve.
        figures = [figure.beside(solution) for figure in figures]
        if is_sure := bool(figures) and _worst([_doubted(each, accuracy) for each in figures], singular) <= accuracy:
            rounds.append((solution.unknowns, _worst(figures, singular)))
            break
        found = estimate(solution, current, without_surfaces(surfaces.snapped(cubic(mesh))), time, method)
        singular |= known_singularities(found, solution)
        singular |= _held_back(figures, found.figures, singular, accuracy)
        finer = _next_mesh(mesh, found, singular, accuracy, order, most / len(mesh.points))
        figures, span, unknowns, is_sure = found.figures, found.span, found.witness.unknowns, finer is None
        del found  # before the next, larger one is made
        rounds.append((solution.unknowns, _worst(figures, singular)))
        if finer is None or len(finer.points) > most or len(mesh.points) > NEAR_THE_LIMIT * most:
            break
        if progress:
            progress(
                float(np.clip(np.log(rounds[0][1] / rounds[-1][1]) / np.log(max(rounds[0][1] / accuracy, 2)), 0, 1))
            )
        in_time = max((each.in_time / each.per_kelvin).max() for each in figures if each.key not in singular)
        if time and time.tolerance and in_time > IN_TIME * accuracy:
            time = replace(time, tolerance=time.tolerance * max(IN_TIME * accuracy / in_time / 2, 0.1))
        mesh = surfaces.snapped(finer)
    for message in messages:
        warn(message)
    if not is_sure:
        reason = f"{MOST_ROUNDS} rounds" if len(rounds) == MOST_ROUNDS else f"the limit of {most:.0f} unknowns"
        warn(
            f"The accuracy of {accuracy:g} K was not reached: at {reason}, the error is about {rounds[-1][1]:.2g} K. "
            "Ask "
            f"for less, or raise the environment variable {variable('adapted_unknowns')}."
        )
    spent = perf_counter() - began - sum(solution.seconds.values())
    assessment = _assessment(
        solution,
        figures,
        unknowns=unknowns,
        singular=singular,
        shape_error=_shape_error(surfaces, span, accuracy),
        seconds=spent,
    )
    return with_weaker_films(solution, reported, time, method), replace(assessment, accuracy=accuracy, rounds=rounds)


def _next_mesh(
    mesh: Mesh, found: Estimate, singular: Singularities, accuracy: float, order: int, room: float
) -> Mesh | None:
    """None if the figures are sure enough. One that the smallest elements cannot settle is added to `singular`."""
    while True:
        figures = [_doubted(figure, accuracy) for figure in found.figures if figure.key not in singular]
        worst = max(figures, key=lambda figure: figure.kelvins.max(), default=None)
        if worst is None or worst.kelvins.max() <= accuracy:
            return None
        local = indicators(found, figures, accuracy, order, mesh.cell_count)
        if (left := stuck(mesh, local)).sum() <= local.errors.sum() / 2:
            reduction = worst.kelvins.max() / (AIM * accuracy)
            return finer_mesh(mesh, local, order, accuracy, reduction, max(room / 1.5, 1.1))
        singular[worst.key] = at(mesh.points[mesh.cell_nodes(np.array([left.argmax()]))].mean(axis=0), AT_A_POINT)


def _held_back(before: list[Figure], now: list[Figure], singular: Singularities, accuracy: float) -> Singularities:
    """Figures that stopped improving once the elements at a singular point could get no smaller."""
    points = [entry for entry in singular.values() if entry[1] == AT_A_POINT]
    errors = {
        figure.key: max(STALLED * figure.kelvins.max(), accuracy) for figure in before if figure.key not in singular
    }
    return {each.key: points[0] for each in now if points and each.kelvins.max() > errors.get(each.key, np.inf)}


def _worst(figures: list[Figure], singular: Singularities) -> float:
    return float(max((figure.kelvins.max() for figure in figures if figure.key not in singular), default=0.0))


def _doubted(figure: Figure, accuracy: float) -> Figure:
    """A feature that the mesh all but misses shows only as a change that is small, yet large for its figure."""
    is_unresolved = figure.is_far & (figure.kelvins > UNRESOLVED * accuracy)
    return replace(figure, doubts=np.maximum(figure.doubts, is_unresolved * 2 * accuracy * figure.per_kelvin))


def _shape_error(surfaces: TrueSurfaces, span: float, bearable: float) -> float:
    share, word = misfit_of_surfaces(surfaces.mesh, surfaces.unknown)
    if (error := share * span) > bearable:
        remedy = (
            "Give the CAD file, or a mesh of curved elements" if word == "faceted" else "Start from a smaller mesh.size"
        )
        warn(
            f"The mesh has {word} surfaces, and the estimate is for the body as they draw it. The true surfaces may "
            f"shift the temperatures by roughly {error:.1g} K. {remedy}."
        )
    return error


def _assessment(
    solution: HeatSolution,
    figures: list[Figure],
    *,
    unknowns: int,
    singular: Singularities,
    shape_error: float,
    seconds: float,
) -> Assessment:
    for place, remedy in dict.fromkeys(singular.values()):
        names = " and ".join(key for key, own in singular.items() if own == (place, remedy))
        warn(f"The solution is singular at {place}, so no mesh settles {names}. {remedy}")
    return Assessment(
        figures=figures,
        witness_unknowns=unknowns,
        singular=singular,
        is_blind=solution.misses_features,
        shape_error=shape_error,
        seconds=seconds,
    )
