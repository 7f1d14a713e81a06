import json

import numpy as np
import pytest
import pyvista
from matplotlib.image import imread

import heatfield


@pytest.fixture(scope="module")
def short_run():
    return heatfield.load("generator-600w", {"time": {"end": 120, "output": 60}, "mesh.size": 0.02}).run()


@pytest.mark.long
def test_the_folder_holds_what_the_result_says(short_run, tmp_path):
    short_run.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    reader = pyvista.get_reader(tmp_path / "fields.pvd")
    assert reader.time_values == [0, 60, 120]
    reader.set_active_time_value(120)
    assert reader.read()[0]["temperature"].max() == summary["regions"]["winding"]["max"]
    history = np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True)
    assert history["sensor"][-1] == pytest.approx(summary["probes"]["sensor"])
    assert heatfield.load(tmp_path / "case.toml").data == short_run.case
    for name in ("exploded", "coil-plane", "axial-section", "heat-flux", "history"):
        colours = imread(tmp_path / f"{name}.png")[..., :3]
        assert (np.ptp(colours, axis=2) > 0.3).mean() > 0.005, name
    assert (tmp_path / "report.html").read_text().count("<img alt=") == 5


def test_the_rebuilt_machine_is_whole(short_run):
    whole = short_run.fields.mesh(whole=True)
    assert whole.volume == pytest.approx(sum(region["volume"] for region in short_run.regions.values()), rel=0.002)
    assert whole.connectivity()["RegionId"].max() == 2


@pytest.mark.long
def test_numbers_survive_a_renderer_that_cannot_start(short_run, tmp_path, monkeypatch):
    import pyvista  # noqa: F401 (only the child is to meet the broken one)

    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "pyvista.py").write_text("import os; os.abort()")
    monkeypatch.syspath_prepend(tmp_path / "broken")
    with pytest.warns(heatfield.HeatfieldWarning, match="could not be drawn"):
        short_run.save(tmp_path)
    assert "could not be drawn" in json.loads((tmp_path / "summary.json").read_text())["warnings"][0]
    assert (tmp_path / "history.png").exists()


def test_saving_again_replaces_only_our_own_files(short_run, heat_run, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    heat_run.save(tmp_path, pictures=False)
    short_run.save(tmp_path, pictures=False)
    assert len(list(tmp_path.glob("fields/*.vtu"))) == 3
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_file_of_the_user_with_one_of_our_names_is_kept(short_run, tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    with pytest.raises(heatfield.InputError, match="did not write"):
        short_run.save(tmp_path, pictures=False)
    assert (tmp_path / "case.toml").read_text() == "mine"
