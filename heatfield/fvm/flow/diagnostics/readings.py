"""The figures of a flow: probes, temperatures, heat flows, mass flows, pressures, film coefficients and torques."""

from collections.abc import Callable, Sequence

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fvm.flow.diagnostics.surfaces import Surface, Surfaces
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.lattice import BEFORE
from heatfield.fvm.flow.discretisation.layout import GHOST
from heatfield.fvm.flow.discretisation.loads import PRESSURE, SWIRL, TEMPERATURE
from heatfield.physics.energy import EnergyBalance

# Read a flow at a point, with the kinks that walls and changes of material put in it.

OnFace = Callable[[int, int, int], float]  # given a cell, an axis, and the neighbour across the face


class Probe:
    """A value runs straight from a cell's centre to each of its faces. On a wall, the probe reads the fluid's side."""

    def __init__(self, equations: Equations, point: Sequence[float]) -> None:
        self._equations, lattice, self._point = equations, equations.lattice, point
        cells = np.zeros(1, np.int64)
        for axis in lattice.axes:
            faces, slack = lattice.grid.faces[axis], 1e-9 * np.ptp(lattice.grid.faces[axis])
            near = np.clip(np.searchsorted(faces, point[axis] + np.array([slack, -slack])) - 1, 0, len(faces) - 2)
            cells = np.add.outer(cells, (BEFORE + np.unique(near)) * lattice.strides[axis]).ravel()
        is_fluid = equations.layout.is_fluid[cells]
        # On a face between two cells, it takes the mean of what both say.
        self._cells = (cells[is_fluid] if is_fluid.any() else cells).tolist()

    def _read(self, centre: Callable[[int], float], on_face: OnFace) -> float:
        lattice, total = self._equations.lattice, 0.0
        for cell in self._cells:
            total += (own := centre(cell))
            for axis, index in zip(lattice.axes, np.unravel_index(cell, lattice.shape), strict=False):
                share = 2 * (self._point[axis] - lattice.centres[axis][index]) / lattice.widths[axis][index]
                total += abs(share) * (
                    on_face(cell, axis, cell + lattice.strides[axis] * (1 if share > 0 else -1)) - own
                )
        return float(total / len(self._cells))

    def _between(self, cell: int, axis: int, other: int, own: float, theirs: float) -> float:
        mine, yours = self._equations.lattice.width_at(np.array([cell, other]), axis)
        return own + (theirs - own) * mine / (mine + yours)

    def temperature(self, state: Array, surfaces: Sequence[Surface]) -> float:
        excess, marks = state[TEMPERATURE], self._equations.layout.marks

        def on_face(cell: int, axis: int, other: int) -> float:
            if marks[cell] == marks[other]:
                return self._between(cell, axis, other, excess[cell], excess[other])
            found = (
                each.excess[(each.cells == cell) & (each.beyond == other)] for each in surfaces if each.axis == axis
            )
            return next((float(each[0]) for each in found if len(each)), excess[cell])

        return self._read(excess.item, on_face) + self._equations.problem.reference

    def pressure(self, state: Array) -> float:
        """Zero in a solid."""
        pressure, is_fluid = state[PRESSURE], self._equations.layout.is_fluid

        def on_face(cell: int, axis: int, other: int) -> float:
            if is_fluid[other]:
                return self._between(cell, axis, other, pressure[cell], pressure[other])
            behind = 2 * cell - other
            return 2 * pressure[cell] - on_face(cell, axis, behind) if is_fluid[behind] else pressure[cell]

        return self._read(pressure.item, on_face) if is_fluid[self._cells[0]] else 0.0

    def velocity(self, state: Array) -> list[float]:
        """With any swirl last."""
        found = [self._component(state, axis) for axis in self._equations.lattice.axes]
        return found + ([self._component(state, SWIRL) * self._point[0]] if self._equations.problem.swirls else [])

    def _component(self, state: Array, row: int) -> float:
        equations, values = self._equations, state[row]
        layout, field = equations.layout, equations.fields[row if row >= 0 else -2]
        stride = equations.shift(field)

        def centre(cell: int) -> float:
            return float(values[cell] + values[cell + stride]) / 2

        def on_face(cell: int, axis: int, other: int) -> float:
            if axis == row:
                return float(values[max(cell, other)])
            if layout.is_fluid[other]:
                return self._between(cell, axis, other, centre(cell), centre(other))
            slips = layout.marks[other] == GHOST and not field.links[axis, max(cell, other)]
            return centre(cell if slips else other)

        return self._read(centre, on_face) if layout.is_fluid[self._cells[0]] else centre(self._cells[0])


