import json
from pathlib import Path

import numpy as np
import pytest

from heatfield.generator.uncertainty.constants import shipped_fit
from heatfield.generator.uncertainty.inference import Gaussian, Linearised
from heatfield.generator.validation import measured

RUNS = measured.measurements()["heat_runs"]
FIT = shipped_fit()


@pytest.fixture(scope="module")
def machines():
    return measured.machines()


def sensor(case, run):
    return case.with_values(measured.heat_run(run)).run().probes["sensor"]


def percent(miss, digits=1):
    """As the manual rounds it."""
    return round(100 * abs(float(miss)), digits)


def test_the_shipped_sensor_and_the_manual_have_the_shipped_fit(machines):
    assert machines[measured.SMALL].number("probes.sensor.coupling") == FIT["values"]["coupling"]
    assert json.loads((Path(__file__).parents[2] / "docs/validation/fit.json").read_text()) == FIT


@pytest.mark.long
@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run['current']} A")
def test_on_the_defaults_each_heat_run_is_within_two_and_a_half_percent(machines, run):
    assert not {"cooling", "materials"} & machines[run["case"]].data.keys()
    assert percent(measured.miss(sensor(machines[run["case"]], run), run["measured"])) <= 2.5


@pytest.mark.long
@pytest.mark.parametrize(("kind", "claim", "digits"), [("run_left_out", 7.5, 1), ("machine_left_out", 13, 0)])
@pytest.mark.parametrize("index", range(len(RUNS)))
def test_what_is_left_out_is_within_the_claim_and_its_interval(machines, index, kind, claim, digits):
    run = RUNS[index]
    without = FIT[kind][index]
    found = sensor(measured.with_constants(machines[run["case"]], FIT["law"], without["values"]), run)
    miss = measured.miss(found, run["measured"])
    assert percent(miss, digits) <= claim
    assert abs(np.log1p(miss)) < 1.645 * without["deviation"]


@pytest.mark.long
def test_the_run_of_an_hour_is_thirteen_percent_too_cool(machines):
    run = measured.measurements()["long_run"]
    assert round(100 * measured.miss(sensor(machines[run["case"]], run), run["measured"])) == -13


@pytest.mark.long
@pytest.mark.parametrize("series", measured.measurements()["staircases"], ids=lambda series: series["title"])
def test_a_staircase_ends_within_seven_percent(machines, series):
    found = measured.history_of(machines[series["case"]].with_values(measured.staircase(series)))["sensor"][1:]
    assert percent(measured.miss(found[-1], series["measured"][-1])) <= 7
    assert round(max(found - series["measured"]), 1) <= 4.6


def test_bayes_rule_against_weighted_least_squares():
    random = np.random.default_rng(0)
    slopes = random.normal(size=(5, 3))
    readings = random.normal(size=5)
    variances = random.uniform(0.1, 1, 5)
    found = Gaussian(np.ones(3), 4 * np.eye(3)).updated(
        Linearised(np.zeros(3), np.zeros(5), slopes), readings, variances
    )
    design = np.vstack([slopes / np.sqrt(variances)[:, None], np.eye(3) / 2])
    assert found.mean == pytest.approx(np.linalg.lstsq(design, np.append(readings / np.sqrt(variances), [0.5] * 3))[0])
    assert found.covariance == pytest.approx(np.linalg.inv(design.T @ design))
