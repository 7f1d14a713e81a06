"""Random OpenAFPM designs, and plausible turbines made of them."""

import json
import math
import tomllib
from pathlib import Path

import numpy as np

from heatfield import Case
from heatfield.generator.assembly import build_alternator
from heatfield.generator.openafpm import case_from_openafpm

DESIGN = Path(__file__).parents[2] / "examples" / "openafpm-2.4m.json"


def converted(folder, **changes):
    design = json.loads(DESIGN.read_text())
    design["magnafpm"] |= changes
    design["user"] = {
        "RotorDiskCentralHoleDiameter": design["magnafpm"]["RotorDiskInnerRadius"] / 2,
        "RotorResinMargin": 5,
    }
    (folder / "design.json").write_text(json.dumps(design))
    return case_from_openafpm(folder / "design.json")


def random_design(seed):
    random = np.random.default_rng(seed)
    per_phase = int(random.integers(2, 11))
    kind = seed % 3 + 1
    length = random.uniform(25, 75)
    width = random.uniform(12, 50)
    radius = width * random.uniform(1.02, 2.2) / 2 / math.tan(math.pi / (4 * per_phase))
    inner = width * (1, random.uniform(0.5, 0.9), random.uniform(0, 0.2))[kind - 1]
    half_pitch = math.pi / (3 * per_phase)
    room = min(
        r * math.sin(half_pitch) - w / 2 * math.cos(half_pitch) for r, w in ((radius, inner), (radius + length, width))
    )
    leg = min(room * random.uniform(0.9, 1.08), 0.6 * radius)
    thickness = random.uniform(8, 18)
    return {
        "RotorDiskRadius": math.hypot(radius + length, width / 2) + random.uniform(-0.5, 3),
        "RotorDiskInnerRadius": radius,
        "MagnetLength": length,
        "MagnetWidth": width,
        "MagnetMaterial": ("NdFeB N42H", "Ferrite C8")[seed % 2],
        "NumberMagnet": 4 * per_phase,
        "StatorThickness": thickness,
        "CoilType": kind,
        "RotorTopology": ("Double", "Single", "Double", "Single and metal disk")[seed % 4],
        "CoilLegWidth": leg,
        "CoilHoleWidthAtOuterRadius": width,
        "CoilHoleWidthAtInnerRadius": inner,
        "NumberOfCoilsPerPhase": per_phase,
        "TurnsPerCoil": max(int(0.5 * leg * (thickness - 1) / 3.08), 1),
    }


def random_turbine(folder, seed):
    """Its blades load the wire with 3 to 8 A/mm² at 10 m/s, and its battery begins to charge near 3 m/s."""
    random = np.random.default_rng([seed, 1])
    case = Case(tomllib.loads(converted(folder, **random_design(seed))))
    per_radian = float(build_alternator(case.spec).emf(30 / math.pi, 20.0))
    current = random.uniform(3e6, 8e6) * case.spec.coils.copper_area
    radius = (3 * per_radian * 50 * current / (0.3 * 1.225 / 2 * math.pi * 1e3)) ** (1 / 3)
    volts = 1.35 * math.sqrt(3) * per_radian * 8.75 * 3 / radius * random.uniform(0.9, 1.2)
    grades = ["Ferrite C8", "Y30"] if seed % 2 else ["N35", "N42", "N52", "N42H"]
    values = {
        "turbine.diameter": 2 * radius,
        "turbine.furling": round(random.uniform(8, 11), 1),
        "load": {"battery": volts},
        "site": {"altitude": random.choice([0.0, random.uniform(0, 3000)]), "lowest_ambient": random.uniform(-30, 5)},
        "operation.ambient": random.uniform(15, 40),
        "stator.softening": random.choice([80, 107, 130]),
        "rotor.cast": bool(random.integers(2)),
        "rotor.resin_margin": None,
        "rotor.thickness": "14 mm",
        "magnets.grade": random.choice(grades),
        "coils.material": random.choice(["copper", "copper", "aluminium"]),
        "mesh": {"order": 1, "size": case.spec.coils.leg_width},
    }
    if random.integers(3) == 0:
        values["operation.sun"] = 900
    return case.with_values(values)
