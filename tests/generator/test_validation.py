import numpy as np
import pytest

import heatfield
from heatfield.generator.validation import PARAMETERS, heat_run, measurements, shipped_fit
from heatfield.studies.calibration import Calibration
from heatfield.studies.runner import Runner

RUNS = measurements()["heat_runs"]


def test_the_shipped_cases_use_the_one_fitted_set():
    for (key, parameter), value in zip(PARAMETERS.items(), shipped_fit()["values"], strict=True):
        assert parameter.bounds[0] <= value <= parameter.bounds[1]
        for name in parameter.cases or ("generator-600w", "generator-5kw"):
            assert heatfield.load(name).number(key) == value


def miss(run, values):
    calibration = Calibration(PARAMETERS, [heat_run(each) for each in RUNS], Runner())
    measurement = heat_run(run)
    case = measurement.case.with_values(measurement.values | calibration.settings(measurement.case, np.array(values)))
    return abs(case.run().probes["sensor"] - run["measured"]) / (run["measured"] - run.get("start", 25))


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run['current']} A")
def test_each_heat_run_within_five_percent(run):
    assert miss(run, shipped_fit()["values"]) < 0.05


@pytest.mark.parametrize("index", range(3))
def test_each_small_machine_run_within_five_percent_when_left_out(index):
    assert miss(RUNS[index], shipped_fit()["left_out"][index]) < 0.05