# The figures of a flow: temperatures, heat flows, mass flows, pressures, film coefficients and torques.

Figures = dict[str, dict[str, float]]
FLUID = "fluid"  # the region that no solid fills
NOTHING = 1e-6  # of the largest like figure: less is the solver's round-off


class Readings:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._layout, self._problem = equations, equations.layout, equations.problem
        self.surfaces = Surfaces(equations)
        self.probes = {n: Probe(equations, p) for n, p in self._problem.probes.items()}
        self.members = {FLUID: np.flatnonzero(self._layout.is_fluid), **self._layout.members}

    def heat_flows(self, state: Array, time: float) -> tuple[EnergyBalance, dict[str, float]]:
        """What flows in carries its heat above the reference temperature."""
        flows, passed = dict.fromkeys(self._problem.boundaries, 0.0), 0.0
        for rim, surface in zip(self._layout.rims, self.surfaces.of_rims(state, time), strict=True):
            heat = surface.conducted + self._problem.fluid.specific_heat * surface.mass * surface.excess
            flows[rim.name], passed = flows.get(rim.name, 0.0) + float(heat.sum()), passed + float(np.abs(heat).sum())
        generated = self._equations.loads(time).generated
        return EnergyBalance(generated, sum(flows.values()), 0.0, passed / 2), flows

    def all_surfaces(self, state: Array, time: float) -> list[Surface]:
        return self.surfaces.of_rims(state, time) + self.surfaces.of_joints(state)

    def temperatures(self, state: Array, time: float) -> tuple[dict[str, float], Figures]:
        """Of the probes and the regions. A region's extremes include its surface."""
        surfaces, regions, reference = self.all_surfaces(state, time), {}, self._problem.reference
        cells, on_faces = joined([each.cells for each in surfaces]), joined([each.excess for each in surfaces], float)
        for name, own in self.members.items():
            inner, volumes = state[TEMPERATURE, own], self._equations.lattice.volumes[own]
            every = np.append(inner, on_faces[np.isin(cells, own)]) + reference
            mean = inner @ volumes / volumes.sum() + reference
            regions[name] = {
                "min": float(every.min()),
                "mean": float(mean),
                "max": float(every.max()),
                "volume": float(volumes.sum()),
            }
        return {name: probe.temperature(state, surfaces) for name, probe in self.probes.items()}, regions

    def boundaries(self, state: Array, time: float) -> Figures:
        surfaces, flows, found = self.surfaces.of_rims(state, time), self.heat_flows(state, time)[1], {}
        for name in self._problem.boundaries:
            if own := [each for rim, each in zip(self._layout.rims, surfaces, strict=True) if rim.name == name]:
                areas, degrees = _all(own, "areas"), _all(own, "excess") + self._problem.reference
                found[name] = {"heat_flow": flows[name], "area": float(areas.sum()), "min": float(degrees.min())}
                found[name] |= {"mean": float(degrees @ areas / areas.sum()), "max": float(degrees.max())}
        return found

    def streams(self, state: Array, time: float) -> Figures:
        """For each boundary that fluid may cross. The bulk temperature is that of what goes the way of the net flow."""
        pairs, found = list(zip(self._layout.rims, self.surfaces.of_rims(state, time), strict=True)), {}
        for name in dict.fromkeys(rim.name for rim in self._layout.rims if rim.passes):
            rims, own = zip(*[(rim, each) for rim, each in pairs if rim.name == name and rim.passes], strict=True)
            areas, mass = _all(own, "areas"), _all(own, "mass")
            entering, leaving = np.maximum(mass, 0), np.maximum(-mass, 0)
            main = entering if mass.sum() > NOTHING * entering.sum() else leaving if leaving.any() else areas
            found[name] = {
                "mass_flow": float(mass.sum()),
                "flow": float(mass.sum() / self._problem.fluid.density),
                "entering": float(entering.sum()),
                "conducted": float(_all(own, "conducted").sum()),
                "bulk": float(main @ _all(own, "excess") / main.sum()) + self._problem.reference,
                "pressure": float(areas @ joined([self.surfaces.pressures(rim, state) for rim in rims]) / areas.sum()),
            }
        return found

    def walls(self, state: Array, time: float) -> dict[tuple[str, str], list[Surface]]:
        """Seen from the fluid, by table and name."""
        layout, found = self._layout, dict[tuple[str, str], list[Surface]]()
        for rim, surface in zip(layout.rims, self.surfaces.of_rims(state, time), strict=True):
            if rim.is_wall and rim.is_wet.any():
                found.setdefault(("boundaries", rim.name), []).append(surface.within(rim.is_wet))
        for surface in self.surfaces.of_joints(state):
            for mark, name in enumerate(layout.solids, start=1):
                if (own := layout.is_fluid[surface.cells] & (layout.marks[surface.beyond] == mark)).any():
                    found.setdefault(("regions", name), []).append(surface.within(own))
        return found

    def films(self, state: Array, time: float) -> Figures:
        """h is against the temperature at which the fluid enters or, where none does, against its mean."""
        reference, found, walls = self._problem.reference, {}, self.walls(state, time)
        is_through = any(rim.passes for rim in self._layout.rims)
        against = reference if is_through else self.temperatures(state, time)[1][FLUID]["mean"]
        for (table, name), own in walls.items():
            areas, heat = _all(own, "areas"), _all(own, "conducted")
            mean = float(_all(own, "excess") @ areas / areas.sum()) + reference
            figures = {"heat_flow": float(heat.sum()), "area": float(areas.sum()), "mean": mean, "against": against}
            is_one_way = abs(heat.sum()) > np.abs(heat).sum() / 4
            if is_one_way and np.sign(heat.sum()) * (mean - against) > NOTHING * np.ptp(state[TEMPERATURE]):
                figures["h"] = float(heat.sum() / areas.sum() / (mean - against))
            if self._problem.swirls:
                links, spin = self._equations.fields[-2].links, state[SWIRL]
                drags = (links[s.axis, np.maximum(s.cells, s.beyond)] @ (spin[s.beyond] - spin[s.cells]) for s in own)
                figures["torque"] = float(sum(drags))
            if name and (heat.any() or self._problem.swirls):
                found[f"{table}.{name}" if table == "regions" and ("boundaries", name) in walls else name] = figures
        return found

    def levelled(self, state: Array) -> Array:
        """With a mean pressure of zero in each sealed body of fluid."""
        state = state.copy()
        for cells in self._layout.sealed:
            state[PRESSURE, cells] -= np.average(state[PRESSURE, cells], weights=self._equations.lattice.volumes[cells])
        return state

    def cell_arrays(self, state: Array) -> dict[str, Array]:
        lattice, state = self._equations.lattice, self.levelled(state)
        velocity = np.zeros((*lattice.grid.shape, 3), np.float32)
        for axis in lattice.axes:
            velocity[..., axis] = lattice.cells(state[axis] + lattice.after(state[axis], axis)) / 2
        found: dict[str, Array] = {
            "temperature": lattice.cells(state[TEMPERATURE]) + self._problem.reference,
            "velocity": velocity,
        }
        found |= {
            "pressure": lattice.cells(state[PRESSURE]),
            "region": lattice.cells(self._layout.marks).astype(np.int32),
        }
        return found | (
            {"swirl": lattice.cells(state[SWIRL]) * lattice.grid.places()["x"]} if self._problem.swirls else {}
        )


def _all(surfaces: Sequence[Surface], key: str) -> Array:
    return np.concatenate([getattr(each, key) for each in surfaces])
