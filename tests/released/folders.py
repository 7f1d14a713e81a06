"""Write a small result folder of every kind, with whichever heatfield is imported, and pack each as NAME.tar.xz.

To pin a release, run this with that release on the path: python tests/released/folders.py tests/released/COMMIT
"""

import sys
import tarfile
import tempfile
from pathlib import Path

import heatfield as hf

COARSE = {"mesh.size": "40 mm", "mesh.order": 1}
FEW_NODES = {"mesh.size": "200 mm", "coils.thickness": "14 mm", "coils.leg_width": "12 mm"}  # it saves 61 frames
ASSEMBLY = {
    "format": 1,
    "kind": "conduction",
    "parts": {
        "plate": {"box": [[0, 0, 0], ["40 mm", "40 mm", "4 mm"]]},
        "chip": {"box": [["15 mm", "15 mm", "4 mm"], ["25 mm", "25 mm", "6 mm"]]},
    },
    "contacts": {"paste": {"between": ["chip", "plate"], "resistance": 2e-4}},
    "regions": {"plate": {"material": "aluminium"}, "chip": {"material": "silicon", "power": 1}},
    "boundaries": {"air": {"where": "*", "convection": {"h": 20, "ambient": 25}}},
    "mesh": {"size": "10 mm"},
}


def results():
    yield "generator", hf.load("generator-600w", COARSE | {"time.output": 1470}).run()
    yield (
        "generator-reduced",
        hf.load("generator-600w", COARSE | FEW_NODES | {"model": "reduced", "time.output": 24}).run(),
    )
    yield "generator-network", hf.load("generator-5kw", {"model": "network", "time.output": 720}).run()
    yield "conduction", hf.load("pin-fin", {"mesh.size": "20 mm", "mesh.order": 1}).run(check_mesh=True)
    for name, case in {"network": "enclosure", "transport": "volumes-plate", "exchanger": "exchanger-w1"}.items():
        yield name, hf.load(case).run()
    yield "collector", (collector := hf.load("collector")).run()
    yield "sweep", hf.sweep(collector, {"tubes.count": [4, 8, 12], "weather.wind": [1, 5]})
    yield "uncertainty", hf.uncertainty(collector, {"weather.ambient": "normal(15, 5)"}, samples=32, below=[0.62])
    yield "limit", hf.find_limit(collector, "fluid.mass_flow", "outlet", 50)
    measured = hf.Measurement(collector, "efficiency", 0.6, deviation=0.005)
    yield "calibration", hf.calibrate({"plate.emissivity": hf.Parameter((0.02, 0.9))}, [measured])
    yield "flow", hf.load("heated-cavity", {"grid.cells": [16, 16]}).run()
    yield "rating", hf.rate(hf.load("openafpm-2.4m", COARSE))
    yield "generator-limit", hf.find_limit(hf.load("generator-600w", {"model": "network", "coils.insulation": "A"}))
    yield "turbine", hf.load("openafpm-2.4m", COARSE | {"time": {"end": 600, "output": 600}}).run()
    yield "assembly", hf.Case(ASSEMBLY).run()


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    for name, result in results():
        with tempfile.TemporaryDirectory() as scratch, tarfile.open(Path(sys.argv[1], f"{name}.tar.xz"), "w:xz") as tar:
            tar.add(result.save(Path(scratch, name), pictures=False), name, filter=anonymous)
