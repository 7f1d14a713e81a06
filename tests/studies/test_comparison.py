import csv
import subprocess
import sys

import pytest

import heatfield as hf
from heatfield.studies.comparison import compare


@pytest.fixture
def folders(tmp_path):
    """Two walls of 0.1 m with k = 1, whose hot side is at the flux times 0.1."""
    wall = {
        "format": 1,
        "kind": "conduction",
        "geometry": {"shape": "box", "size": [0.1, 0.05], "cells": [2, 2]},
        "materials": {"m": {"conductivity": 1}},
        "regions": {"body": {"material": "m"}},
    }
    cases = [wall | {"boundaries": {"west": {"temperature": 0}, "east": {"heat_flux": flux}}} for flux in (100, 250)]
    return [
        hf.Case(case).run().save(tmp_path / name / "out", pictures=False)
        for name, case in zip("ab", cases, strict=True)
    ]


@pytest.mark.long
def test_the_command_sets_two_designs_side_by_side(folders, tmp_path):
    arguments = [sys.executable, "-m", "heatfield", "compare", *folders]
    printed = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    lines = [line.split() for line in printed.splitlines()]
    assert ["boundaries.east.heat_flux", "100", "250"] in lines and "conductivity" not in printed
    assert ["regions.body.max", "10.00", "25.00", "15.00"] in lines
    with (tmp_path / "results/comparison/figures.csv").open(encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if row[""] == "regions.body.mean")
    assert (float(row["a/out"]), float(row["b/out"])) == pytest.approx((5, 12.5))
    assert "<img alt='fields'" in (tmp_path / "results/comparison/report.html").read_text(encoding="utf-8")


def test_it_replaces_no_result_and_needs_two(folders, tmp_path):
    with pytest.raises(hf.InputError, match="holds a result"):
        compare(folders, folders[0])
    with pytest.raises(hf.InputError, match="two different"):
        compare([folders[0]] * 2, tmp_path / "other")
    assert hf.open_result(folders[0]).regions["body"]["max"] == pytest.approx(10)
