import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import heatfield
from heatfield import InputError

FORMAT_1 = Path(__file__).parents[1] / "format-1"


def test_the_case_of_format_1_always_runs():
    """A wall at 80 °C, with k/L = 100 in series with h = 25 to 20 °C, run until it is steady."""
    assert heatfield.load(FORMAT_1 / "case.toml").run().probes["face"] == pytest.approx(68, abs=0.01)


def test_the_result_of_format_1_always_opens():
    result = heatfield.open_result(FORMAT_1 / "result")
    assert result.summary | {"version": "0.1.0"} == json.loads((FORMAT_1 / "result/summary.json").read_text())
    assert result.history["time"].tolist() == result.fields.times.tolist() == [0, 10_000, 20_000]
    assert result.series("face")[-1] == pytest.approx(result.probes["face"])
    assert result.fields.mesh()["heat_flux"][:, 0] == pytest.approx(1200, rel=1e-3)
    distances, temperatures = result.fields.line([0, 0.01], [0.03, 0.01], 4)
    assert distances == pytest.approx([0, 0.01, 0.02, 0.03])
    assert temperatures == pytest.approx([80, 74, 68, np.nan], abs=0.01, nan_ok=True)
    assert heatfield.Case(result.case).kind == "conduction"


@pytest.mark.parametrize("name", ["summary.json", "fields.pvd", "history.csv", "fields/000002.vtu"])
def test_a_damaged_folder_is_named(tmp_path, name):
    folder = shutil.copytree(FORMAT_1 / "result", tmp_path / "result")
    (folder / name).write_bytes((folder / name).read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        heatfield.open_result(folder).fields.values()


@pytest.mark.long
def test_a_sector_is_sampled_anywhere_in_the_machine(heat_run):
    here, opposite = heat_run.fields.sample(
        [
            [0.127, 0.025, 0.003],
            [0.127 * np.cos(2.0944) + 0.025 * np.sin(2.0944), 0.127 * np.sin(2.0944) - 0.025 * np.cos(2.0944), -0.003],
        ]
    )
    assert here == pytest.approx(opposite, abs=0.01)
    assert heat_run.regions["winding"]["min"] < here < heat_run.regions["winding"]["max"]


@pytest.mark.long
def test_names_stay_text(tmp_path):
    names = ["=SUM(A1)", "<script>alert(1)</script>", 'a,"b";$\\x$ Ω']
    values = {"probes": dict.fromkeys(names, [0.01, 0.01]), "regions": {"]]><b>&": {"where": "*", "material": "steel"}}}  # noqa: RUF024
    folder = heatfield.load(FORMAT_1 / "case.toml", values).run().save(tmp_path / "θερμό δωμάτιο")
    headers = next(csv.reader((folder / "history.csv").read_text(encoding="utf-8").splitlines()))
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert headers[1:4] == ["'=SUM(A1)", *names[1:]]
    assert "<b>" not in page and page.count("</script>") == 3  # the view's own
    assert list(heatfield.open_result(folder).history)[1:4] == names
    assert heatfield.open_result(folder).fields.scene.regions == ["]]><b>&"]


@pytest.mark.long
def test_an_animation_on_request(command):
    assert command("run", FORMAT_1 / "case.toml", "--animate", "--no-pictures", "-o", "out")[0] == 0
    with Image.open("out/warm-up.gif") as animation:
        assert animation.n_frames == 3


def test_the_viewer_without_a_display(command, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    code, printed = command("view", FORMAT_1 / "result")
    assert (code, "--picture" in printed) == (1, True)
    assert command("view", FORMAT_1 / "result", "--time", "9 h")[0] == 2
    assert command("view", ".")[0] == 2


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="Xvfb is not installed")
def test_the_viewer_follows_the_mouse(tmp_path):
    values = {"mesh.size": 0.02, "mesh.order": 1, "time.output": 735}
    heatfield.load("generator-600w", values).run().save(tmp_path, pictures=False)
    script = Path(__file__).with_name("clicking.py")
    done = subprocess.run(["xvfb-run", "-a", sys.executable, script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["opened"]["hottest"] > 40
    assert seen["slid to the start"]["hottest"] == pytest.approx(23)
    assert seen["hid the discs"]["regions"] == [1, 2]  # the winding lies inside the resin
    assert seen["clipped"]["width"] == pytest.approx(seen["opened"]["width"] / 2, rel=0.02)
    assert seen["unclipped"] == seen["hid the discs"]
    assert seen["played"]["hottest"] > 40 and seen["field"] == "Heat flux (W/m²)"
    value, *place = map(float, re.findall(r"-?[\d.]+(?:e-\d+)?", seen["probed"]))
    inside = np.array(place) * 0.9999e-3
    assert value == pytest.approx(heatfield.open_result(tmp_path).fields.sample(inside)[0], abs=0.01)


@pytest.mark.long
def test_a_picture_takes_its_camera_its_clipping_and_its_regions(command):
    heatfield.load("rod").run().save("rod", pictures=False)

    def painted(*options):
        name = f"{len(list(Path().iterdir()))}.png"
        assert command("view", "rod", "--picture", name, *options)[0] == 0
        pixels = np.array(Image.open(name).convert("RGB"), int)[:, :930]  # left of the colour bar
        rows, columns = np.nonzero(np.ptp(pixels, axis=2) > 50)
        return (np.ptp(rows) / np.ptp(columns), min(rows.min(), columns.min())) if len(rows) else None

    slenderness, margin = painted("--camera", "+x")
    assert slenderness == pytest.approx(5, rel=0.03) and margin > 50
    assert painted("--camera", "+x", "--clip", "z>200 mm", "--edges")[0] == pytest.approx(2, rel=0.03)
    assert painted("--hide", "body") is None
    for options, words in {
        ("--clip", "z>9"): "misses it",
        ("--hide", "lid"): "no region",
        ("--camera", "up"): "+x",
    }.items():
        code, printed = command("view", "rod", "--picture", "no.png", *options)
        assert code == 2 and words in printed
