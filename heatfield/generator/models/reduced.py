"""The training run behind a generator's reduced model.

It depends on the machine and on its range of speed and wind, and on the load only by whether that has surges.
"""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import collected_warnings
from heatfield.fem.solve import solve_heat
from heatfield.generator.models.field import generator_problem
from heatfield.generator.models.machine import Generator
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import Function, as_function, derived, tabulated
from heatfield.solvers.time.stepping import Transient

RISE = 100.0  # K, roughly, that the training's loss would bring
AMBIENT = 20.0
STEPS = np.array([8.0, 60, 400, 2500])  # seconds, after each change
SURGE = 0.25  # s
SUN = 1000.0  # W/m²
# Each phase's load, speed and wind, as shares of the largest, its change of ambient, and its share of the SUN.
PHASES = np.array(
    [
        *((1, 1, 1, 0, 0), (0, 0.8, 0.5, 15, 1), (0.6, 0.6, 0.2, 15, 0), (0, 0, 0, 0, 1), (0.3, 0, 0.4, 0, 0)),
        *(
            (1.6, 1, 0, -10, 1),
            (0.5, 0.3, 1, -10, 1),
            (1.4, 0.8, 0.7, 10, 0),
            (0.2, 1, 0.1, 0, 0),
            (0, 0.2, 0.05, 0, 1),
        ),
    ]
)


def training_fields(generator: Generator, mesh: Mesh, fastest: float, windiest: float, surges: bool) -> Array:
    """Fields after each of a few long implicit steps, which bring out the fast and the slow shapes alike.

    A load with `surges`, which are briefer than the first of the STEPS, needs faster shapes still.
    """
    steps = np.append([SURGE] * surges, STEPS)
    ends = np.cumsum(np.tile(steps, len(PHASES)))
    starts = np.append(0, ends[len(steps) - 1 : -1 : len(steps)])

    def schedule(column: int, scale: float, offset: float = 0.0) -> Function:
        return tabulated(starts, offset + scale * PHASES[:, column], hold=True, open_ended=True)

    cooling, ambient, coils = generator.cooling, schedule(3, 1.0, AMBIENT), generator.machine.coils
    flow = None if cooling.air_flow is None else schedule(1, float(np.max(as_function(cooling.air_flow)(t=0.0))))
    wind = schedule(2, windiest) if cooling.is_windy else 0.0
    sun = schedule(4, SUN) if cooling.is_sunny else 0.0
    cooling = replace(cooling, speed=schedule(1, fastest), ambient=ambient, air_flow=flow, wind=wind, absorbed_sun=sun)
    film = generator.stator_film and (float(as_function(generator.stator_film[0])(t=0.0, T=AMBIENT + RISE)), ambient)
    loss = RISE * (film[0] if film else cooling.gap_film(t=0.0)) * 2 * coils.count * coils.volume / coils.thickness
    # The loss leans towards the hot places as copper's does, but too little to run away.
    winding = derived(lambda watts, hot: watts * (0.85 + hot / 1000), schedule(0, loss), "T")
    trainee = replace(
        generator, cooling=cooling, winding_loss=winding, rotation_loss=schedule(1, 0.1 * loss), stator_film=film
    )
    time = Transient(float(ends[-1]), AMBIENT, ends.tolist(), step=float(STEPS[-1]), scheme="euler")
    with collected_warnings():  # the real run gives those that matter
        return np.array(solve_heat(generator_problem(trainee, mesh, {}), time).temperatures[1:])
