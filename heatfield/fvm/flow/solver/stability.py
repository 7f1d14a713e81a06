"""Whether a small disturbance of a steady flow grows. Newton's method finds unstable states as readily as real ones."""

from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation.loads import PRESSURE, TEMPERATURE
from heatfield.fvm.flow.solver.multigrid import Hierarchy, Linearised
from heatfield.fvm.flow.solver.scales import scales_of

FEWEST_STEPS = 20
MOST_STEPS = 80
ACCURACY = 3e-3  # of each step's solve
MOST_ITERATIONS = 40  # likewise
LEAST_GAIN = 0.15  # a smaller one is of a mode far quicker than the flow, and is lost in the solves' errors
SURE = 2.0  # times its residual, by which a mode must lie beyond the stable ones


@dataclass(frozen=True)
class Mode:
    """A disturbance that grows as exp(rate · t). Its `shape` is scaled to the flow's own differences."""

    rate: complex
    shape: Array


def growing_mode(
    hierarchy: Hierarchy, values: Array, time: float, pace: float, start: Array | None = None
) -> tuple[Mode | None, int]:
    """Return a mode that grows, if one is found, and the multigrid cycles that the search took.

    It uses Arnoldi's method (1951) on implicit steps of length 1/pace. A mode that is found is there. One that grows
    slowly among many that hardly fade may be missed.
    """
    equations = hierarchy.levels[0]
    stepper = Linearised(hierarchy, equations.point(values), time, pace)
    scales = scales_of(equations, values)
    lift = float(np.linalg.norm(equations.problem.buoyancy))
    scales[: equations.dimension] = max(scales[0, 0], lift * scales[TEMPERATURE, 0] / pace)
    counted = equations.free.copy()
    counted[PRESSURE] = False
    volumes = np.max([np.roll(equations.lattice.volumes, s) for s in (0, *equations.lattice.strides)], axis=0)
    weights = (np.sqrt(volumes) / scales)[counted]

    def unpacked(vector: Array) -> Array:
        change = equations.zeros()
        change[counted] = vector / weights
        return change

    def stepped(vector: Array) -> Array:
        rough = stepper.roughly(pace * equations.conserved(unpacked(vector)))
        return stepper.solve(rough, scales, ACCURACY, MOST_ITERATIONS)[0][counted] * weights

    noise = np.random.default_rng(0).normal(size=counted.shape) * scales
    vector = stepped(stepped((noise if start is None else start)[counted] * weights))
    basis = [vector / (np.linalg.norm(vector) or 1)]
    hessenberg = np.zeros((MOST_STEPS + 1, MOST_STEPS))
    for count in range(1, MOST_STEPS + 1):
        image = stepped(basis[-1])
        for row, earlier in enumerate(basis):
            hessenberg[row, count - 1] = earlier @ image
            image -= hessenberg[row, count - 1] * earlier
        length = hessenberg[count, count - 1] = np.linalg.norm(image)
        ritz_values, ritz_vectors = np.linalg.eig(hessenberg[:count, :count])
        # A mode that fades has its gain within the circle of diameter 0 to 1.
        beyond = np.where(np.abs(ritz_values) > LEAST_GAIN, np.abs(ritz_values - 0.5) - 0.5, -1.0)
        sureness = beyond - SURE * length * np.abs(ritz_vectors[-1]) - ACCURACY
        rates = pace * (1 - 1 / np.where(beyond > -1, ritz_values, LEAST_GAIN))
        is_over = not length > 1e-12 or count == MOST_STEPS
        # The mode that grows fastest is the one that a real flow would follow, so it is worth waiting for.
        best = sureness.argmax() if is_over else rates.real.argmax()
        if sureness[best] > 0 and (is_over or count >= FEWEST_STEPS / 2):
            mix = ritz_vectors[:, best] / ritz_vectors[np.abs(ritz_vectors[:, best]).argmax(), best]
            shape = unpacked(mix.real @ np.array(basis))
            return Mode(complex(rates[best]), shape / np.abs(shape / scales).max()), stepper.cycles
        if is_over or (count >= FEWEST_STEPS and beyond.max() < ACCURACY):
            break
        basis.append(image / length)
    return None, stepper.cycles
