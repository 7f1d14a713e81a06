"""What a run reports of its errors: of a mesh check, or of refining to an accuracy."""

from dataclasses import replace
from typing import Any

from heatfield.cases.reporting.mesh_check import NOT_CONVERGED, warn_if_unsettled
from heatfield.fem.adaptivity.adaptation import Assessment
from heatfield.fem.adaptivity.quantities import QuantityOfInterest
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.result import Result

SINGULAR = "singular"


def with_assessment(result: Result, assessment: Assessment | None) -> Result:
    if assessment is None:
        return result
    check = {quantity.key: _entry(quantity, assessment) for quantity in assessment.quantities if not quantity.is_peak}
    for name, value in result.probes.items():  # an instrument may read other than the field
        entry = check[f"probes.{name}"]
        entry |= {"value": value, "finer": entry["finer"] + value - entry["value"]}
    for label, peak in result.peaks.items():
        candidates = [f for f in assessment.quantities if f.is_peak and label in (f.name, f"{f.kind}.{f.name}")]
        entry = check[f"peaks.{label}"] = _entry(max(candidates, key=lambda quantity: quantity.values[0]), assessment)
        entry |= {"value": peak, "finer": entry["finer"] + peak - entry["value"]}
    warn_if_unsettled(check)
    outputs = {**result.outputs, "mesh_check": check}
    plots = list(result.plots)
    rows = [(key, c["value"], c["finer"], c.get("verdict", c["error"]), c.get("worst")) for key, c in check.items()]
    width = 4 if rows[0][-1] is None else 5
    headers = ["", "This mesh", "Cubic elements", "Estimated error", "At worst in the run"][:width]
    title = f"Mesh check, against {assessment.reference_unknowns} unknowns"
    accuracy = assessment.accuracy
    if accuracy:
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
        if assessment.singular:
            title += ", but for the singular figures"
        curves = [
            Curve("Estimated", unknowns, errors, "marked"),
            Curve("Asked for", [unknowns[0], unknowns[-1]], [accuracy] * 2, "dashed"),
        ]
        if len(errors) > 1:
            caption = "The largest error, as the mesh is refined"
            plots.append(Plot("convergence", caption, "Unknowns", "Error (K)", curves, log_x=True, log_y=True))
        if result.fields:
            scene = replace(result.fields.scene, shows_mesh=True)
            result = replace(result, fields=replace(result.fields, scene=scene))
    seconds = {**result.seconds, "mesh_check": assessment.seconds}
    return replace(
        result,
        outputs=outputs,
        tables=[*result.tables, Table(title, headers, [row[:width] for row in rows])],
        plots=plots,
        seconds=seconds,
    )


def _entry(quantity: QuantityOfInterest, assessment: Assessment) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "value": float(quantity.values[-1]),
        "finer": float(quantity.finer[-1]),
        "error": float(quantity.errors[-1]),
    }
    if assessment.accuracy and any(each.is_peak for each in assessment.quantities):
        entry["worst"] = float(quantity.errors.max())
    if quantity.key in assessment.singular:
        entry["verdict"] = SINGULAR
    elif assessment.is_blind or (quantity.is_far[-1] and quantity.kelvins[-1] > (assessment.accuracy or -1)):
        entry["verdict"] = NOT_CONVERGED
    return entry
