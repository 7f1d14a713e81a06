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
AMBIENT = 20.0  # °C
STEPS = np.array([8.0, 60, 400, 2500])  # seconds, after each change
SURGE = 0.25  # s
SUN = 1000.0  # W/m²
# The training's phases, one a row. The load, the speed and the wind are shares of their scales, the ambient is a change
# in K, and the sunshine is a share of SUN.
LOAD, SPEED, WIND, AMBIENT_CHANGE, SUNSHINE = range(5)
PHASES = np.array(
    [
        (1, 1, 1, 0, 0),
        (0, 0.8, 0.5, 15, 1),
        (0.6, 0.6, 0.2, 15, 0),
        (0, 0, 0, 0, 1),
        (0.3, 0, 0.4, 0, 0),
        (1.6, 1, 0, -10, 1),
        (0.5, 0.3, 1, -10, 1),
        (1.4, 0.8, 0.7, 10, 0),
        (0.2, 1, 0.1, 0, 0),
        (0, 0.2, 0.05, 0, 1),
    ]
)


def training_fields(generator: Generator, mesh: Mesh, fastest: float, windiest: float, surges: bool) -> Array:
    """Return the snapshots (steps, nodes) after a few long implicit steps, which excite fast and slow modes alike.

    A load with `surges`, which are briefer than the first of the STEPS, needs faster modes still.
    """
    steps = np.append(SURGE, STEPS) if surges else STEPS
    ends = np.cumsum(np.tile(steps, len(PHASES)))
    starts = np.append(0, ends[len(steps) - 1 : -1 : len(steps)])

    def schedule(column: int, scale: float, offset: float = 0.0) -> Function:
        return tabulated(starts, offset + scale * PHASES[:, column], hold=True, open_ended=True)

    cooling = generator.cooling
    ambient = schedule(AMBIENT_CHANGE, 1.0, AMBIENT)
    air_flow = None
    if cooling.air_flow is not None:
        air_flow = schedule(SPEED, float(np.max(as_function(cooling.air_flow)(t=0.0))))
    cooling = replace(
        cooling,
        speed=schedule(SPEED, fastest),
        ambient=ambient,
        air_flow=air_flow,
        wind=schedule(WIND, windiest) if cooling.is_windy else 0.0,
        absorbed_sun=schedule(SUNSHINE, SUN) if cooling.is_sunny else 0.0,
    )
    if generator.stator_film:
        h = float(as_function(generator.stator_film[0])(t=0.0, T=AMBIENT + RISE))
        stator_film = (h, ambient)
    else:
        h = cooling.gap_film(t=0.0)
        stator_film = None
    coils = generator.machine.coils
    loss = RISE * h * 2 * coils.count * coils.volume / coils.thickness
    # The loss leans towards the hot places as copper's does, but too little to run away.
    winding_loss = derived(lambda watts, temperature: watts * (0.85 + temperature / 1000), schedule(LOAD, loss), "T")
    training = replace(
        generator,
        cooling=cooling,
        winding_loss=winding_loss,
        rotation_loss=schedule(SPEED, 0.1 * loss),
        stator_film=stator_film,
    )
    time = Transient(float(ends[-1]), AMBIENT, ends.tolist(), step=float(STEPS[-1]), scheme="euler")
    with collected_warnings():  # the real run gives those that matter
        return np.array(solve_heat(generator_problem(training, mesh, {}), time).temperatures[1:])
