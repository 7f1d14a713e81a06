"""Find the steady flow: from coarse grids to fine, by Newton's method in steps of pseudo-time that grow."""

from typing import NamedTuple

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, warn
from heatfield.fvm.flow.discretisation.equations import Equations, Point
from heatfield.fvm.flow.discretisation.loads import TEMPERATURE
from heatfield.fvm.flow.solver.multigrid import Hierarchy, Linearised
from heatfield.fvm.flow.solver.scales import Estimate, scales_of, speed_of
from heatfield.fvm.flow.solver.stability import Mode, growing_mode
from heatfield.solvers.driver import Progress, Remarked

TOLERANCE = 1e-7  # of the largest speed, difference of temperature and pressure
ON_THE_WAY, TO_JUDGE = 1e-2, 1e-4  # the same, on a grid that gives only a guess, and on that whose stability is judged
LINEAR_ACCURACY, MOST_ITERATIONS = 0.02, 80
MOST_STEPS, ON_COARSE_GRIDS = 150, 100
AIM, WORST = 0.25, 0.8  # for the next correction over the last: what a step's length aims at, and what rejects it
MOST_GROWTH = 10
FORGETTING = 0.7  # a step that failed limits those after it, a little less each time
SETTLED = 0.03  # a step that moves less, and well, is followed by one of no limit
MOST_DRIFT = 0.3  # of the fields, and a threefold change of the step, after which the multigrid cycle is made anew
HOPELESS = 1e9  # of the flow's pace: a weight at which steps lead nowhere
SLIGHT = 0.01  # of the flow's pace: a weight that is as good as none
FINER = 3  # times the cells, from one grid that is solved to the next
JUDGED_CELLS = {2: 6000, 3: 10_000}
CALM = 20  # the Péclet or Reynolds number below which every flow is stable
KICK, STEPS_AWAY, MOST_KICKS = 0.1, 10, 3
REMEDY = "Add a [time] table to follow the flow"


