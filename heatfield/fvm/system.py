"""The finite-volume equations as a System: ρV dφ/dt = Σ fluxes in + S·V, in every cell."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from heatfield.arrays import Array, largest
from heatfield.errors import InputError, suggest
from heatfield.fvm import kernels
from heatfield.fvm.grid import along, end, part
from heatfield.fvm.medium import Medium, warn_if_divergent
from heatfield.fvm.problem import TransportProblem
from heatfield.fvm.schemes import SCHEMES, Formula, Scheme
from heatfield.fvm.sides import Terms, patches
from heatfield.inputs.functions import SPACE
from heatfield.inputs.ramps import UNKNOWN
from heatfield.lumped.thermal import THERMAL_LIMITS, THERMAL_MESSAGES
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import Jacobian
from heatfield.solvers.linear.kernels import as_csr, multiply
from heatfield.solvers.system import Field, Limits, Linearity, MatrixSystem, RightHandSide, Signal


class TransportSystem(MatrixSystem):
    """It has one DOF for each cell. Its Jacobian leaves out a scheme's slopes, and the growth of a source."""

    limits = THERMAL_LIMITS
    messages = THERMAL_MESSAGES

    def __init__(self, problem: TransportProblem) -> None:
        if problem.scheme not in SCHEMES:
            raise InputError(f"There is no scheme '{problem.scheme}'. {suggest(problem.scheme, SCHEMES)}")
        self.grid = problem.grid
        self.scheme = SCHEMES[problem.scheme]
        self.medium = Medium(problem)
        self.patches = patches(problem.grid, problem.boundaries)
        self.axes = range(self.grid.dimension)
        self.conductances = [self.medium.conductances(axis) for axis in self.axes]
        self.capacities = (self.medium.density * self.grid.volumes).ravel()
        self.signals = [signal for signal in self._signals() if "t" in signal.function.variables]
        self.fields = [Field("φ", slice(0, len(self.capacities)))]
        self.nonlinear_coefficients = [
            (source, np.arange(len(self.capacities)))
            for _, source in self.medium.sources
            if not source.variables.isdisjoint(UNKNOWN)
        ]
        self.has_feedback = self.medium.source_follows_value
        is_deferred = self.scheme.slope is not None or self.medium.source_follows_value
        self.linearity = Linearity.DEFERRED if is_deferred else Linearity.LINEAR
        self.jacobian_varies = self.medium.source_follows_value or self.medium.flow_varies
        self._flow_time = math.nan
        self._move_to(0.0)

    def scale_to(self, given: Array) -> None:
        """Set the limits from the `given` values of φ, since φ may be any quantity."""
        increment = (largest(given) or 1.0) / 100
        self.limits = Limits(increment=increment, ceiling=1e12 * increment)
        self.medium.scale_to(increment)

    def _signals(self) -> Iterator[Signal]:
        grid = self.grid
        inside = [(function, grid.volumes, "") for function in self.medium.velocities]
        inside += [(function, share * grid.volumes, "generated") for share, function in self.medium.sources]
        for function, volumes, term in inside:
            if function.variables.isdisjoint(SPACE):
                yield Signal(function, {}, volumes.sum(), term)
            elif "t" in function.variables:
                places = {key: np.broadcast_to(at, grid.shape)[volumes > 0] for key, at in grid.places().items()}
                yield Signal(function, places, volumes[volumes > 0], term)
        for patch in self.patches:
            term = "" if patch.side.flux is None else "entered"
            yield from (Signal(function, patch.places, patch.areas, term) for function in patch.functions)

    def _move_to(self, time: float) -> None:
        if math.isnan(self._flow_time) or (self.medium.flow_varies and time != self._flow_time):
            self._flow_time = time
            self.flows = [self.medium.flows(axis, time) for axis in self.axes]
            warn_if_divergent(self.flows)
            self.interior = self._matrix(self.scheme.weight)

    def face_coefficients(self, axis: int, weight: Formula) -> tuple[Array, Array]:
        """Return, for each face, a_W of the cell after it and a_E of the cell before it. Outer faces have none."""
        flows = self.flows[axis]
        nodes = self.grid.nodes[axis]
        reach = along(axis, (self.grid.faces[axis] - nodes[:-1]) / np.diff(nodes))
        shared = weight(self.conductances[axis], np.abs(flows), np.where(flows >= 0, reach, 1 - reach))
        forward = shared + np.maximum(flows, 0)
        backward = shared + np.maximum(-flows, 0)
        for upper in (False, True):
            forward[end(axis, upper)] = backward[end(axis, upper)] = 0.0
        return forward, backward

    def _matrix(self, weight: Formula) -> csr_array:
        """Return the matrix of the inner faces alone."""
        pairs = [self.face_coefficients(axis, weight) for axis in self.axes]
        forward, backward = zip(*(pairs + pairs[:1] * 2)[:3], strict=True)  # unused axes are never read
        matrix = csr_array(kernels.stencil(forward, backward, self.grid.shape), shape=(len(self.capacities),) * 2)
        matrix.has_canonical_format = True
        return matrix

    def boundary_terms(self, time: float, scheme: Scheme | None = None) -> list[Terms]:
        self._move_to(time)
        return [
            p.terms(time, self.conductances[p.axis], self.flows[p.axis], scheme or self.scheme) for p in self.patches
        ]

    def enthalpy(self, values: Array) -> Array:
        return self.capacities * values

    def rhs(self, time: float, values: Array) -> RightHandSide:
        terms = self.boundary_terms(time)
        field = values.reshape(self.grid.shape)
        source = self.medium.source(time, field).ravel()
        net = source - multiply(self.interior, values) + self.deferred(values, terms).ravel()
        flows: dict[str, float] = {}
        exchanged = float(np.abs(source).sum()) / 2
        for patch, term in zip(self.patches, terms, strict=True):
            entering = term.gain - term.loss * values[patch.cells]
            net[patch.cells] += entering
            flows[patch.name] = flows.get(patch.name, 0.0) + float(entering.sum())
            # Carried in and diffused back out are counted apart, since their sum may well be nothing.
            carried = patch.inflows(self.flows[patch.axis]) * (term.base + term.share * values[patch.cells])
            exchanged += float(np.abs(carried).sum() + np.abs(entering - carried).sum()) / 2
        return RightHandSide(net, EnergyBalance(float(source.sum()), sum(flows.values()), 0.0, exchanged), flows)

    def deferred(self, values: Array, terms: Sequence[Terms]) -> Array:
        """Return the deferred correction: what the scheme's slope adds to each cell, beyond upwind."""
        if self.scheme.slope is None:
            return np.zeros(1)
        net = np.zeros(self.grid.shape)
        for axis in np.flatnonzero(np.array(self.grid.shape) > 1).tolist():
            flows = self.flows[axis][part(axis, 1, -1)]
            nodes = self.grid.nodes[axis]
            faces = self.grid.faces[axis][1:-1]
            lines = (math.prod(flows.shape[:axis]), -1, math.prod(flows.shape[axis + 1 :]))
            rimmed = self.with_rim(values, terms, axis).reshape(lines)
            gradients = kernels.upwind_gradients(rimmed, nodes, np.ascontiguousarray(flows).reshape(lines))
            upstream, downstream = (gradient.reshape(flows.shape) for gradient in gradients)
            before = faces - nodes[1:-2]
            after = nodes[2:-1] - faces
            ahead = flows >= 0
            share_ahead = along(axis, after / (nodes[2:-1] - nodes[:-3]))
            share_behind = along(axis, before / (nodes[3:] - nodes[1:-2]))
            share = np.where(ahead, share_ahead, share_behind)
            distance = np.where(ahead, along(axis, before), -along(axis, after))
            rise = self.scheme.slope(upstream, downstream, share) * distance
            if self.scheme.bounded:  # on a graded grid the face could otherwise pass the downstream value
                most = np.abs(downstream) * along(axis, before + after)
                rise = np.clip(rise, -most, most)
            net[part(axis, None, -1)] -= flows * rise
            net[part(axis, 1, None)] += flows * rise
        return net

    def with_rim(self, values: Array, terms: Sequence[Terms], axis: int) -> Array:
        """Return the cells' values with those on the outer faces added at both ends of one axis."""
        widths = [(1, 1) if each == axis else (0, 0) for each in range(3)]
        rimmed = np.pad(values.reshape(self.grid.shape), widths)
        for patch, term in zip(self.patches, terms, strict=True):
            if patch.axis == axis:
                rimmed[patch.layer][patch.mask] += patch.shares * (term.base + term.share * values[patch.cells])
        return rimmed

    def jacobian(self, time: float, values: Array, shift: float, most_slope: float = 0.0) -> Jacobian:
        """Return the Jacobian. A source's slope is kept only where S_P ≤ 0, so that the diagonal never weakens."""
        self._move_to(time)
        slopes = np.minimum(self.medium.source_slope(time, values.reshape(self.grid.shape)), most_slope).ravel()

        def assembled(interior: csr_array, scheme: Scheme) -> csr_array:
            diagonal = shift * self.capacities - slopes
            for patch, term in zip(self.patches, self.boundary_terms(time, scheme), strict=True):
                diagonal[patch.cells] += term.loss
            return as_csr(interior + diags_array(diagonal))

        matrix = assembled(self.interior, self.scheme)
        preconditioner_matrix = None
        if not self.scheme.bounded and self.has_negative_coefficients(time):
            safe = SCHEMES["upwind"]
            preconditioner_matrix = assembled(self._matrix(safe.weight), safe)
        return Jacobian(matrix, symmetric=False, convective=True, preconditioner_matrix=preconditioner_matrix)

    def full_jacobian(self, time: float, values: Array, shift: float) -> Jacobian | None:
        grows = np.any(self.medium.source_slope(time, values.reshape(self.grid.shape)) > 0)
        return self.jacobian(time, values, shift, most_slope=np.inf) if grows else None

    def advanced(self, time: float, values: Array, change: Array) -> Array:
        field = values.reshape(self.grid.shape)
        target = (values + change).reshape(self.grid.shape)
        return self.medium.stopped_on_ramps(time, field, target).ravel()

    def has_negative_coefficients(self, time: float) -> bool:
        coefficients = [each for axis in self.axes for each in self.face_coefficients(axis, self.scheme.weight)]
        coefficients += [term.link for term in self.boundary_terms(time)]
        return min(each.min() for each in coefficients) < -1e-12 * max(each.max() for each in coefficients)
