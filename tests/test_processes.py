"""Runs beside other runs, threads, forks and libraries. What concerns a whole process is tried in a fresh one."""

import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import heatfield
from heatfield import InputError
from heatfield.errors import collected_warnings, warn

BAR = """# A comment that only the user's file has.
format = 1
kind = "conduction"
geometry = { shape = "box", size = [0.2, 0.1], cells = [4, 1] }
regions.body = { material = "steel" }
boundaries.west = { temperature = 70 }
"""
TRANSIENT = "time = { end = 4000, output = 1000 }\n"


def python(program, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def is_running(process):
    status = Path(f"/proc/{process}/stat")
    return status.exists() and status.read_text().rpartition(")")[2].split()[0] != "Z"


@pytest.mark.long
def test_a_folder_is_locked_until_its_run_is_killed(tmp_path, command):
    (tmp_path / "bar.toml").write_text(BAR + TRANSIENT)
    # The fork outlives the run, as a pool's worker may.
    program = """
import os, sys, heatfield
def wait(share):
    if os.fork():
        print("running", flush=True)
    sys.stdin.read()
    os._exit(0)
heatfield.load("bar.toml").run(folder="out", progress=wait)
"""
    run = ("run", "bar.toml", "-o", "out", "--no-pictures")
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"running\n"
        for second in (run, ("sweep", *run[1:], "--vary", "time.end=10,20")):
            code, printed = command(*second)
            assert (code, "in use by another run" in printed) == (2, True)
        with pytest.raises(InputError, match="in use"):
            heatfield.load("bar.toml").run().save("out")
        first.kill()
        first.wait()
        assert command(*run)[0] == 0
    assert not list(tmp_path.glob("out/*lock"))


def test_a_folder_is_locked_within_one_process_too(tmp_path):
    (tmp_path / "bar.toml").write_text(BAR + TRANSIENT)
    case, out, refusals = heatfield.load(tmp_path / "bar.toml"), tmp_path / "out", []

    def intrude(share):
        with ThreadPoolExecutor(1) as pool:
            refusals.append(pool.submit(case.run, folder=out).exception())
        with pytest.raises(InputError, match="in use"):
            heatfield.sweep(case, {"time.end": [10, 20]}, folder=out)

    case.run(folder=out, progress=intrude)
    assert refusals and all("in use" in str(refusal) for refusal in refusals)


@pytest.mark.long
@pytest.mark.parametrize("ending", ["", TRANSIENT])
@pytest.mark.parametrize("finished", [True, False])
def test_a_run_into_its_own_folder_keeps_its_input(tmp_path, command, ending, finished):
    (tmp_path / "bar.toml").write_text(BAR + ending)
    own, options = tmp_path / "d/case.toml", ("-o", "d", "--no-pictures")
    for case in ("bar.toml", own, "bar.toml"):
        assert command("run", case, *options)[0] == 0
    assert command("run", own, *options)[0] == 0
    assert command("run", "bar.toml", *options, "--set", "boundaries.west.temperature=1")[0] == 0
    if not finished:
        (tmp_path / "d/summary.json").unlink()
    own.write_text(edited := (BAR + ending).replace("70", "90"))
    code, printed = command("run", own, *options, "--set", "boundaries.west.temperature=5")
    assert (code, "is an input of this run" in printed) == (2, True)
    with pytest.raises(InputError, match="is an input"):
        heatfield.load(own).with_values({"boundaries.west.temperature": 5}).run(folder="d").save("d")
    for _ in range(2):
        assert command("run", own, *options)[0] == 0
    assert heatfield.open_result("d").boundaries["west"]["mean"] == pytest.approx(90)
    assert command("run", "bar.toml", *options)[0] == 2
    assert own.read_text() == edited


@pytest.mark.long
def test_a_fitted_case_outlasts_its_run_into_the_calibration_folder(tmp_path, command):
    fit = ("--fit", "materials.alloy.conductivity=10:1000", "--measured", "middle=52.8", "--deviation", 0.2)
    assert command("calibrate", "fin-rectangular", *fit, "--set", "mesh.size=0.01", "-o", "d", "--no-pictures")[0] == 0
    text = (tmp_path / "d/fitted.toml").read_text()
    assert command("run", "d/fitted.toml", "-o", "d", "--no-pictures")[0] == 0
    assert (tmp_path / "d/fitted.toml").read_text() == text


@pytest.mark.long
def test_every_file_is_synced_before_it_is_renamed(tmp_path, monkeypatch):
    synced, renamed, replace = set(), {}, os.replace

    def checked(source, target):
        renamed[Path(target).name] = os.stat(source).st_ino in synced
        replace(source, target)

    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", checked)
    heatfield.load("enclosure").run().save(tmp_path)
    assert renamed["summary.json"] and renamed["history.png"] and all(renamed.values())


def test_each_thread_collects_its_own_warnings():
    together = threading.Barrier(3)

    def collect(name):
        with collected_warnings() as messages:
            together.wait()
            warn(name)
            together.wait()
        return messages

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(collect, "abc")) == [["a"], ["b"], ["c"]]