class SteadySearch:
    """`errors` are those left in velocity and in temperature after each step."""

    def __init__(self, hierarchy: Hierarchy, estimate: Estimate, progress: Progress | None) -> None:
        self._hierarchy, self._estimate, self._progress = hierarchy, estimate, progress
        self._depths, levels = [0], hierarchy.levels
        for depth, level in enumerate(levels):
            if FINER * level.cell_count <= levels[self._depths[-1]].cell_count:
                self._depths.append(depth)
        small = [depth for depth in self._depths if levels[depth].cell_count <= JUDGED_CELLS[levels[0].dimension]]
        self._judged, self._steps, self._cycles = min(small, default=self._depths[-1]), 0, 0
        self.errors: list[tuple[float, float]] = []

    def __str__(self) -> str:
        return f"multigrid: {self._steps} Newton steps on {len(self._depths)} grids, {self._cycles} cycles"

    def found(self) -> Array:
        coarsest = self._hierarchy.levels[self._depths[-1]]
        values, mode, is_steady = coarsest.hold(coarsest.zeros(), 0.0), None, False
        for depth in range(self._depths[-1], -1, -1):
            if depth in self._depths:
                values, is_steady = self._settled(depth, values, 0.0 if is_steady else self._estimate.pace)
            if is_steady and (depth == self._judged or (mode and not depth)):
                values, is_steady, mode = self._stable(depth, values, mode)
            if depth:
                values = self._hierarchy.levels[depth - 1].hold(self._refined(depth, values), 0.0)
                mode = mode and Mode(mode.rate, self._refined(depth, mode.shape))
        if mode:
            raise ConvergenceError(f"There is no steady state: {_growth(mode)}. {REMEDY}.")
        if not is_steady:
            raise ConvergenceError(
                f"No steady state was found in {MOST_STEPS} steps. The flow may never settle, or only very slowly. "
                f"{REMEDY}; or, if the grid is coarse, refine it."
            )
        return values

    def _refined(self, depth: int, values: Array) -> Array:
        return self._hierarchy.transfers[depth - 1].add_refined(self._hierarchy.levels[depth - 1].zeros(), values)

    def _stable(self, depth: int, values: Array, mode: Mode | None) -> tuple[Array, bool, Mode | None]:
        """It follows a disturbance that grows steadily to the state that it leads to. One that swings is returned."""
        for _ in range(MOST_KICKS):
            mode = self._growing(depth, values, 0.0, mode)
            if mode is None or abs(mode.rate.imag) > mode.rate.real:
                break
            warn("The most symmetric steady flow is unstable. This is one that it turns into, and there may be others.")
            values, is_steady = self._settled(depth, values + KICK * mode.shape, 2 * mode.rate.real, STEPS_AWAY)
            if not is_steady:
                return values, False, None
            mode = None
        else:
            mode = self._growing(depth, values, 0.0, None)
        return values, True, mode

    def _growing(self, depth: int, values: Array, time: float, suspect: Mode | None) -> Mode | None:
        equations = self._hierarchy.levels[depth]
        fluid, length = equations.problem.fluid, self._estimate.length
        lift = float(np.linalg.norm(equations.problem.buoyancy) * np.ptp(values[TEMPERATURE]))
        speed = max(speed_of(equations, values), np.sqrt(lift * length))
        if speed * equations.lattice.length < CALM * min(
            fluid.kinematic_viscosity, np.sqrt(fluid.kinematic_viscosity * fluid.diffusivity)
        ):
            return None
        shortest = min(length, *(np.ptp(equations.lattice.faces[axis]) for axis in equations.lattice.axes))
        pace = abs(suspect.rate) if suspect else speed / shortest
        mode, cycles = growing_mode(self._hierarchy[depth], values, time, pace, suspect.shape if suspect else None)
        self._cycles += cycles
        return mode

    def warn_if_unstable(self, values: Array, time: float) -> None:
        """For a transient that has settled."""
        for depth in range(self._judged):
            values = self._hierarchy.levels[depth + 1].hold(self._hierarchy.transfers[depth].averaged(values), time)
        if mode := self._growing(self._judged, values, time, None):
            warn(
                f"The run ends in a flow that would not last: {_growth(mode)}. Nothing in the case disturbs it enough. "
                f"Make time.initial or a boundary a little uneven, and set time.max_step to {1 / abs(mode.rate):.2g} s."
            )

    def _settled(self, depth: int, values: Array, weight: float, held_steps: int = 0) -> tuple[Array, bool]:
        """Where the steps lead, and whether that is steady. `weight` is one over the length of the first.

        For so many `held_steps` they grow no longer.
        """
        hierarchy, least = self._hierarchy[depth], weight
        equations = hierarchy.levels[0]
        tolerance = TOLERANCE if not depth else TO_JUDGE if depth == self._judged else ON_THE_WAY
        loads, point = equations.loads(0.0), equations.point(values)
        rate = equations.rate(point, loads)
        linearised, drift, made_for, floor = None, 0.0, weight, 0.0
        for step in range(ON_COARSE_GRIDS if depth else MOST_STEPS):
            slight = SLIGHT * self._estimate.pace
            if linearised is None or drift > MOST_DRIFT or not 1 / 3 < (weight + slight) / (made_for + slight) < 3:
                linearised = None  # so that two are never in memory
                linearised, drift, made_for = Linearised(hierarchy, point, 0.0, weight), 0.0, weight
            linearised.move_to(point, weight)
            attempt = _attempt(equations, linearised, point, rate, weight)
            self._note(equations.cell_count, attempt)
            if not weight and attempt.error <= tolerance:
                return attempt.point.values, True
            if attempt.moved < tolerance and attempt.left < 0.5:  # too little to judge by, beside round-off
                point, rate, weight, floor = attempt.point, attempt.rate, 0.0, 0.0
                continue
            if weight > HOPELESS * self._estimate.pace:
                break
            if not (attempt.contraction < WORST and attempt.left < 0.5):
                crossing = speed_of(equations, point.values) / equations.lattice.length
                if not drift:  # else an old cycle may be to blame
                    floor, weight = max(2 * weight, crossing / 10, slight), max(4 * weight, crossing / 3, slight)
                linearised = None
                continue
            point, rate, drift = attempt.point, attempt.rate, drift + attempt.moved
            is_near = attempt.moved < SETTLED and attempt.contraction < AIM / 2
            weight = 0.0 if is_near else weight * max(attempt.contraction / AIM, 1 / MOST_GROWTH)
            floor = FORGETTING * floor if floor > slight else 0.0
            weight = max(weight, floor, least * (step < held_steps))
        return point.values, False

    def _note(self, cells: int, attempt: "_Attempt") -> None:
        self._steps, self._cycles, (motion, heat) = self._steps + 1, self._cycles + attempt.cycles, attempt.errors
        self.errors.append(attempt.errors)
        if self._progress:
            digits = np.clip(np.log(max(motion, heat, TOLERANCE)) / np.log(TOLERANCE), 0, 1)
            share = cells / self._hierarchy.levels[0].cell_count * (0.3 + 0.7 * np.nan_to_num(digits))
            self._progress(Remarked(share, f"{cells} cells; residuals: flow {motion:.0e}, heat {heat:.0e}"))


class _Attempt(NamedTuple):
    """Where a step leads. Sizes are shares of each field's scale, and `errors` are those of the flow and the heat."""

    point: Point
    rate: Array
    moved: float
    contraction: float
    left: float
    errors: tuple[float, float]
    cycles: int

    @property
    def error(self) -> float:
        return max(*self.errors, self.moved * max(self.contraction, self.left))


def _attempt(equations: Equations, linearised: Linearised, point: Point, rate: Array, weight: float) -> _Attempt:
    before, rough = linearised.cycles, linearised.roughly(rate)
    scales = scales_of(equations, point.values, rough)
    change, left = linearised.solve(rough, scales, LINEAR_ACCURACY, MOST_ITERATIONS)
    size = max(float(np.linalg.norm(rough / scales)), float(np.linalg.norm(change / scales)), np.finfo(float).tiny)
    del rough
    trial = equations.point(point.values + change)
    after = equations.rate(trial, equations.loads(0.0))
    following = linearised.roughly(after - weight * equations.content(change) if weight else after) / scales
    errors = np.abs((change if weight else following * scales) / scales_of(equations, trial.values)).max(axis=1)
    return _Attempt(
        point=trial,
        rate=after,
        moved=largest(change / scales),
        contraction=float(np.linalg.norm(following)) / size,
        left=left,
        errors=(float(np.delete(errors, TEMPERATURE).max()), float(errors[TEMPERATURE])),
        cycles=linearised.cycles - before,
    )


def _growth(mode: Mode) -> str:
    swing = f", and swings with a period of about {2 * np.pi / abs(mode.rate.imag):.2g} s" if mode.rate.imag else ""
    return f"a small disturbance doubles every {np.log(2) / mode.rate.real:.2g} s{swing}"
