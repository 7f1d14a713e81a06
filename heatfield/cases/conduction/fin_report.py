"""A built-in fin's heat flow, efficiency and effectiveness, beside the closed form."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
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


@dataclass(frozen=True, kw_only=True)
class _ClosedForm:
    """The one-dimensional solution of a fin. A position is the distance from the base over the fin's height."""

    mb: float  # the fin parameter times the height
    efficiency: float
    area: float  # that is cooled, in m²
    profile: Callable[[Array], Array]  # θ/θ_base at given positions
    positions: Array  # of the mesh's nodes


def with_fin_report(result: Result, geometry: Any, problem: HeatProblem, solution: HeatSolution) -> Result:
    """Add the fin's figures if the closed forms describe it: a steady fin of one plain material, with one film."""
    is_pin = isinstance(geometry, Rod) and geometry.shape == "pin"
    is_annular = isinstance(geometry, Disc) and geometry.inner_radius > 0
    is_fin = isinstance(geometry, Fin) or is_pin or is_annular
    cooled = [(name, boundary) for name, boundary in problem.boundaries.items() if boundary.convection]
    if not is_fin or len(cooled) != 1 or len(solution.temperatures) > 1 or len(problem.regions) != 1:
        return result
    name, boundary = cooled[0]
    (region,) = problem.regions.values()
    mesh = solution.mesh
    field = solution.temperatures[0]
    film = boundary.convection
    conductivity = getattr(region.material, "conductivity", None)
    extras = (boundary.radiation, boundary.heat_flux, boundary.power, region.power, region.power_density)
    if not film or film.ambient is None or isinstance(conductivity, list) or any(extra is not None for extra in extras):
        return result
    ambient = as_function(film.ambient)
    k = as_function(conductivity or 0.0)
    if ambient.variables or k.variables or not np.isin(mesh.faces["sides"], solution.model.faces[name]).all():
        return result

    base = Domain.of_faces(mesh, mesh.faces["base"])
    wetted = solution.model.surfaces[name]
    base_excess = float(base.weights @ base.sample(field)) / base.measure - ambient()
    if isinstance(film.h, Correlation):
        h = 0.0 if film.h.name == "duct" else solution.films[name]["mean_h"]
    else:
        h = float(np.sum(wetted.weights * wetted.evaluate(as_function(film.h), t=0.0, T=wetted.sample(field))))
        h /= wetted.measure
    if abs(base_excess) < 1e-9 or h == 0:
        return result
    tip_cooled = "tip" in mesh.faces and bool(np.isin(mesh.faces["tip"], solution.model.faces[name]).all())
    fin = _closed_form(geometry, h / k(), tip_cooled, mesh.points)

    def figures(heat_flow: float, area: float) -> dict[str, float]:
        equivalent_area = heat_flow / (h * base_excess)  # that would lose as much, were it all as hot as the base
        return {
            "heat_flow": heat_flow,
            "efficiency": equivalent_area / area,
            "effectiveness": equivalent_area / base.measure,
        }

    solved = figures(-solution.boundaries[name]["heat_flow"], wetted.measure)
    exact = figures(float(fin.efficiency) * h * fin.area * base_excess, fin.area)
    if abs(wetted.measure / fin.area - 1) > 0.02:
        left_out = 1 - fin.area / wetted.measure
        warn(f"The closed form leaves out {left_out:.0%} of the cooled area: the fin's edges or taper.")
    rows = [(label, solved[key], exact[key], f"{solved[key] / exact[key] - 1:+.3%}") for key, label in _FIGURES.items()]
    table = Table(f"Fin, mb = {fin.mb:.3g}", ["", "Finite elements", "Closed form", "Difference"], rows)

    smooth = np.linspace(0, 1, 200)
    _, shown = np.unique(np.round(fin.positions * 40), return_index=True)  # a node in each fortieth of the height
    curves = [
        Curve("Closed form", smooth, ambient() + base_excess * fin.profile(smooth)),
        Curve("Finite elements", fin.positions[shown], field[shown], "points"),
    ]
    plot = Plot("profile", "Temperature along the fin", "Distance from the base / height", "Temperature (°C)", curves)

    has_cusp = getattr(geometry, "profile", "") == "concave"
    is_compared = fin.positions < (0.95 if has_cusp else np.inf)
    errors = np.abs((field - ambient()) / base_excess - fin.profile(fin.positions))
    profile_error = float(errors[is_compared].max())
    outputs = {**result.outputs, **solved, "mb": fin.mb, "closed_form": exact, "profile_error": profile_error}
    return replace(result, outputs=outputs, tables=[table, *result.tables], plots=[plot])


def _closed_form(geometry: Fin | Rod | Disc, h_over_k: float, tip_cooled: bool, points: Array) -> _ClosedForm:
    # A pin has the ratio of section to perimeter of a plate that is half its diameter thick.
    thickness = geometry.diameter / 2 if isinstance(geometry, Rod) else geometry.thickness
    biot = h_over_k * thickness / 2
    if biot > 0.1:
        warn(f"The fin is not thin (Biot number {biot:.2g}), so its closed form is rough.")
    m = math.sqrt(2 * h_over_k / thickness)
    if isinstance(geometry, Fin):
        mb = m * geometry.height
        return _ClosedForm(
            mb=mb,
            efficiency=analytic.fin_efficiency(geometry.profile, mb),
            area=2 * geometry.height * geometry.length,
            profile=lambda x: analytic.fin_excess(geometry.profile, mb, x),
            positions=points[:, 0] / geometry.height,
        )
    if isinstance(geometry, Rod):
        mb = m * geometry.length
        tip_ratio = geometry.diameter / (4 * geometry.length) if tip_cooled else 0.0  # of its area to the side's
        return _ClosedForm(
            mb=mb,
            efficiency=analytic.pin_efficiency(mb, tip_ratio),
            area=math.pi * geometry.diameter * geometry.length * (1 + tip_ratio),
            profile=lambda x: analytic.pin_excess(mb, x, tip_ratio),
            positions=points[:, 2] / geometry.length,
        )
    inner = geometry.inner_radius
    outer = geometry.radius
    mb = m * (outer - inner)
    radii = np.hypot(points[:, 0], points[:, 1])
    return _ClosedForm(
        mb=mb,
        efficiency=analytic.annular_fin_efficiency(mb, outer / inner),
        area=2 * math.pi * (outer**2 - inner**2),
        profile=lambda x: analytic.annular_fin_excess(mb, outer / inner, x),
        positions=((radii - inner) / (outer - inner)).clip(0, 1),
    )
