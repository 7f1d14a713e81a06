"""Find the steady flow: from coarse grids to fine, by Newton's method in steps of pseudo-time that grow."""

import logging
from typing import NamedTuple

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, warn
from heatfield.fvm.flow.discretisation.equations import Equations, Point
from heatfield.fvm.flow.discretisation.loads import TEMPERATURE
from heatfield.fvm.flow.solver.multigrid import Hierarchy, Linearised
from heatfield.fvm.flow.solver.scales import Estimate, scales_of, speed_of
from heatfield.fvm.flow.solver.stability import Mode, growing_mode
from heatfield.solvers.driver import Progress
from heatfield.solvers.status import report_status

logger = logging.getLogger(__name__)

TOLERANCE = 1e-7  # of the largest speed, difference of temperature and pressure
ON_THE_WAY = 1e-2  # the same, on a grid that gives only a guess
TO_JUDGE = 1e-4  # the same, on the grid whose stability is judged
LINEAR_ACCURACY = 0.02
MOST_ITERATIONS = 80  # of one linear solve
MOST_STEPS = 150
ON_COARSE_GRIDS = 100  # the most steps there
AIM = 0.25  # for the next correction over the last: what a step's length aims at
WORST = 0.8  # likewise, what rejects a step
MOST_GROWTH = 10
FORGETTING = 0.7  # a step that failed limits those after it, a little less each time
SETTLED = 0.03  # a step that moves less, and well, is followed by one of no limit
MOST_DRIFT = 0.3  # of the fields, and a threefold change of the step, after which the multigrid cycle is made anew
HOPELESS = 1e9  # of the flow's pace: a shift at which steps lead nowhere
SLIGHT = 0.01  # of the flow's pace: a shift that is as good as none
FINER = 3  # times the cells, from one grid that is solved to the next
JUDGED_CELLS = {2: 6000, 3: 10_000}
CALM = 20  # the Péclet or Reynolds number below which every flow is stable
KICK = 0.1  # of the flow's own differences: the size of the disturbance that leaves an unstable state
STEPS_AWAY = 10  # short steps after it, so that Newton's method does not return there
MOST_KICKS = 3
REMEDY = "Add a [time] table to follow the flow"


