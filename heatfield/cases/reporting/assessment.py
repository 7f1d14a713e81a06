"""What a run reports of its errors: of a mesh check, or of refining to an accuracy."""

from dataclasses import replace
from typing import Any

from heatfield.cases.reporting.mesh_check import NOT_CONVERGED, warn_if_unsettled
from heatfield.fem.adaptivity.adaptation import Assessment
from heatfield.fem.adaptivity.quantities import Figure
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.result import Result

SINGULAR = "singular"


def with_assessment(result: Result, assessment: Assessment | None) -> Result:
    if assessment is None:
        return result
    check = {figure.key: _entry(figure, assessment) for figure in assessment.figures if not figure.is_peak}
    for name, value in result.probes.items():  # an instrument may read other than the field
        entry = check[f"probes.{name}"]
        entry |= {"value": value, "finer": entry["finer"] + value - entry["value"]}
    for label, peak in result.peaks.items():
        own = [f for f in assessment.figures if f.is_peak and label in (f.name, f"{f.kind}.{f.name}")]
        entry = check[f"peaks.{label}"] = _entry(max(own, key=lambda figure: figure.values[0]), assessment)
        entry |= {"value": peak, "finer": entry["finer"] + peak - entry["value"]}
    warn_if_unsettled(check)
    outputs, plots = {**result.outputs, "mesh_check": check}, list(result.plots)
    rows = [(key, c["value"], c["finer"], c.get("verdict", c["error"]), c.get("worst")) for key, c in check.items()]
    width = 4 + (rows[0][-1] is not None)
    headers = ["", "This mesh", "Cubic elements", "Estimated error", "At worst in the run"][:width]
    title = f"Mesh check, against {assessment.witness_unknowns} unknowns"
    if accuracy := assessment.accuracy:
        unknowns, errors = zip(*assessment.rounds, strict=True)
        outputs["mesh_accuracy"] = {
            "requested": accuracy,
            "reached": None if assessment.is_blind else errors[-1],
            "singular": list(assessment.singular),
            "unknowns": list(unknowns),
            "errors": list(errors),
            "shape_error": assessment.shape_error,
        }
        reached = "unknown" if assessment.is_blind else f"{errors[-1]:.2g} K"
        title = f"Accuracy: {reached}, where {accuracy:g} K was asked for, on mesh {len(errors)}"
        title += ", but for the singular figures" * bool(assessment.singular)
        curves = [
            Curve("Estimated", unknowns, errors, "marked"),
            Curve("Asked for", [unknowns[0], unknowns[-1]], [accuracy] * 2, "dashed"),
        ]
        if len(errors) > 1:
            plots.append(
                Plot(
                    "convergence",
                    "The largest error, as the mesh is refined",
                    "Unknowns",
                    "Error (K)",
                    curves,
                    log_x=True,
                    log_y=True,
                )
            )
        if result.fields:
            result = replace(result, fields=replace(result.fields, scene=replace(result.fields.scene, shows_mesh=True)))
    seconds = {**result.seconds, "mesh_check": assessment.seconds}
    return replace(
        result,
        outputs=outputs,
        tables=[*result.tables, Table(title, headers, [row[:width] for row in rows])],
        plots=plots,
        seconds=seconds,
    )


def _entry(figure: Figure, assessment: Assessment) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "value": float(figure.values[-1]),
        "finer": float(figure.finer[-1]),
        "error": float(figure.errors[-1]),
    }
    if assessment.accuracy and any(each.is_peak for each in assessment.figures):
        entry["worst"] = float(figure.errors.max())
    if figure.key in assessment.singular:
        entry["verdict"] = SINGULAR
    elif assessment.is_blind or (figure.is_far[-1] and figure.kelvins[-1] > (assessment.accuracy or -1)):
        entry["verdict"] = NOT_CONVERGED
    return entry
