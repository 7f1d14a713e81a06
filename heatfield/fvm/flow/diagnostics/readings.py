"""What is read off a flow: probes, temperatures, heat flows, mass flows, pressures, film coefficients and torques."""

from collections.abc import Callable, Sequence

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fvm.flow.diagnostics.surfaces import Surface, Surfaces
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.lattice import BEFORE
from heatfield.fvm.flow.discretisation.layout import GHOST
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL, TEMPERATURE
from heatfield.physics.energy import EnergyBalance

FLUID = "fluid"  # the name of the region that no solid fills
ROUND_OFF = 1e-6  # a figure below this share of the largest of its kind is the solver's round-off

Figures = dict[str, dict[str, float]]
OnFace = Callable[[int, int, int], float]  # the value on a face, given a cell, an axis, and the neighbour across it


class Probe:
    """Reads a flow at a point, keeping the kinks that walls and changes of material put in it.

    A value varies linearly from a cell's centre to each of its faces. On a wall, the probe reads the fluid's side.
    """

    def __init__(self, equations: Equations, point: Sequence[float]) -> None:
        self._equations = equations
        lattice = equations.lattice
        self._point = point
        cells = np.zeros(1, np.int64)
        for axis in lattice.axes:
            faces = lattice.grid.faces[axis]
            slack = 1e-9 * np.ptp(lattice.grid.faces[axis])
            near = np.clip(np.searchsorted(faces, point[axis] + np.array([slack, -slack])) - 1, 0, len(faces) - 2)
            cells = np.add.outer(cells, (BEFORE + np.unique(near)) * lattice.strides[axis]).ravel()
        is_fluid = equations.layout.is_fluid[cells]
        # On a face between two cells, the probe takes the mean of both cells' readings.
        self._cells = (cells[is_fluid] if is_fluid.any() else cells).tolist()

    def _interpolate(self, centre: Callable[[int], float], on_face: OnFace) -> float:
        lattice = self._equations.lattice
        total = 0.0
        for cell in self._cells:
            at_centre = centre(cell)
            total += at_centre
            for axis, index in zip(lattice.axes, np.unravel_index(cell, lattice.shape), strict=False):
                share = 2 * (self._point[axis] - lattice.centres[axis][index]) / lattice.widths[axis][index]
                neighbour = cell + lattice.strides[axis] * (1 if share > 0 else -1)
                total += abs(share) * (on_face(cell, axis, neighbour) - at_centre)
        return float(total / len(self._cells))

    def _face_value(self, cell: int, axis: int, other: int, value: float, other_value: float) -> float:
        """Interpolate linearly between two cells' values, to the face that they share."""
        width, other_width = self._equations.lattice.width_at(np.array([cell, other]), axis)
        return value + (other_value - value) * width / (width + other_width)

    def temperature(self, state: Array, surfaces: Sequence[Surface]) -> float:
        excess = state[TEMPERATURE]
        marks = self._equations.layout.marks

        def on_face(cell: int, axis: int, other: int) -> float:
            if marks[cell] == marks[other]:
                return self._face_value(cell, axis, other, excess[cell], excess[other])
            for surface in surfaces:
                if surface.axis == axis:
                    matches = surface.excess[(surface.cells == cell) & (surface.beyond == other)]
                    if len(matches):
                        return float(matches[0])
            return excess[cell]

        return self._interpolate(excess.item, on_face) + self._equations.problem.reference

    def pressure(self, state: Array) -> float:
        """Return the pressure, which is extrapolated towards a wall, and is zero in a solid."""
        pressure = state[PRESSURE]
        is_fluid = self._equations.layout.is_fluid

        def on_face(cell: int, axis: int, other: int) -> float:
            if is_fluid[other]:
                return self._face_value(cell, axis, other, pressure[cell], pressure[other])
            behind = 2 * cell - other
            return 2 * pressure[cell] - on_face(cell, axis, behind) if is_fluid[behind] else pressure[cell]

        return self._interpolate(pressure.item, on_face) if is_fluid[self._cells[0]] else 0.0

    def velocity(self, state: Array) -> list[float]:
        """Return the velocity's components, with any swirl velocity last."""
        components = [self._component(state, axis) for axis in self._equations.lattice.axes]
        if self._equations.problem.swirls:
            components.append(self._component(state, SWIRL) * self._point[0])
        return components

    def _component(self, state: Array, row: int) -> float:
        equations = self._equations
        values = state[row]
        layout = equations.layout
        field = equations.fields[row if row >= 0 else -2]
        stride = equations.shift(field)

        def centre(cell: int) -> float:
            return float(values[cell] + values[cell + stride]) / 2

        def on_face(cell: int, axis: int, other: int) -> float:
            if axis == row:
                return float(values[max(cell, other)])
            if layout.is_fluid[other]:
                return self._face_value(cell, axis, other, centre(cell), centre(other))
            slips = layout.marks[other] == GHOST and not field.links[axis, max(cell, other)]
            return centre(cell if slips else other)

        return self._interpolate(centre, on_face) if layout.is_fluid[self._cells[0]] else centre(self._cells[0])


