"""Estimate a result's discretisation error from a second run with elements of half the size."""

from dataclasses import replace

from heatfield.results.display import Table
from heatfield.results.result import Result

# If halving the elements at least halves the error, the error is at most twice the change.
SAFETY = 2.0


def with_mesh_errors(result: Result, finer: Result) -> Result:
    pairs = {f"probes.{name}": (value, finer.probes[name]) for name, value in result.probes.items()}
    pairs |= {f"regions.{name}.max": (r["max"], finer.regions[name]["max"]) for name, r in result.regions.items()}
    for name, figures in result.boundaries.items():
        pairs[f"boundaries.{name}.heat_flow"] = figures["heat_flow"], finer.boundaries[name]["heat_flow"]
    for name, figures in result.outputs.get("contacts", {}).items():
        pairs[f"contacts.{name}.heat_flow"] = figures["heat_flow"], finer.outputs["contacts"][name]["heat_flow"]
    check = {
        key: {"value": own, "finer": fine, "error": SAFETY * abs(fine - own)} for key, (own, fine) in pairs.items()
    }
    rows = [(key, c["value"], c["finer"], c["error"]) for key, c in check.items()]
    table = Table(
        f"Mesh check, against {finer.unknowns} unknowns", ["", "This mesh", "Finer mesh", "Estimated error"], rows
    )
    return replace(
        result,
        outputs={**result.outputs, "mesh_check": check},
        tables=[*result.tables, table],
        seconds={**result.seconds, "mesh_check": sum(finer.seconds.values())},
    )
