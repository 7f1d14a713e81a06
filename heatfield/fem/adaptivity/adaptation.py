"""Check a solution's mesh, or refine it until the quantities are as sure as is asked."""

import logging
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from heatfield.errors import InputError, collected_warnings, warn
from heatfield.fem.adaptivity.estimate import Estimate, estimate
from heatfield.fem.adaptivity.indicators import indicators
from heatfield.fem.adaptivity.marking import finer_mesh, stuck
from heatfield.fem.adaptivity.quantities import QuantityOfInterest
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

logger = logging.getLogger(__name__)

AIM = 0.4  # of the accuracy: where a round tries to land, so that it is seldom just short
MOST_ROUNDS = 30
IN_TIME = 0.25  # of the accuracy: the tolerance of one step at first, and what all the steps may err by
# A share of the accuracy: a quantity that is far from settled counts from this change on, however small it is.
UNRESOLVED = 0.01
STALLED = 0.8  # of its last error
NEAR_THE_LIMIT = 0.7  # of it: a last small step would not be worth its time
TRANSIENT_SHARE = 1 / 3  # of the limit on unknowns


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """`rounds` are each mesh's unknowns and its error in K. It `is_blind` if every order misses a part of a formula."""

    quantities: list[QuantityOfInterest]
    reference_unknowns: int
    singular: Singularities
    is_blind: bool
    shape_error: float
    seconds: float
    accuracy: float | None = None
    rounds: list[tuple[int, float]] = field(default_factory=list)