class Readings:
    """Reads the reported figures off the states of a flow. `members` holds the cells of each region."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._layout = equations.layout
        self._problem = equations.problem
        self.surfaces = Surfaces(equations)
        self.probes = {name: Probe(equations, point) for name, point in self._problem.probes.items()}
        self.members = {FLUID: np.flatnonzero(self._layout.is_fluid), **self._layout.members}

    def heat_flows(self, state: Array, time: float) -> tuple[EnergyBalance, dict[str, float]]:
        """Return the energy balance, and the heat that enters by each boundary.

        Fluid that crosses a boundary carries its enthalpy above the reference temperature.
        """
        flows = dict.fromkeys(self._problem.boundaries, 0.0)
        passed = 0.0
        for rim, surface in zip(self._layout.rims, self.surfaces.of_rims(state, time), strict=True):
            heat = surface.conducted + self._problem.fluid.specific_heat * surface.mass * surface.excess
            flows[rim.name] = flows.get(rim.name, 0.0) + float(heat.sum())
            passed = passed + float(np.abs(heat).sum())
        generated = self._equations.loads(time).generated
        return EnergyBalance(generated, sum(flows.values()), 0.0, passed / 2), flows

    def all_surfaces(self, state: Array, time: float) -> list[Surface]:
        return self.surfaces.of_rims(state, time) + self.surfaces.of_joints(state)

    def temperatures(self, state: Array, time: float) -> tuple[dict[str, float], Figures]:
        """Return the probes' temperatures and the regions' figures. A region's extremes include its surface."""
        surfaces = self.all_surfaces(state, time)
        regions = {}
        reference = self._problem.reference
        cells = joined([surface.cells for surface in surfaces])
        on_faces = joined([surface.excess for surface in surfaces], float)
        for name, members in self.members.items():
            inner = state[TEMPERATURE, members]
            volumes = self._equations.lattice.volumes[members]
            temperatures = np.append(inner, on_faces[np.isin(cells, members)]) + reference
            mean = inner @ volumes / volumes.sum() + reference
            regions[name] = {
                "min": float(temperatures.min()),
                "mean": float(mean),
                "max": float(temperatures.max()),
                "volume": float(volumes.sum()),
            }
        return {name: probe.temperature(state, surfaces) for name, probe in self.probes.items()}, regions

    def boundaries(self, state: Array, time: float) -> Figures:
        """Return each boundary's heat flow, area and temperatures."""
        surfaces = self.surfaces.of_rims(state, time)
        flows = self.heat_flows(state, time)[1]
        result = {}
        for name in self._problem.boundaries:
            parts = [surface for rim, surface in zip(self._layout.rims, surfaces, strict=True) if rim.name == name]
            if not parts:
                continue
            areas = _gathered(parts, "areas")
            temperatures = _gathered(parts, "excess") + self._problem.reference
            result[name] = {
                "heat_flow": flows[name],
                "area": float(areas.sum()),
                "min": float(temperatures.min()),
                "mean": float(temperatures @ areas / areas.sum()),
                "max": float(temperatures.max()),
            }
        return result

    def streams(self, state: Array, time: float) -> Figures:
        """Return the figures of each boundary that fluid may cross.

        The bulk temperature is that of the fluid that moves in the direction of the net flow.
        """
        pairs = list(zip(self._layout.rims, self.surfaces.of_rims(state, time), strict=True))
        result = {}
        for name in dict.fromkeys(rim.name for rim in self._layout.rims if rim.passes):
            rims, parts = zip(
                *[(rim, surface) for rim, surface in pairs if rim.name == name and rim.passes], strict=True
            )
            areas = _gathered(parts, "areas")
            mass = _gathered(parts, "mass")
            entering = np.maximum(mass, 0)
            leaving = np.maximum(-mass, 0)
            if mass.sum() > ROUND_OFF * entering.sum():
                weights = entering
            elif leaving.any():
                weights = leaving
            else:
                weights = areas
            result[name] = {
                "mass_flow": float(mass.sum()),
                "flow": float(mass.sum() / self._problem.fluid.density),
                "entering": float(entering.sum()),
                "conducted": float(_gathered(parts, "conducted").sum()),
                "bulk": float(weights @ _gathered(parts, "excess") / weights.sum()) + self._problem.reference,
                "pressure": float(areas @ joined([self.surfaces.pressures(rim, state) for rim in rims]) / areas.sum()),
            }
        return result

    def walls(self, state: Array, time: float) -> dict[tuple[str, str], list[Surface]]:
        """Return the walls as seen from the fluid, by table ("boundaries" or "regions") and name."""
        layout = self._layout
        result: dict[tuple[str, str], list[Surface]] = {}
        for rim, surface in zip(layout.rims, self.surfaces.of_rims(state, time), strict=True):
            if rim.is_wall and rim.is_wet.any():
                result.setdefault(("boundaries", rim.name), []).append(surface.within(rim.is_wet))
        for surface in self.surfaces.of_joints(state):
            for mark, name in enumerate(layout.solids, start=1):
                is_wetted = layout.is_fluid[surface.cells] & (layout.marks[surface.beyond] == mark)
                if is_wetted.any():
                    result.setdefault(("regions", name), []).append(surface.within(is_wetted))
        return result

    def films(self, state: Array, time: float) -> Figures:
        """Return each wall's heat flow, film coefficient h and, with swirl, torque.

        h is based on the temperature at which the fluid enters or, if none does, on its mean temperature.
        """
        reference = self._problem.reference
        result = {}
        walls = self.walls(state, time)
        is_through = any(rim.passes for rim in self._layout.rims)
        fluid_temperature = reference if is_through else self.temperatures(state, time)[1][FLUID]["mean"]
        for (table, name), parts in walls.items():
            areas = _gathered(parts, "areas")
            heat = _gathered(parts, "conducted")
            mean = float(_gathered(parts, "excess") @ areas / areas.sum()) + reference
            figures = {
                "heat_flow": float(heat.sum()),
                "area": float(areas.sum()),
                "mean": mean,
                "against": fluid_temperature,
            }
            is_one_way = abs(heat.sum()) > np.abs(heat).sum() / 4
            if is_one_way and np.sign(heat.sum()) * (mean - fluid_temperature) > ROUND_OFF * np.ptp(state[TEMPERATURE]):
                figures["h"] = float(heat.sum() / areas.sum() / (mean - fluid_temperature))
            if self._problem.swirls:
                links = self._equations.fields[-2].links
                spin = state[SWIRL]
                torques = (
                    links[part.axis, np.maximum(part.cells, part.beyond)] @ (spin[part.beyond] - spin[part.cells])
                    for part in parts
                )
                figures["torque"] = float(sum(torques))
            if name and (heat.any() or self._problem.swirls):
                is_ambiguous = table == "regions" and ("boundaries", name) in walls
                result[f"{table}.{name}" if is_ambiguous else name] = figures
        return result

    def levelled(self, state: Array) -> Array:
        """Return a copy of the state with a mean pressure of zero in each sealed body of fluid."""
        state = state.copy()
        for cells in self._layout.sealed:
            state[PRESSURE, cells] -= np.average(state[PRESSURE, cells], weights=self._equations.lattice.volumes[cells])
        return state

    def cell_arrays(self, state: Array) -> dict[str, Array]:
        """Return the fields at the cells' centres, in the grid's shape. The velocity has a last axis of three."""
        lattice = self._equations.lattice
        state = self.levelled(state)
        velocity = np.zeros((*lattice.grid.shape, 3), np.float32)
        for axis in lattice.axes:
            velocity[..., axis] = lattice.cells(state[axis] + lattice.after(state[axis], axis)) / 2
        result: dict[str, Array] = {
            "temperature": lattice.cells(state[TEMPERATURE]) + self._problem.reference,
            "velocity": velocity,
            "pressure": lattice.cells(state[PRESSURE]),
            "region": lattice.cells(self._layout.marks).astype(np.int32),
        }
        if self._problem.swirls:
            result["swirl"] = lattice.cells(state[SWIRL]) * lattice.grid.places()["x"]
        return result


def _gathered(surfaces: Sequence[Surface], key: str) -> Array:
    return np.concatenate([getattr(surface, key) for surface in surfaces])
