"""The flow as a System, for the time integrator and the recording, and the Newton iteration of its time steps.

Its values are a state in one row, in SI units. The scales of its fields let a tolerance in kelvin serve them all.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError
from heatfield.fvm.flow.diagnostics.readings import Readings
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL, TEMPERATURE
from heatfield.fvm.flow.solver.multigrid import Hierarchy, Linearised
from heatfield.fvm.flow.solver.scales import Estimate, scales_of
from heatfield.inputs.functions import SPACE, Function
from heatfield.lumped.thermal import THERMAL_LIMITS, THERMAL_MESSAGES
from heatfield.solvers.linear.inverse import Inverse
from heatfield.solvers.nonlinear.newton import STAGE_ITERATIONS, Stage, StageSolver
from heatfield.solvers.system import Field, RightHandSide, Signal, State, System

logger = logging.getLogger(__name__)

MOST_ITERATIONS = 60  # of one linear solve
LOOSEST_ACCURACY = 0.1  # of one linear solve
TIGHTEST_ACCURACY = 1e-3
STALE = 15  # cycles in one solve, after which the smoothers and the coarse factors are made anew


class FlowSystem(System):
    limits = THERMAL_LIMITS
    messages = replace(THERMAL_MESSAGES, stalled="The flow may be turbulent, or the grid too coarse for it.")

    def __init__(self, equations: Equations, estimate: Estimate) -> None:
        self.equations = equations
        self.readings = Readings(equations)
        self.grid = equations.lattice.grid
        self.signals = signals_of(equations)
        self.fields = _fields(equations, estimate)

    @property
    def is_smooth(self) -> bool:
        return False  # the pressure cannot be interpolated inside a step, so steps end on every output

    def state(self, values: Array) -> Array:
        """Return a copy of the values with a row for each field, shape (fields, nodes)."""
        return values.reshape(len(self.fields), -1).copy()

    def enthalpy(self, values: Array) -> Array:
        return self.equations.conserved(self.state(values)).ravel()

    def stored_energy(self, values: Array) -> Array:
        return self.equations.conserved(self.state(values))[TEMPERATURE]

    def rhs(self, time: float, values: Array) -> RightHandSide:
        state = self.equations.apply_dirichlet(self.state(values), time)
        net = self.equations.rhs(self.equations.point(state), self.equations.loads(time))
        return RightHandSide(net.ravel(), *self.readings.heat_flows(state, time))

    def arrays(self, values: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """Return the arrays of a result's frame: those of the cells, and the velocities across the faces."""
        state = self.state(values)
        lattice = self.equations.lattice
        faces = {f"face_velocity_{SPACE[axis]}": lattice.on_faces(state[axis], axis) for axis in lattice.axes}
        return self.readings.cell_arrays(state), faces

    def values_of(self, cells: Mapping[str, Array], faces: Mapping[str, Array]) -> Array:
        """Return the values that `arrays` was given."""
        state = self.equations.zeros()
        lattice = self.equations.lattice
        for axis in lattice.axes:
            velocities = lattice.on_faces(state[axis], axis)
            velocities[:] = np.reshape(faces[f"face_velocity_{SPACE[axis]}"], velocities.shape)
        state[TEMPERATURE] = lattice.padded(cells["temperature"] - self.equations.problem.reference)
        state[PRESSURE] = lattice.padded(cells["pressure"])
        if self.equations.problem.swirls:
            state[SWIRL] = lattice.padded(cells["swirl"] / self.grid.places()["x"])
        return state.ravel()


def _fields(equations: Equations, estimate: Estimate) -> list[Field]:
    """Return a field for each row of a state. The typical speed weighs as much as the typical rise of temperature."""
    count, size = equations.free.shape
    speed = estimate.speed / (estimate.difference or 1.0)
    rows = {axis: (f"velocity_{SPACE[axis]}", speed) for axis in equations.lattice.axes}
    if equations.problem.swirls:
        rows[SWIRL % count] = "swirl", speed / equations.lattice.faces[0][-1]
    rows[TEMPERATURE % count] = "temperature", 1.0
    rows[PRESSURE % count] = "pressure", np.inf  # it only enforces continuity, and has no error of its own in time
    return [Field(name, slice(row * size, (row + 1) * size), scale) for row, (name, scale) in sorted(rows.items())]


