"""Developed flow in ducts, and channels whose walls conduct."""

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.errors import collected_warnings
from heatfield.physics.fluids import water
from heatfield.results.fields import cell_array
from heatfield.verification.checks import Check
from heatfield.verification.laminar.posing import WITHIN, centres, frame_of, solved

# By the long side over the short: f·Re, and Nu for uniform heat input and for a fixed temperature (Shah and London).
DEVELOPED = {1: (14.227, 3.608, 2.9775), 2: (15.548, 4.123, 3.3923), 8: (20.585, 6.490, 5.5938)}
PECLET, REYNOLDS = 500, 10
DUCT_WITHIN = 0.0025  # as docs/flow.md states


def _sections(aspect: int, length: float, inlet: str, wall: str) -> tuple[Array, Array, Array]:
    """Along a quarter of a duct of hydraulic diameter 1 at a mean speed of 1: x, the bulk temperature, the pressure."""
    high = (1 + 1 / aspect) / 4
    grid = {"size": [length, aspect * high, high], "cells": [40, 20, 20], "grading": [1, aspect**-1.2, 1]}
    boundaries = {
        "west": {"velocity": [1, 0, 0], "temperature": inlet.format(wide=aspect * high, high=high)},
        "east": {"pressure": 0},
        "mirrors": {"where": ["south", "bottom"], "symmetry": True},
        "walls": {"where": ["north", "top"], "temperature": wall},
    }
    frame = frame_of(solved(viscosity=1 / REYNOLDS, prandtl=PECLET / REYNOLDS, grid=grid, boundaries=boundaries))
    flows = cell_array(frame, "velocity")[..., 0] * np.outer(np.diff(frame.y), np.diff(frame.z))
    bulk = np.sum(flows * cell_array(frame, "temperature"), axis=(1, 2)) / flows.sum(axis=(1, 2))
    return centres(frame.x), bulk, cell_array(frame, "pressure")[:, 0, 0]


def duct(aspect: int) -> list[Check]:
    friction, by_input, by_temperature = DEVELOPED[aspect]
    x, bulk, pressure = _sections(aspect, 0.8 * PECLET / by_temperature, "cos(pi*y/2/{wide}) * cos(pi*z/2/{high})", "0")
    fall = (pressure[20] - pressure[34]) / (x[34] - x[20])
    decay = np.log(bulk[20] / bulk[34]) / (x[34] - x[20])
    x, bulk, _ = _sections(aspect, 3 * PECLET / by_input, "0", f"x / {PECLET}")
    return [
        Check(f"duct 1:{aspect}, f·Re", friction, float(fall * REYNOLDS / 2), DUCT_WITHIN),
        Check(
            f"duct 1:{aspect}, Nu at uniform heat input",
            by_input,
            float(1 / 4 / (x[32] / PECLET - bulk[32])),
            DUCT_WITHIN,
        ),
        Check(f"duct 1:{aspect}, Nu at a fixed temperature", by_temperature, float(decay * PECLET / 4), DUCT_WITHIN),
    ]


def conjugate_channel(peclet: float = 10.0, ratio: float = 5.0) -> list[Check]:
    inlet = {"where": {"box": [[0, -1], [0, 1]]}, "velocity": ["1 - y^2", 0], "temperature": 0}
    result = solved(
        viscosity=1 / peclet,
        grid={"size": [80, 3], "origin": [0, -2], "cells": [80, 60]},
        materials={"wall": {"conductivity": ratio / peclet}},
        regions={"wall": {"where": {"box": [[0, -2], [80, -1]]}, "material": "wall"}},
        boundaries={"inlet": inlet, "east": {"pressure": 0}, "south": {"heat_flux": 1 / peclet}},
        probes={"under": [40, -2], "joint": [40, -1], "middle": [40, 0], "top": [40, 1], "later": [50, 1]},
    )
    exact = {"under": 1 + 1 / ratio, "joint": 1.0, "middle": 3 / 16, "later": 7.5 / peclet}
    return [
        Check(f"conjugate channel, {name} less top", true, result.probes[name] - result.probes["top"], WITHIN)
        for name, true in exact.items()
    ]


def microchannel() -> list[Check]:
    """Kawano's, in half of one cell. Each check allows the error bar of the measurement."""
    wide, high, flux = 57e-6, 180e-6, 9e5
    speed = 140 * float(water(20.0).kinematic_viscosity) * (wide + high) / (2 * wide * high)
    tables = {
        "grid": {"size": [0.01, 50e-6, 900e-6], "fineness": 0.8},
        "fluid": {"name": "water"},
        "parts": {
            "chip": {"box": [[0, 0, 0], [0.01, 50e-6, 900e-6]]},
            "channel": {"box": [[0, 0, 270e-6], [0.01, wide / 2, 270e-6 + high]], "cut": True},
        },
        "materials": {"silicon": {"conductivity": 148}},
        "regions": {"chip": {"material": "silicon"}},
        "boundaries": {
            "west": {"velocity": [speed, 0, 0], "temperature": 20},
            "east": {"pressure": 0},
            "south": {"symmetry": True},
            "top": {"heat_flux": flux},
        },
        "probes": {"inlet": [0, 0, 900e-6], "outlet": [0.01, 0, 900e-6]},
    }
    with collected_warnings():  # water's viscosity varies
        probes = Case({"format": 1, "kind": "flow", **tables}).run().probes
    return [
        Check(f"microchannel, K cm²/W at the {name}", measured, (probes[name] - 20) / flux * 1e4, bar / measured)
        for name, measured, bar in (("inlet", 0.116, 0.036), ("outlet", 0.222, 0.066))
    ]
