"""A built-in fin's heat flow, efficiency and effectiveness, beside the closed form."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield import analytic
from heatfield.arrays import Array
from heatfield.cases.conduction.shapes import Disc, Fin, Rod
from heatfield.errors import warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.problem import Correlation, HeatProblem
from heatfield.fem.solve import HeatSolution
from heatfield.inputs.functions import as_function
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.result import Result

_FIGURES = {"heat_flow": "Heat flow, W", "efficiency": "Efficiency", "effectiveness": "Effectiveness"}


def with_fin_report(result: Result, geometry: Any, problem: HeatProblem, solution: HeatSolution) -> Result:
    """Only for what the closed forms describe: a steady fin of one plain material, cooled by one film."""
    is_fin = (
        isinstance(geometry, Fin) or getattr(geometry, "shape", "") == "pin" or getattr(geometry, "inner_radius", 0)
    )
    cooled = [(name, boundary) for name, boundary in problem.boundaries.items() if boundary.convection]
    if not is_fin or len(cooled) != 1 or len(solution.temperatures) > 1 or len(problem.regions) != 1:
        return result
    (name, boundary), (region,), mesh, field = (
        cooled[0],
        problem.regions.values(),
        solution.mesh,
        solution.temperatures[0],
    )
    film, conductivity = boundary.convection, getattr(region.material, "conductivity", None)
    extras = (boundary.radiation, boundary.heat_flux, boundary.power, region.power, region.power_density)
    if not film or film.ambient is None or isinstance(conductivity, list) or any(extra is not None for extra in extras):
        return result
    ambient, k = as_function(film.ambient), as_function(conductivity or 0.0)
    if ambient.variables or k.variables or not np.isin(mesh.faces["sides"], solution.model.faces[name]).all():
        return result

    base, wetted = Domain.of_faces(mesh, mesh.faces["base"]), solution.model.surfaces[name]
    excess = float(base.weights @ base.sample(field)) / base.measure - ambient()
    if isinstance(film.h, Correlation):
        h = 0.0 if film.h.name == "duct" else solution.films[name]["mean_h"]
    else:
        h = float(np.sum(wetted.weights * wetted.evaluate(as_function(film.h), t=0.0, T=wetted.sample(field))))
        h /= wetted.measure
    if abs(excess) < 1e-9 or h == 0:
        return result
    tip_cooled = "tip" in mesh.faces and bool(np.isin(mesh.faces["tip"], solution.model.faces[name]).all())
    mb, efficiency, area, profile, position = _closed_form(geometry, h / k(), tip_cooled, mesh.points)

    def figures(heat_flow: float, surface: float) -> dict[str, float]:
        per_area = heat_flow / (h * excess)
        return {"heat_flow": heat_flow, "efficiency": per_area / surface, "effectiveness": per_area / base.measure}

    ours = figures(-solution.boundaries[name]["heat_flow"], wetted.measure)
    exact = figures(float(efficiency) * h * area * excess, area)
    if abs(wetted.measure / area - 1) > 0.02:
        warn(
            f"The closed form leaves out {1 - area / wetted.measure:.0%} of the cooled area: the fin's edges or taper."
        )
    rows = [(label, ours[key], exact[key], f"{ours[key] / exact[key] - 1:+.3%}") for key, label in _FIGURES.items()]
    smooth, shown = np.linspace(0, 1, 200), np.unique(np.round(position * 40), return_index=True)[1]
    curves = [
        Curve("Closed form", smooth, ambient() + excess * profile(smooth)),
        Curve("Finite elements", position[shown], field[shown], "points"),
    ]
    compared = position < (0.95 if getattr(geometry, "profile", "") == "concave" else np.inf)  # not the cusp
    profile_error = float(np.abs((field - ambient()) / excess - profile(position))[compared].max())
    return replace(
        result,
        outputs={**result.outputs, **ours, "mb": mb, "closed_form": exact, "profile_error": profile_error},
        tables=[
            Table(f"Fin, mb = {mb:.3g}", ["", "Finite elements", "Closed form", "Difference"], rows),
            *result.tables,
        ],
        plots=[
            Plot("profile", "Temperature along the fin", "Distance from the base / height", "Temperature (°C)", curves)
        ],
    )


def _closed_form(
    geometry: Fin | Rod | Disc, h_over_k: float, tip_cooled: bool, points: Array
) -> tuple[float, float, float, Callable[[Array], Array], Array]:
    """mb, efficiency, cooled area, θ/θ_b against position from the base, and the points' positions."""
    thickness = geometry.diameter / 2 if isinstance(geometry, Rod) else geometry.thickness
    if h_over_k * thickness / 2 > 0.1:
        warn(f"The fin is not thin (Biot number {h_over_k * thickness / 2:.2g}), so its closed form is rough.")
    m = math.sqrt(2 * h_over_k / thickness)
    if isinstance(geometry, Fin):
        mb, area = m * geometry.height, 2 * geometry.height * geometry.length
        efficiency = analytic.fin_efficiency(geometry.profile, mb)
        return (
            mb,
            efficiency,
            area,
            lambda x: analytic.fin_excess(geometry.profile, mb, x),
            points[:, 0] / geometry.height,
        )
    if isinstance(geometry, Rod):
        mb, tip = m * geometry.length, tip_cooled * geometry.diameter / (4 * geometry.length)
        area = math.pi * geometry.diameter * geometry.length * (1 + tip)
        return (
            mb,
            analytic.pin_efficiency(mb, tip),
            area,
            lambda x: analytic.pin_excess(mb, x, tip),
            points[:, 2] / geometry.length,
        )
    inner, outer = geometry.inner_radius, geometry.radius
    mb, position = m * (outer - inner), (np.hypot(points[:, 0], points[:, 1]) - inner) / (outer - inner)
    efficiency, area = analytic.annular_fin_efficiency(mb, outer / inner), 2 * math.pi * (outer**2 - inner**2)
    return mb, efficiency, area, lambda x: analytic.annular_fin_excess(mb, outer / inner, x), position.clip(0, 1)
