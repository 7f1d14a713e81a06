"""Programs, case files and result folders of a released main keep working. The files beside this never change."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import heatfield
from heatfield.results.display import flattened
from tests.released import folders, surface

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(HERE.glob("*.json"))}
FOLDERS = sorted(f"{path.parent.name}/{path.name.removesuffix('.tar.xz')}" for path in HERE.glob("*/*.tar.xz"))
every_release = pytest.mark.parametrize("release", RELEASES)


@every_release
def test_python_names_keep_their_parameters(release):
    now = surface.python_names()
    for name, released in RELEASES[release]["python"].items():
        # A parameter that was required may gain a default.
        now[name] = [each.partition("=")[0] if each.partition("=")[0] in released else each for each in now[name]]
        by_position = [each for each in released if each[0] != "*"]
        assert now[name][: len(by_position)] == by_position, name
        assert {each.lstrip("*") for each in released} <= {each.lstrip("*") for each in now[name]}, name
        assert all("=" in each for each in now[name] if each not in released), f"{name} has a new required parameter"


@every_release
def test_commands_keep_their_arguments_and_options(release):
    now = surface.commands()
    for name, released in RELEASES[release]["commands"].items():
        arguments = [each for each in released if each[0] == "<"]
        assert [each for each in now[name] if each[0] == "<"][: len(arguments)] == arguments, name
        assert set(released) <= set(now[name]), name


@every_release
def test_case_keys_keep_their_units_and_choices_and_none_becomes_required(release):
    now = surface.case_keys()
    for kind, released in RELEASES[release]["case_keys"].items():
        assert {key for key in released if key[-1] != "!"} - set(now[kind]) == set(), kind
        required = {key for key in now[kind] if key[-1] == "!"} - set(released)
        assert {key for key in required if "." not in key or key.rpartition(".")[0] in released} == set(), kind


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    place = tmp_path_factory.mktemp("released")
    for name in FOLDERS:
        shutil.unpack_archive(HERE / f"{name}.tar.xz", (place / name).parent, filter="data")
    return place


@pytest.mark.parametrize("name", FOLDERS)
def test_a_released_folder_opens_whole(unpacked, name, tmp_path):
    folder = unpacked / name
    result, summary = heatfield.open_result(folder), json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert result.summary | {"version": summary["version"]} == summary
    assert bool(result.history) == (folder / "history.csv").exists()
    assert bool(result.samples) == (folder / "samples.csv").exists()
    assert (result.fields is not None) == (folder / "fields.pvd").exists()
    if result.kind == "flow":  # its frames hold the cells' values, on an even grid, and its maximum is on a wall
        assert result.fields.values(0).mean() == pytest.approx(result.history["fluid.mean"][0], abs=1e-3)
    elif result.fields:
        hottest = np.max([column for key, column in result.history.items() if key.endswith(".max")], axis=0)
        found = [result.fields.values(index).max() for index in range(len(result.fields.times))]
        assert found == pytest.approx(hottest, abs=1e-3)
        assert bool(result.views) == (result.kind == "generator")
    assert heatfield.open_result(result.save(tmp_path / "again", pictures=False)).summary == result.summary
    for case in folder.glob("*.toml"):
        assert heatfield.load(case).kind in RELEASES[folder.parent.name]["case_keys"]


@pytest.mark.long
def test_results_keep_their_summary_keys_and_columns(unpacked):
    with warnings.catch_warnings(action="ignore", category=heatfield.HeatfieldWarning):
        for name, result in folders.results():
            for folder in unpacked.glob(f"*/{name}"):
                check_against_release(result, folder)


def check_against_release(result, folder):
    released = heatfield.open_result(folder)
    assert dict(flattened(released.summary)).keys() - dict(flattened(result.summary)).keys() == set(), folder
    assert released.history.keys() <= result.history.keys(), folder
    assert released.samples.keys() <= result.samples.keys(), folder
    if (folder / "history.csv").exists():
        again = heatfield.load(folder / "case.toml").run()
        assert again.probes == pytest.approx(released.probes, rel=2e-3), folder
        assert again.nodes == pytest.approx(released.nodes, rel=2e-3), folder