@pytest.mark.long
@pytest.mark.parametrize(("layer", "pools"), [("default", "Thread Process"), ("workqueue", "Thread")])
def test_studies_run_on_the_standard_pools_after_a_solve(layer, pools):
    program = """
import concurrent.futures, math, sys, heatfield
case = heatfield.load("rod", {"mesh.order": 2})
volume = case.run().regions["body"]["volume"] / case.number("geometry.diameter") ** 2
for name in sys.argv[1:]:
    diameters = [0.02 + 0.001 * i + 0.0001 * len(name) for i in range(6)]
    with getattr(concurrent.futures, name + "PoolExecutor")(3 if name == "Thread" else 2) as pool:
        found = heatfield.sweep(case, {"geometry.diameter": diameters}, ["regions.body.volume"], executor=pool)
    for diameter, got in zip(diameters, found.samples["regions.body.volume"], strict=True):
        assert math.isclose(got, volume * diameter**2, rel_tol=1e-6)
"""
    python(program, *pools.split(), env=os.environ | {"NUMBA_THREADING_LAYER": layer})


@pytest.mark.long
def test_the_callers_gmsh_model_is_left_alone():
    python("""
import gmsh, heatfield
alone = heatfield.disc_mesh(0.1, 0.01).cell_count
gmsh.initialize()
gmsh.model.add("mine")
gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
gmsh.model.occ.synchronize()
gmsh.option.setNumber("Mesh.MeshSizeFactor", 0.3)
before = gmsh.model.list(), gmsh.model.getEntities(), gmsh.option.getNumber("Mesh.MeshSizeMax")
assert heatfield.disc_mesh(0.1, 0.01).cell_count == alone
heatfield.load("generator-600w", {"mesh.size": 0.03, "mesh.order": 1, "time": None}).run()
assert gmsh.isInitialized() and gmsh.option.getNumber("Mesh.MeshSizeFactor") == 0.3
assert before == (gmsh.model.list(), gmsh.model.getEntities(), gmsh.option.getNumber("Mesh.MeshSizeMax"))
""")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_child_ends_when_its_parent_is_killed(tmp_path):
    program = """
import os, pathlib, time
from heatfield.runtime.isolation import isolated
def linger():
    pathlib.Path("part").write_text(str(os.getpid()))
    os.rename("part", "child")
    time.sleep(60)
isolated(linger)
"""
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as parent:
        while not (tmp_path / "child").exists():
            assert parent.poll() is None
            time.sleep(0.01)
        child = int((tmp_path / "child").read_text())
        assert is_running(child)
        parent.kill()
    for _ in range(2000):
        if not is_running(child):
            return
        time.sleep(0.01)
    pytest.fail("the child lives on")


@pytest.mark.long
def test_an_install_with_no_place_for_caches_runs(tmp_path):
    # A file in the place of each folder stops root too, which permissions would not.
    package = shutil.copytree(
        Path(heatfield.__file__).parent, tmp_path / "heatfield", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG", "NUMBA", "MPL"))}
    environment = kept | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    program = "import numba, heatfield; heatfield.load('enclosure', {'time.end': '9 min'}).run().save('out')"
    assert not python(program, cwd=tmp_path, env=environment).stderr
    assert (tmp_path / "out/history.png").exists()


@pytest.mark.long
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="the system has no affinity")
def test_a_process_confined_to_one_core_starts_no_workers():
    python("""
import os
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
from heatfield.studies import runner
runner.WORTH_A_POOL = -1
with runner.Runner() as pool:
    assert set(pool.map(lambda _: os.getpid(), [0] * 4)) == {os.getpid()}
""")


@pytest.mark.long
def test_a_child_that_has_ended_does_not_take_its_parent_along_after_meshing():
    program = """
import os, heatfield
heatfield.load("pin-fin").run()
reading, writing = os.pipe()
os.close(reading)
try:
    os.write(writing, b"lost")
except BrokenPipeError:
    print("survived")
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "survived\n"
