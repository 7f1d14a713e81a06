"""The shipped fins, in three dimensions, against their one-dimensional closed forms."""

import numpy as np

from heatfield import analytic
from heatfield.cases.case import load
from heatfield.results.display import Curve, Plot
from heatfield.results.result import Result
from heatfield.verification.checks import Check, Topic

TOLERANCE = 0.005
EFFICIENCY_TOLERANCE = 0.001  # as the README states


def fins() -> Topic:
    checks = []
    curves = []
    computed_mb = (0.5, 1, 2)
    plotted_mb = np.linspace(0, 3, 121)
    for colour, profile in enumerate(analytic.PROFILES):
        results = [load(f"fin-{profile}", {"boundaries.sides.convection.h": 40 * mb**2}).run() for mb in computed_mb]
        for mb, result in zip(computed_mb, results, strict=True):
            checks += _compare(f"{profile} fin, mb = {mb}", result)
        curves.append(Curve(profile, plotted_mb, analytic.fin_efficiency(profile, plotted_mb), colour=colour))
        efficiencies = [result.outputs["efficiency"] for result in results]
        curves.append(Curve("", computed_mb, efficiencies, "points", colour))
    checks += _compare("pin, convecting tip", load("pin-fin").run())
    checks += _compare("pin, adiabatic tip", load("pin-fin", {"boundaries.air.where": "sides"}).run())
    checks += _compare("annular fin", load("annular-fin").run())
    strip = load("absorber-strip").run().outputs
    checks.append(Check("absorber strip: F′", strip["closed_form"]["F_prime"], strip["F_prime"], TOLERANCE))
    plot = Plot(
        "fin-efficiency",
        "Fin efficiency: closed forms (lines) and 3D finite elements (points)",
        "mb",
        "Efficiency",
        curves,
    )
    method = (
        "The shipped cases, with quadratic tetrahedra. A profile's error is the largest over all nodes, as a share "
        "of the base's excess temperature; the last 5 % of the concave fin, its cusp, is left out."
    )
    return Topic("Fins", method, checks, [plot])


def _compare(case: str, result: Result) -> list[Check]:
    outputs = result.outputs
    return [
        Check(f"{case}: efficiency", outputs["closed_form"]["efficiency"], outputs["efficiency"], EFFICIENCY_TOLERANCE),
        Check(f"{case}: profile", 0.0, outputs["profile_error"], TOLERANCE, scale=1.0),
    ]
