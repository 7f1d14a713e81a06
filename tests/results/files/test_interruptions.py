import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import pyvista

import heatfield
from heatfield import HeatfieldWarning, InputError

PLATE = """format = 1
kind = "conduction"
geometry = { shape = "box", size = [0.1, 0.05], cells = [8, 4] }
regions.body = { where = "*", material = "steel" }
boundaries.west = { temperature = "60 + 40*sin(t/50)" }
boundaries.east = { convection = { h = 200, node = "air" } }
nodes = { air = { capacity = 5000 }, room = { temperature = 20 } }
links.vent = { between = ["air", "room"], conductance = 5 }
probes.middle = [0.05, 0.02]
time = { end = 600, output = 2 }
"""
RUN = [sys.executable, "-m", "heatfield", "run", "plate.toml", "-o", "out", "--no-pictures"]


def interrupt_halfway(case, folder):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        case.run(folder=folder, progress=interrupt)


def unfinished(folder):
    with pytest.warns(HeatfieldWarning, match="not finished"):
        return heatfield.open_result(folder)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("generator-600w", {"mesh.size": 0.02, "mesh.order": 1, "probes.sensor.coupling": 0.7, "time.output": 245}),
        (
            "rod",
            {
                "mesh.order": 1,
                "materials": None,
                "regions": {"body": {"material": "steel"}},
                "time": {"end": 6000, "output": 1000},
            },
        ),
        ("rotating-pulse", {"grid.cells": [20, 20], "profile": None}),
    ],
)
@pytest.mark.filterwarnings("ignore:regions.resin reads")  # the coarse mesh undershoots
def test_a_resumed_run_reaches_the_uninterrupted_answer(tmp_path, name, values):
    case = heatfield.load(name, values)
    whole = case.run()
    interrupt_halfway(case, tmp_path)
    part, shares = unfinished(tmp_path), []
    resumed = case.run(folder=tmp_path, resume=True, progress=shares.append)
    opened = heatfield.open_result(resumed.save(tmp_path, pictures=False))
    assert 1 < len(part.fields.times) < len(whole.fields.times)
    assert min(shares) > part.fields.times[-1] / whole.fields.times[-1]
    for probe in whole.probes:
        assert part.series(probe) == pytest.approx(whole.series(probe)[: len(part.fields.times)])
    for index in range(len(whole.fields.times)):
        assert opened.fields.values(index) == pytest.approx(whole.fields.values(index), abs=0.01)
    assert opened.history.keys() == whole.history.keys()
    assert opened.energy_error < 1e-4


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    path = tmp_path_factory.mktemp("plate") / "plate.toml"
    path.write_text(PLATE)
    return heatfield.load(path).run()


@pytest.mark.long
@pytest.mark.parametrize("fault", ["ctrl-c", "kill", "full disk"])
def test_real_faults(tmp_path, command, plate, fault):
    (tmp_path / "plate.toml").write_text(PLATE)

    def prepare():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if fault == "full disk":  # the journal is the first file to outgrow this
            resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    child = subprocess.Popen(RUN, preexec_fn=prepare, stderr=subprocess.PIPE, text=True)
    while child.poll() is None and not (tmp_path / "out/fields/000020.vtu").exists():
        time.sleep(0.005)
    if fault != "full disk":
        child.send_signal(signal.SIGINT if fault == "ctrl-c" else signal.SIGKILL)
    printed = child.communicate()[1]
    if fault != "kill":
        assert (child.returncode, "--resume" in printed, "Traceback" in printed) == (1, True, False), printed
    steps = pyvista.get_reader(tmp_path / "out/fields.pvd").time_values
    assert unfinished(tmp_path / "out").fields.values() == pytest.approx(plate.fields.values(len(steps) - 1))
    assert command(*RUN[3:], "--resume")[0] == 0
    assert heatfield.open_result("out").series("middle") == pytest.approx(plate.series("middle"), abs=0.01)


@pytest.mark.long
def test_a_finished_result_outlasts_an_interrupted_rerun(tmp_path):
    (tmp_path / "plate.toml").write_text(PLATE)
    case, out = heatfield.load(tmp_path / "plate.toml", {"time.output": 60}), tmp_path / "out"
    first = case.run(folder=out)
    first.save(out, pictures=False)
    hotter = case.with_values({"boundaries.west.temperature": 200})
    interrupt_halfway(hotter, out)
    assert np.array_equal(heatfield.open_result(out).fields.values(3), first.fields.values(3))
    with pytest.raises(InputError, match="another case"):
        case.run(folder=out, resume=True)
    hotter.run(folder=out, resume=True).save(out, pictures=False)
    assert heatfield.open_result(out).fields.values(3).max() == 200
    assert not (out / "unfinished").exists()
    assert heatfield.open_result(first.save(tmp_path / "copy", pictures=False)).fields.values(3).max() < 101