@serial_blas()
def check_mesh(solution: HeatSolution, problem: HeatProblem, time: Transient | None, method: Method) -> Assessment:
    """`problem` has the quadratic mesh, even if the solution is on linear elements."""
    began = perf_counter()
    surfaces = TrueSurfaces(aligned(problem))
    cubic_mesh = without_surfaces(surfaces.snapped(cubic(surfaces.mesh)))
    estimated = estimate(solution, problem, cubic_mesh, time, method)
    singular = known_singularities(estimated, solution)
    shape_error = _shape_error(surfaces, estimated.span, _worst(estimated.quantities, singular))
    return _assessment(
        solution,
        estimated.quantities,
        unknowns=estimated.reference_solution.unknowns,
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
    began = perf_counter()
    surfaces = TrueSurfaces(aligned(problem))
    mesh = surfaces.mesh
    rounds = list[tuple[int, float]]()
    singular = Singularities()
    if time:
        time = replace(time, tolerance=min(time.tolerance or np.inf, IN_TIME * accuracy))
    most = limit("adapted_unknowns") * (TRANSIENT_SHARE if time else 1)
    quantities: list[QuantityOfInterest] = []
    for _ in range(MOST_ROUNDS):
        current = replace(problem, mesh=without_surfaces(mesh))
        reported = replace(current, mesh=with_order(current.mesh, order))
        with collected_warnings() as messages:
            solution = solve_once(reported, time, method, is_estimated=True)
        # The last cubic solution is often sure enough to judge this mesh too, which saves the costliest solve.
        quantities = [quantity.beside(solution) for quantity in quantities]
        is_sure = bool(quantities) and _worst([_cautious(each, accuracy) for each in quantities], singular) <= accuracy
        if is_sure:
            rounds.append((solution.unknowns, _worst(quantities, singular)))
            break
        estimated = estimate(solution, current, without_surfaces(surfaces.snapped(cubic(mesh))), time, method)
        singular |= known_singularities(estimated, solution)
        singular |= _stalled(quantities, estimated.quantities, singular, accuracy)
        finer = _next_mesh(mesh, estimated, singular, accuracy, order, most / len(mesh.points))
        quantities = estimated.quantities
        span = estimated.span
        unknowns = estimated.reference_solution.unknowns
        is_sure = finer is None
        del estimated  # before the next, larger one is made
        rounds.append((solution.unknowns, _worst(quantities, singular)))
        logger.info("Adaptive refinement, mesh %d: %d DOFs, estimated error %.2g K", len(rounds), *rounds[-1])
        if finer is None or len(finer.points) > most or len(mesh.points) > NEAR_THE_LIMIT * most:
            break
        if progress:
            first_error = rounds[0][1]
            share = np.log(first_error / rounds[-1][1]) / np.log(max(first_error / accuracy, 2))
            progress(float(np.clip(share, 0, 1)))
        in_time = max((each.in_time / each.per_kelvin).max() for each in quantities if each.key not in singular)
        if time and time.tolerance and in_time > IN_TIME * accuracy:
            time = replace(time, tolerance=time.tolerance * max(IN_TIME * accuracy / in_time / 2, 0.1))
        mesh = surfaces.snapped(finer)
    for message in messages:
        warn(message)
    if not is_sure:
        reason = f"{MOST_ROUNDS} rounds" if len(rounds) == MOST_ROUNDS else f"the limit of {most:.0f} unknowns"
        warn(
            f"The accuracy of {accuracy:g} K was not reached: at {reason}, the error is about {rounds[-1][1]:.2g} K. "
            f"Ask for less, or raise the environment variable {variable('adapted_unknowns')}."
        )
    spent = perf_counter() - began - sum(solution.seconds.values())
    assessment = _assessment(
        solution,
        quantities,
        unknowns=unknowns,
        singular=singular,
        shape_error=_shape_error(surfaces, span, accuracy),
        seconds=spent,
    )
    return with_weaker_films(solution, reported, time, method), replace(assessment, accuracy=accuracy, rounds=rounds)


def _next_mesh(
    mesh: Mesh, estimated: Estimate, singular: Singularities, accuracy: float, order: int, room: float
) -> Mesh | None:
    """Return a finer mesh, or None if the quantities are sure enough.

    A quantity that the smallest elements cannot settle is added to `singular`.
    """
    while True:
        quantities = [
            _cautious(quantity, accuracy) for quantity in estimated.quantities if quantity.key not in singular
        ]
        worst = max(quantities, key=lambda quantity: quantity.kelvins.max(), default=None)
        if worst is None or worst.kelvins.max() <= accuracy:
            return None
        local = indicators(estimated, quantities, accuracy, order, mesh.cell_count)
        stuck_errors = stuck(mesh, local)
        if stuck_errors.sum() <= local.errors.sum() / 2:
            reduction = worst.kelvins.max() / (AIM * accuracy)
            return finer_mesh(mesh, local, order, accuracy, reduction, max(room / 1.5, 1.1))
        singular[worst.key] = at(
            mesh.points[mesh.cell_nodes(np.array([stuck_errors.argmax()]))].mean(axis=0), AT_A_POINT
        )


def _stalled(
    before: list[QuantityOfInterest], now: list[QuantityOfInterest], singular: Singularities, accuracy: float
) -> Singularities:
    """Return the quantities that stopped improving once the elements at a singular point could get no smaller."""
    points = [entry for entry in singular.values() if entry[1] == AT_A_POINT]
    errors = {
        quantity.key: max(STALLED * quantity.kelvins.max(), accuracy)
        for quantity in before
        if quantity.key not in singular
    }
    return {each.key: points[0] for each in now if points and each.kelvins.max() > errors.get(each.key, np.inf)}


def _worst(quantities: list[QuantityOfInterest], singular: Singularities) -> float:
    return float(max((quantity.kelvins.max() for quantity in quantities if quantity.key not in singular), default=0.0))


def _cautious(quantity: QuantityOfInterest, accuracy: float) -> QuantityOfInterest:
    """Return the quantity with a larger error where the mesh may all but miss a feature.

    Such a feature shows only as a change that is small, yet large for its quantity.
    """
    is_unresolved = quantity.is_far & (quantity.kelvins > UNRESOLVED * accuracy)
    least = np.where(is_unresolved, 2 * accuracy * quantity.per_kelvin, 0.0)
    return replace(quantity, reference_errors=np.maximum(quantity.reference_errors, least))


def _shape_error(surfaces: TrueSurfaces, span: float, bearable: float) -> float:
    share, word = misfit_of_surfaces(surfaces.mesh, surfaces.unknown)
    error = share * span
    if error > bearable:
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
    quantities: list[QuantityOfInterest],
    *,
    unknowns: int,
    singular: Singularities,
    shape_error: float,
    seconds: float,
) -> Assessment:
    for place, remedy in dict.fromkeys(singular.values()):
        names = " and ".join(key for key, entry in singular.items() if entry == (place, remedy))
        warn(f"The solution is singular at {place}, so no mesh settles {names}. {remedy}")
    return Assessment(
        quantities=quantities,
        reference_unknowns=unknowns,
        singular=singular,
        is_blind=solution.misses_features,
        shape_error=shape_error,
        seconds=seconds,
    )
