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


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    for name, result in results():
        with tempfile.TemporaryDirectory() as scratch, tarfile.open(Path(sys.argv[1], f"{name}.tar.xz"), "w:xz") as tar:
            tar.add(result.save(Path(scratch, name), pictures=False), name, filter=anonymous)
