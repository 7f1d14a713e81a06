import os
import sys
from pathlib import Path

import numba
import pytest
from hypothesis import settings

import heatfield
from heatfield import cli

if "PYTEST_XDIST_WORKER" in os.environ:  # the other cores have tests of their own
    numba.set_num_threads(1)
settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def heat_run():
    return heatfield.load("generator-600w").run()


@pytest.fixture(scope="session")
def samples():
    folder = Path(__file__).parents[2] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("other projects' sample files are not part of this repository")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder, for its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["heatfield", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        printed = capsys.readouterr()
        return stop.value.code or 0, printed.out + printed.err

    return run


@pytest.fixture
def few_rays(monkeypatch):
    """For speed. `heatfield verify` checks the default number."""
    monkeypatch.setattr("heatfield.geometry.surfaces.view_factors.RAYS", {2: 2**16, 3: 2**17})
