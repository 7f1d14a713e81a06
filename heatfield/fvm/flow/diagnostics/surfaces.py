"""What crosses the boundaries of a flow, and the faces between its materials."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.fields import half_resistances
from heatfield.fvm.flow.discretisation.lattice import ratio
from heatfield.fvm.flow.discretisation.layout import Rim
from heatfield.fvm.flow.discretisation.loads import PRESSURE, TEMPERATURE


@dataclass(frozen=True, kw_only=True)
class Surface:
    """Faces square to one axis, seen from the `cells` on one side. Heat and mass count into those.

    `excess` is the temperature on the faces, above the reference.
    """

    axis: int
    cells: Array
    beyond: Array
    areas: Array
    excess: Array
    conducted: Array
    mass: Array

    def within(self, chosen: Array) -> "Surface":
        return Surface(axis=self.axis, **{key: value[chosen] for key, value in vars(self).items() if key != "axis"})


class Surfaces:
    def __init__(self, equations: Equations) -> None:
        self._equations, layout, lattice = equations, equations.layout, equations.lattice
        self._rims, self._joints = [np.empty(0)] * len(layout.rims), []
        for axis, faces in enumerate(layout.joints):
            halves, earlier = half_resistances(layout, axis), faces - lattice.strides[axis]
            self._rims = [
                halves[r.cells] if r.axis == axis else own for r, own in zip(layout.rims, self._rims, strict=True)
            ]
            cells, beyond = np.append(faces, earlier), np.append(earlier, faces)
            self._joints.append((cells, beyond, halves[cells]))

    def of_rims(self, state: Array, time: float) -> list[Surface]:
        equations, found = self._equations, []
        excess, links, fluid = state[TEMPERATURE], equations.fields[-1].links, equations.problem.fluid
        for rim, halves, given in zip(equations.layout.rims, self._rims, equations.loads(time).entering, strict=True):
            inner, outer, link = excess[rim.cells], excess[rim.ghosts], links[rim.axis, rim.faces].astype(float)
            conducted = link * (outer - inner) + given
            mass = rim.inward * fluid.density * rim.areas * state[rim.axis, rim.faces]
            # Fluid leaves at the temperature that the equations give it.
            leaving = inner + np.minimum(ratio(link, -mass * fluid.specific_heat), 1) * (outer - inner)
            if rim.boundary.is_open:  # which comes to leaving as it is, and conducting less
                conducted, leaving = conducted + np.minimum(mass, 0) * fluid.specific_heat * (leaving - inner), inner
            on_wall = inner + ratio(conducted, rim.areas) * halves
            on_face = np.where(mass > 0, outer, np.where(mass < 0, leaving, on_wall))
            found.append(
                Surface(
                    axis=rim.axis,
                    cells=rim.cells,
                    beyond=rim.ghosts,
                    areas=rim.areas,
                    excess=on_face,
                    conducted=conducted,
                    mass=mass,
                )
            )
        return found

    def of_joints(self, state: Array) -> list[Surface]:
        """Each face comes twice, once from either side."""
        equations, excess, found = self._equations, state[TEMPERATURE], []
        for axis, (cells, beyond, halves) in enumerate(self._joints):
            faces = np.maximum(cells, beyond)
            areas = equations.areas[axis, faces]
            heat = equations.fields[-1].links[axis, faces] * (excess[beyond] - excess[cells])
            on_face = excess[cells] + heat / areas * halves
            found.append(
                Surface(
                    axis=axis, cells=cells, beyond=beyond, areas=areas, excess=on_face, conducted=heat, mass=0 * heat
                )
            )
        return found

    def pressures(self, rim: Rim, state: Array) -> Array:
        """Static, on its faces."""
        equations, pressure = self._equations, state[PRESSURE]
        lattice, inner = equations.lattice, rim.cells + rim.inward * equations.lattice.strides[rim.axis]
        own, other = (lattice.width_at(cells, rim.axis) for cells in (rim.cells, inner))
        onward = (pressure[rim.cells] - pressure[inner]) * own / (own + other) * equations.layout.is_fluid[inner]
        is_given = (rim.boundary.pressure is not None) & (rim.inward * state[rim.axis, rim.faces] <= 0)
        return np.where(is_given, pressure[rim.ghosts], pressure[rim.cells] + onward)
