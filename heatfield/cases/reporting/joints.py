"""The table of joints."""

from collections.abc import Mapping, Sequence
from typing import Any

from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import Table, without_noise


def joints_table(joints: Sequence[Mapping[str, Any]], energy: EnergyBalance, join: float | None) -> Table:
    flows = {str(number): joint["heat_flow"] for number, joint in enumerate(joints)}
    shown = without_noise(flows, [energy.generated, energy.entered]).values()
    rows = [
        (f"{joint['first']} to {joint['second']}", describe_joint(joint), flow, joint["area"])
        for joint, flow in zip(joints, shown, strict=True)
    ]
    return Table(joints_title(join), ["", "Kind", "Heat flow, W", "Area, m²"], rows)


def joints_title(join: float | None) -> str:
    return f"Joints; bodies within {1000 * join:.2g} mm are bonded" if join else "Joints"


def describe_joint(joint: Mapping[str, Any]) -> str:
    name = f" ({joint['contact']})" if joint["contact"] else ""
    gap = f"{1000 * joint['gap']:.3g} mm"
    if joint["kind"] == "none" and not joint["contact"]:
        place = ", ".join(f"{1000 * coordinate:.4g}" for coordinate in joint["place"])
        distance = f"{gap} apart" if joint["gap"] else "they touch"
        return f"none: {distance} at ({place}) mm"
    return joint["kind"] + name + (f", across {gap}" if joint["gap"] else "")
