"""The flow as a System, for the time stepper and the recording.

Its values are a state in one row. Velocities are scaled to kelvin, so that one tolerance serves every field. The
pressure is scaled to almost nothing, since it has no error of its own in time.
"""

from collections.abc import Mapping

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError
from heatfield.fvm.flow.diagnostics.readings import Readings
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL, TEMPERATURE
from heatfield.fvm.flow.solver.multigrid import Hierarchy, Linearised
from heatfield.fvm.flow.solver.scales import Estimate, scales_of
from heatfield.inputs.functions import SPACE, Function
from heatfield.solvers.linear.inverse import Inverse, Jacobian, LinearSolver
from heatfield.solvers.nonlinear.newton import STAGE_ITERATIONS, Newton, Stage
from heatfield.solvers.system import Rate, Signal, State, System

UNWEIGHTED = 1e-12
MOST_ITERATIONS, FEWEST_DIGITS, MOST_DIGITS = 60, 0.1, 1e-3  # of one linear solve
STALE = 15  # cycles in one solve, after which the smoothers and the coarse factors are made anew


class FlowSystem(System):
    def __init__(self, equations: Equations, estimate: Estimate) -> None:
        self.equations, self.readings, self.grid = equations, Readings(equations), equations.lattice.grid
        self.signals, fluid = signals_of(equations), equations.problem.fluid
        self.units = np.full((len(equations.free), 1), estimate.speed / (estimate.difference or 1.0))
        if equations.problem.swirls:
            self.units[SWIRL] /= equations.lattice.faces[0][-1]
        self.units[TEMPERATURE], self.units[PRESSURE] = 1.0, fluid.density * estimate.speed**2 / UNWEIGHTED

    @property
    def is_smooth(self) -> bool:
        return False  # the pressure cannot be interpolated inside a step, so steps end on every output

    @property
    def hindrance(self) -> str:
        return "The flow may be turbulent, or the grid too coarse for it."

    def state(self, values: Array) -> Array:
        """In rows, and in SI units."""
        return values.reshape(len(self.units), -1) * self.units

    def values(self, state: Array) -> Array:
        return (state / self.units).ravel()

    def content(self, values: Array) -> Array:
        return self.equations.content(self.state(values)).ravel()

    def heat(self, values: Array) -> Array:
        return self.equations.content(self.state(values))[TEMPERATURE]

    def rate(self, time: float, values: Array) -> Rate:
        state = self.equations.hold(self.state(values), time)
        net = self.equations.rate(self.equations.point(state), self.equations.loads(time))
        return Rate(net.ravel(), *self.readings.heat_flows(state, time))

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        raise TypeError("A flow's Jacobian is never stored. FlowNewton applies it.")

    def arrays(self, values: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """For a result's frame: those of the cells, and the velocities across the faces."""
        state, lattice = self.state(values), self.equations.lattice
        faces = {f"face_velocity_{SPACE[axis]}": lattice.on_faces(state[axis], axis) for axis in lattice.axes}
        return self.readings.cell_arrays(state), faces

    def values_of(self, cells: Mapping[str, Array], faces: Mapping[str, Array]) -> Array:
        """The reverse of that."""
        state, lattice = self.equations.zeros(), self.equations.lattice
        for axis in lattice.axes:
            own = lattice.on_faces(state[axis], axis)
            own[:] = np.reshape(faces[f"face_velocity_{SPACE[axis]}"], own.shape)
        state[TEMPERATURE] = lattice.padded(cells["temperature"] - self.equations.problem.reference)
        state[PRESSURE] = lattice.padded(cells["pressure"])
        if self.equations.problem.swirls:
            state[SWIRL] = lattice.padded(cells["swirl"] / self.grid.places()["x"])
        return self.values(state)


def signals_of(equations: Equations) -> list[Signal]:
    """Whatever changes with time, at the places where it acts."""
    layout, given = equations.layout, list[tuple[object, Array]]()
    for rim in layout.rims:
        given += [
            (each, rim.ghosts)
            for each in (*vars(rim.boundary).values(), *rim.boundary.velocity, *(rim.boundary.convection or ()))
        ]
    for name, region in equations.problem.regions.items():
        given += [(each, layout.members[name]) for each in vars(region).values()]
    return [
        Signal(each) if each.variables == {"t"} else Signal(each, layout.lattice.places(nodes), np.ones(len(nodes)))
        for each, nodes in given
        if isinstance(each, Function) and "t" in each.variables
    ]


class FlowNewton(Newton):
    """For the stages of time steps. The multigrid cycle is kept for as long as it works."""

    system: FlowSystem

    def __init__(self, system: FlowSystem, hierarchy: Hierarchy) -> None:
        super().__init__(system, LinearSolver("multigrid"))
        self._hierarchy, self._weight, self._scales = hierarchy, np.nan, system.units
        self._linearised: Linearised

    @property
    def inverse(self) -> Inverse:
        def solve(rhs: Array, relative: float, _: float) -> Array:
            rough = self._linearised.roughly(rhs.reshape(len(self._scales), -1))
            return self.system.values(self._solved(rough, relative))

        return Inverse(solve, None)

    def _solved(self, rough: Array, relative: float) -> Array:
        linearised, before = self._linearised, self._linearised.cycles
        change, left = linearised.solve(rough, self._scales, relative, MOST_ITERATIONS)
        self.linear.solves += 1
        self.linear.iterations += linearised.cycles - before + 1
        if linearised.cycles - before > STALE:
            self._weight = np.nan
        if not left < 0.5:
            raise ConvergenceError("The flow's linear solver did not converge.")
        return change

    def solve(self, stage: Stage, guess: Array, limit: int = STAGE_ITERATIONS) -> State:
        system, equations = self.system, self.system.equations
        state, base = equations.hold(system.state(guess), stage.time), stage.base.reshape(len(system.units), -1)
        loads, last = equations.loads(stage.time), np.inf
        for iteration in range(limit):
            point = equations.point(state)
            if not np.isclose(stage.weight, self._weight, rtol=1e-6, atol=0):
                self._linearised = Linearised(self._hierarchy, point, stage.time, stage.weight)
                self._weight = stage.weight
                self.linear.setups += 1
            self._linearised.move_to(point, stage.weight)
            rough = self._linearised.roughly(
                equations.rate(point, loads) - stage.weight * (equations.content(state) - base)
            )
            values = system.values(state + rough)
            error, tolerance = largest(system.values(rough)), stage.tolerance_at(values)
            if error <= tolerance and (iteration or not error):
                return stage.evaluate(values)
            if not error < 2 * last:
                break
            self._scales, last = scales_of(equations, state, rough), error
            state = state + self._solved(rough, float(np.clip(0.2 * tolerance / error, MOST_DIGITS, FEWEST_DIGITS)))
        self._weight = np.nan
        raise ConvergenceError("Newton's method did not converge.")
