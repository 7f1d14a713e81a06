"""Developed flow in ducts, and channels whose walls conduct."""

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.errors import collected_warnings
from heatfield.physics.fluids import water
from heatfield.results.fields import cell_array
from heatfield.verification.checks import Check
from heatfield.verification.laminar.posing import TOLERANCE, centres, frame_of, solved

# By aspect ratio: f·Re, and Nu for uniform heat input and for a fixed temperature (Shah and London, 1978).
DEVELOPED = {1: (14.227, 3.608, 2.9775), 2: (15.548, 4.123, 3.3923), 8: (20.585, 6.490, 5.5938)}
PECLET = 500
REYNOLDS = 10
DUCT_TOLERANCE = 0.0025  # as docs/flow.md states


def _sections(aspect: int, length: float, inlet: str, wall: str) -> tuple[Array, Array, Array]:
    """Return x, the bulk temperature and the pressure of each cross-section of a duct, with shape (40,).

    A quarter of the duct is solved. Its hydraulic diameter and its mean speed are 1. `inlet` and `wall` are formulas
    for the temperature, and the first may use the quarter's {width} and {height}.
    """
    height = (1 + 1 / aspect) / 4
    width = aspect * height
    grid = {"size": [length, width, height], "cells": [40, 20, 20], "grading": [1, aspect**-1.2, 1]}
    boundaries = {
        "west": {"velocity": [1, 0, 0], "temperature": inlet.format(width=width, height=height)},
        "east": {"pressure": 0},
        "mirrors": {"where": ["south", "bottom"], "symmetry": True},
        "walls": {"where": ["north", "top"], "temperature": wall},
    }
    frame = frame_of(solved(viscosity=1 / REYNOLDS, prandtl=PECLET / REYNOLDS, grid=grid, boundaries=boundaries))
    flows = cell_array(frame, "velocity")[..., 0] * np.outer(np.diff(frame.y), np.diff(frame.z))
    bulk = np.sum(flows * cell_array(frame, "temperature"), axis=(1, 2)) / flows.sum(axis=(1, 2))
    return centres(frame.x), bulk, cell_array(frame, "pressure")[:, 0, 0]


def duct(aspect: int) -> list[Check]:
    friction, flux_nusselt, isothermal_nusselt = DEVELOPED[aspect]
    # With isothermal walls, the bulk temperature decays exponentially once the flow has developed.
    inlet = "cos(pi*y/2/{width}) * cos(pi*z/2/{height})"
    x, bulk, pressure = _sections(aspect, 0.8 * PECLET / isothermal_nusselt, inlet, wall="0")
    pressure_gradient = (pressure[20] - pressure[34]) / (x[34] - x[20])
    decay = np.log(bulk[20] / bulk[34]) / (x[34] - x[20])
    # With a wall temperature that rises linearly, the heat input becomes uniform.
    x, bulk, _ = _sections(aspect, 3 * PECLET / flux_nusselt, inlet="0", wall=f"x / {PECLET}")
    wall_excess = x[32] / PECLET - bulk[32]
    label = f"duct 1:{aspect}"
    return [
        Check(f"{label}, f·Re", friction, float(pressure_gradient * REYNOLDS / 2), DUCT_TOLERANCE),
        Check(f"{label}, Nu at uniform heat input", flux_nusselt, float(1 / 4 / wall_excess), DUCT_TOLERANCE),
        Check(f"{label}, Nu at a fixed temperature", isothermal_nusselt, float(decay * PECLET / 4), DUCT_TOLERANCE),
    ]


def conjugate_channel(peclet: float = 10.0, ratio: float = 5.0) -> list[Check]:
    """Check a channel heated through one wall, whose conductivity is `ratio` times the fluid's."""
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
        Check(f"conjugate channel, {name} less top", reference, result.probes[name] - result.probes["top"], TOLERANCE)
        for name, reference in exact.items()
    ]


def microchannel() -> list[Check]:
    """Check half of one channel of the heat sink of Kawano et al. (1998), to within its measured error bars."""
    width = 57e-6
    height = 180e-6
    flux = 9e5
    speed = 140 * float(water(20.0).kinematic_viscosity) * (width + height) / (2 * width * height)
    tables = {
        "grid": {"size": [0.01, 50e-6, 900e-6], "fineness": 0.8},
        "fluid": {"name": "water"},
        "parts": {
            "chip": {"box": [[0, 0, 0], [0.01, 50e-6, 900e-6]]},
            "channel": {"box": [[0, 0, 270e-6], [0.01, width / 2, 270e-6 + height]], "cut": True},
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
        Check(
            f"microchannel, K cm²/W at the {name}", measured, (probes[name] - 20) / flux * 1e4, uncertainty / measured
        )
        for name, measured, uncertainty in (("inlet", 0.116, 0.036), ("outlet", 0.222, 0.066))
    ]