def signals_of(equations: Equations) -> list[Signal]:
    """Return whatever changes with time, at the places where it acts."""
    layout = equations.layout
    given = list[tuple[object, Array]]()
    for rim in layout.rims:
        functions = (*vars(rim.boundary).values(), *rim.boundary.velocity, *(rim.boundary.convection or ()))
        given += [(each, rim.ghosts) for each in functions]
    for name, region in equations.problem.regions.items():
        given += [(each, layout.members[name]) for each in vars(region).values()]
    return [
        Signal(each) if each.variables == {"t"} else Signal(each, layout.lattice.places(nodes), np.ones(len(nodes)))
        for each, nodes in given
        if isinstance(each, Function) and "t" in each.variables
    ]


class FlowNewton(StageSolver):
    """Newton's method without a stored Jacobian. The multigrid cycle is kept for as long as it works."""

    system: FlowSystem

    def __init__(self, system: FlowSystem, hierarchy: Hierarchy) -> None:
        self.system = system
        self._hierarchy = hierarchy
        self._linearised: Linearised | None = None
        self._shift = np.nan  # that of the cycle, or NaN if the cycle is to be made anew
        self._scales: Array | None = None  # of the rows, in the latest iteration
        self._setups = 0
        self._solves = 0
        self._cycles = 0

    def __str__(self) -> str:
        return f"multigrid: {self._setups} set-ups, {self._solves} solves, {self._cycles} iterations"

    def release(self) -> None:
        self._linearised = None
        self._shift = np.nan

    @property
    def inverse(self) -> Inverse:
        def solve(rhs: Array, relative: float, _: float) -> Array:
            assert self._linearised is not None
            rough = self._linearised.roughly(rhs.reshape(len(self.system.fields), -1))
            return self._solved(self._linearised, rough, relative).ravel()

        return Inverse(solve, None)

    def _solved(self, linearised: Linearised, rough: Array, relative: float) -> Array:
        before = linearised.cycles
        scales = scales_of(self.system.equations, rough) if self._scales is None else self._scales
        change, left = linearised.solve(rough, scales, relative, MOST_ITERATIONS)
        cycles = linearised.cycles - before
        self._solves += 1
        self._cycles += cycles + 1
        if cycles > STALE:
            self._shift = np.nan
        if not left < 0.5:
            raise ConvergenceError("The flow's linear solver did not converge.")
        return change

    def solve(self, stage: Stage, guess: Array, limit: int = STAGE_ITERATIONS) -> State:
        system = self.system
        equations = system.equations
        state = equations.apply_dirichlet(system.state(guess), stage.time)
        base = stage.base.reshape(state.shape)
        loads = equations.loads(stage.time)
        last_error = np.inf
        for iteration in range(limit):
            point = equations.point(state)
            if self._linearised is None or not np.isclose(stage.shift, self._shift, rtol=1e-6, atol=0):
                self._linearised = Linearised(self._hierarchy, point, stage.time, stage.shift)
                self._shift = stage.shift
                self._setups += 1
            self._linearised.move_to(point, stage.shift)
            residual = equations.rhs(point, loads) - stage.shift * (equations.conserved(state) - base)
            rough = self._linearised.roughly(residual)
            values = (state + rough).ravel()
            error = system.norm(rough.ravel())
            tolerance = stage.tolerance(values)
            logger.debug("Newton %d: correction %.2e, tolerance %.2e", iteration + 1, error, tolerance)
            if error <= tolerance and (iteration or not error):
                return stage.evaluate(values)
            if not error < 2 * last_error:
                break
            self._scales = scales_of(equations, state, rough)
            last_error = error
            accuracy = float(np.clip(0.2 * tolerance / error, TIGHTEST_ACCURACY, LOOSEST_ACCURACY))
            state = state + self._solved(self._linearised, rough, accuracy)
        self._shift = np.nan
        raise ConvergenceError("Newton's method did not converge.")
