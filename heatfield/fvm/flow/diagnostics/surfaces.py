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
    """Faces normal to one axis, seen from the `cells` on one side. Each array has shape (faces,).

    `beyond` are the nodes on the other side. `excess` is the temperature on the faces, above the reference. The heat
    that is `conducted`, in W, and the `mass` flow, in kg/s, count into the `cells`.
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
    """Finds the `Surface` of each rim, and of the faces between materials, in the states of a flow."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        layout = equations.layout
        lattice = equations.lattice
        self._rim_resistances = [np.empty(0)] * len(layout.rims)
        self._joints = []
        for axis, faces in enumerate(layout.joints):
            resistances = half_resistances(layout, axis)
            earlier = faces - lattice.strides[axis]
            for index, rim in enumerate(layout.rims):
                if rim.axis == axis:
                    self._rim_resistances[index] = resistances[rim.cells]
            cells = np.append(faces, earlier)
            beyond = np.append(earlier, faces)
            self._joints.append((cells, beyond, resistances[cells]))

    def of_rims(self, state: Array, time: float) -> list[Surface]:
        equations = self._equations
        surfaces = []
        excess = state[TEMPERATURE]
        links = equations.fields[-1].links
        fluid = equations.problem.fluid
        for rim, resistances, given in zip(
            equations.layout.rims, self._rim_resistances, equations.loads(time).entering, strict=True
        ):
            inner = excess[rim.cells]
            outer = excess[rim.ghosts]
            link = links[rim.axis, rim.faces].astype(float)
            conducted = link * (outer - inner) + given
            mass = rim.inward * fluid.density * rim.areas * state[rim.axis, rim.faces]
            # Fluid leaves at the temperature that the equations give it.
            leaving = inner + np.minimum(ratio(link, -mass * fluid.specific_heat), 1) * (outer - inner)
            if rim.boundary.is_open:
                # At an opening, that is the same as leaving at the cell's temperature and conducting less.
                conducted = conducted + np.minimum(mass, 0) * fluid.specific_heat * (leaving - inner)
                leaving = inner
            on_wall = inner + ratio(conducted, rim.areas) * resistances
            on_face = np.where(mass > 0, outer, np.where(mass < 0, leaving, on_wall))
            surfaces.append(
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
        return surfaces

    def of_joints(self, state: Array) -> list[Surface]:
        """Return the faces between materials, by axis. Each face appears twice, once from either side."""
        equations = self._equations
        excess = state[TEMPERATURE]
        surfaces = []
        for axis, (cells, beyond, resistances) in enumerate(self._joints):
            faces = np.maximum(cells, beyond)
            areas = equations.areas[axis, faces]
            heat = equations.fields[-1].links[axis, faces] * (excess[beyond] - excess[cells])
            on_face = excess[cells] + heat / areas * resistances
            surfaces.append(
                Surface(
                    axis=axis, cells=cells, beyond=beyond, areas=areas, excess=on_face, conducted=heat, mass=0 * heat
                )
            )
        return surfaces

    def pressures(self, rim: Rim, state: Array) -> Array:
        """Return the static pressure on a rim's faces. It is prescribed where fluid leaves, and else extrapolated."""
        equations = self._equations
        pressure = state[PRESSURE]
        lattice = equations.lattice
        inner = rim.cells + rim.inward * equations.lattice.strides[rim.axis]
        width = lattice.width_at(rim.cells, rim.axis)
        inner_width = lattice.width_at(inner, rim.axis)
        onward = (pressure[rim.cells] - pressure[inner]) * width / (width + inner_width)
        onward = np.where(equations.layout.is_fluid[inner], onward, 0.0)
        is_given = (rim.boundary.pressure is not None) & (rim.inward * state[rim.axis, rim.faces] <= 0)
        return np.where(is_given, pressure[rim.ghosts], pressure[rim.cells] + onward)