class SteadySearch:
    """`errors` are those left in velocity and in temperature after each step."""

    def __init__(self, hierarchy: Hierarchy, estimate: Estimate, progress: Progress | None) -> None:
        self._hierarchy = hierarchy
        self._estimate = estimate
        self._progress = progress
        self._depths = [0]
        levels = hierarchy.levels
        for depth, level in enumerate(levels):
            if FINER * level.cell_count <= levels[self._depths[-1]].cell_count:
                self._depths.append(depth)
        small = [depth for depth in self._depths if levels[depth].cell_count <= JUDGED_CELLS[levels[0].dimension]]
        self._judged = min(small, default=self._depths[-1])
        self._steps = 0
        self._cycles = 0
        self.errors: list[tuple[float, float]] = []

    def __str__(self) -> str:
        return f"multigrid: {self._steps} Newton steps on {len(self._depths)} grids, {self._cycles} cycles"

    def solve(self) -> Array:
        """Return the steady state on the finest grid, shape (fields, nodes)."""
        logger.info("Steady flow: Newton in pseudo-time, by GMRES with SIMPLEC multigrid, from coarse grids to fine")
        coarsest = self._hierarchy.levels[self._depths[-1]]
        values = coarsest.apply_dirichlet(coarsest.zeros(), 0.0)
        mode = None
        is_steady = False
        for depth in range(self._depths[-1], -1, -1):
            if depth in self._depths:
                values, is_steady = self._settled(depth, values, 0.0 if is_steady else self._estimate.pace)
            if is_steady and (depth == self._judged or (mode and not depth)):
                values, is_steady, mode = self._stable(depth, values, mode)
            if depth:
                values = self._hierarchy.levels[depth - 1].apply_dirichlet(self._refined(depth, values), 0.0)
                if mode:
                    mode = Mode(mode.rate, self._refined(depth, mode.shape))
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
        """Follow a disturbance that grows steadily to the state that it leads to.

        Return that state, whether it is steady, and any disturbance that still grows, such as one that oscillates.
        """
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
        fluid = equations.problem.fluid
        length = self._estimate.length
        lift = float(np.linalg.norm(equations.problem.buoyancy) * np.ptp(values[TEMPERATURE]))
        speed = max(speed_of(equations, values), np.sqrt(lift * length))
        diffusivity = min(fluid.kinematic_viscosity, np.sqrt(fluid.kinematic_viscosity * fluid.diffusivity))
        if speed * equations.lattice.length < CALM * diffusivity:
            return None
        shortest = min(length, *(np.ptp(equations.lattice.faces[axis]) for axis in equations.lattice.axes))
        pace = abs(suspect.rate) if suspect else speed / shortest
        mode, cycles = growing_mode(self._hierarchy[depth], values, time, pace, suspect.shape if suspect else None)
        self._cycles += cycles
        verdict = _growth(mode) if mode else "no disturbance grows"
        logger.info("Stability on %d cells, by Arnoldi's method: %s", equations.cell_count, verdict)
        return mode

    def warn_if_unstable(self, values: Array, time: float) -> None:
        """Warn if a transient has settled in a flow that a small disturbance would upset."""
        for depth in range(self._judged):
            values = self._hierarchy.levels[depth + 1].apply_dirichlet(
                self._hierarchy.transfers[depth].averaged(values), time
            )
        if mode := self._growing(self._judged, values, time, None):
            warn(
                f"The run ends in a flow that would not last: {_growth(mode)}. Nothing in the case disturbs it enough. "
                f"Make time.initial or a boundary a little uneven, and set time.max_step to {1 / abs(mode.rate):.2g} s."
            )

    def _settled(self, depth: int, values: Array, shift: float, short_steps: int = 0) -> tuple[Array, bool]:
        """Return where steps of pseudo-time lead, and whether that is steady.

        `shift` is one over the length of the first step. For so many `short_steps` they grow no longer.
        """
        hierarchy = self._hierarchy[depth]
        first_shift = shift
        equations = hierarchy.levels[0]
        if not depth:
            tolerance = TOLERANCE
        elif depth == self._judged:
            tolerance = TO_JUDGE
        else:
            tolerance = ON_THE_WAY
        logger.info("Steady flow: solving on %d cells, to %.0e", equations.cell_count, tolerance)
        loads = equations.loads(0.0)
        point = equations.point(values)
        rhs = equations.rhs(point, loads)
        linearised = None
        drift = 0.0
        cycle_shift = shift
        floor = 0.0
        for step in range(ON_COARSE_GRIDS if depth else MOST_STEPS):
            slight_shift = SLIGHT * self._estimate.pace
            if (
                linearised is None
                or drift > MOST_DRIFT
                or not 1 / 3 < (shift + slight_shift) / (cycle_shift + slight_shift) < 3
            ):
                linearised = None  # so that two are never in memory
                linearised = Linearised(hierarchy, point, 0.0, shift)
                drift = 0.0
                cycle_shift = shift
            linearised.move_to(point, shift)
            attempt = _attempt(equations, linearised, point, rhs, shift)
            self._report(equations.cell_count, attempt)
            if not shift and attempt.error <= tolerance:
                return attempt.point.values, True
            if attempt.moved < tolerance and attempt.linear_residual < 0.5:  # too little to judge by, beside round-off
                point = attempt.point
                rhs = attempt.rhs
                shift = 0.0
                floor = 0.0
                continue
            if shift > HOPELESS * self._estimate.pace:
                break
            if not (attempt.contraction < WORST and attempt.linear_residual < 0.5):
                crossing_rate = speed_of(equations, point.values) / equations.lattice.length
                if not drift:  # else an old cycle may be to blame
                    floor = max(2 * shift, crossing_rate / 10, slight_shift)
                    shift = max(4 * shift, crossing_rate / 3, slight_shift)
                linearised = None
                continue
            point = attempt.point
            rhs = attempt.rhs
            drift += attempt.moved
            is_near = attempt.moved < SETTLED and attempt.contraction < AIM / 2
            shift = 0.0 if is_near else shift * max(attempt.contraction / AIM, 1 / MOST_GROWTH)
            floor = FORGETTING * floor if floor > slight_shift else 0.0
            shift = max(shift, floor)
            if step < short_steps:
                shift = max(shift, first_shift)
        return point.values, False

    def _report(self, cells: int, attempt: "_Attempt") -> None:
        self._steps += 1
        self._cycles += attempt.cycles
        motion, heat = attempt.errors
        logger.debug("Newton %d: %d cycles; residuals: flow %.1e, heat %.1e", self._steps, attempt.cycles, motion, heat)
        self.errors.append(attempt.errors)
        if self._progress:
            digits = np.clip(np.log(max(motion, heat, TOLERANCE)) / np.log(TOLERANCE), 0, 1)
            share = cells / self._hierarchy.levels[0].cell_count * (0.3 + 0.7 * np.nan_to_num(digits))
            report_status(f"{cells} cells; residuals: flow {motion:.0e}, heat {heat:.0e}")
            self._progress(float(share))


class _Attempt(NamedTuple):
    """The outcome of one Newton step.

    Sizes are shares of each field's scale, and `errors` are those of the flow and of the heat.
    """

    point: Point
    rhs: Array
    moved: float
    contraction: float
    linear_residual: float
    errors: tuple[float, float]
    cycles: int

    @property
    def error(self) -> float:
        return max(*self.errors, self.moved * max(self.contraction, self.linear_residual))


def _attempt(equations: Equations, linearised: Linearised, point: Point, rhs: Array, shift: float) -> _Attempt:
    before = linearised.cycles
    rough = linearised.roughly(rhs)
    scales = scales_of(equations, point.values, rough)
    change, linear_residual = linearised.solve(rough, scales, LINEAR_ACCURACY, MOST_ITERATIONS)
    size = max(float(np.linalg.norm(rough / scales)), float(np.linalg.norm(change / scales)), np.finfo(float).tiny)
    del rough
    trial = equations.point(point.values + change)
    after = equations.rhs(trial, equations.loads(0.0))
    following = linearised.roughly(after - shift * equations.conserved(change) if shift else after) / scales
    errors = np.abs((change if shift else following * scales) / scales_of(equations, trial.values)).max(axis=1)
    return _Attempt(
        point=trial,
        rhs=after,
        moved=largest(change / scales),
        contraction=float(np.linalg.norm(following)) / size,
        linear_residual=linear_residual,
        errors=(float(np.delete(errors, TEMPERATURE).max()), float(errors[TEMPERATURE])),
        cycles=linearised.cycles - before,
    )


def _growth(mode: Mode) -> str:
    swing = f", and swings with a period of about {2 * np.pi / abs(mode.rate.imag):.2g} s" if mode.rate.imag else ""
    return f"a small disturbance doubles every {np.log(2) / mode.rate.real:.2g} s{swing}"
