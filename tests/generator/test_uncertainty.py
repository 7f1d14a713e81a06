import json
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import heatfield
from heatfield.generator.assembly import build_generator, build_posterior
from heatfield.generator.loading import find_loading
from heatfield.generator.models.surrogate import Trajectory, estimate
from heatfield.generator.uncertainty.constants import PRIORS
from heatfield.generator.uncertainty.posterior import Setting
from heatfield.lumped.batches import conductance_matrices, marched

COARSE = {"mesh.size": 0.02, "mesh.order": 1}


def width(values, name="generator-600w"):
    """Return the logarithm of the ratio of the interval's two rises."""
    result = heatfield.load(name, {"model": "network"} | values).run()
    low, high = result.outputs["hot_spot_interval"]
    assert low <= result.outputs["hot_spot"] < high
    return np.log((high - 23) / (low - 23))


@pytest.mark.filterwarnings("ignore:No machine with", "ignore:.*overrides coils.turns")
@pytest.mark.parametrize(
    "change",
    [
        {"operation.speed": 120},
        {"rotor.gap": "5 mm"},
        {"rotor.cast": True},
        {"stator.resin": "polyester"},
        {"time": None},
    ],
    ids=str,
)
def test_the_interval_widens_away_from_what_was_measured(change):
    assert width(change) > 1.05 * width({})


@pytest.mark.long
def test_the_interval_is_that_of_samples_of_the_constants():
    """The finite elements, run at 40 draws from the posterior; against the surrogate's linearised sensitivities."""
    case = heatfield.load("generator-600w", COARSE | {"time": None})
    posterior = build_posterior(case.spec).in_setting(Setting.of(case.spec.machine(), 357, np.inf))
    draws = np.random.default_rng(0).normal(size=(20, 6))
    draws = np.vstack([draws, -draws])
    draws = draws @ np.linalg.inv(np.linalg.cholesky(np.cov(draws.T, bias=True))).T  # exact to the second moment
    rises = []
    for draw in draws:
        factors = dict(zip(PRIORS, np.exp(np.linalg.cholesky(posterior.covariance) @ draw[:5]), strict=True))
        hot_spot = (
            case.with_values({f"calibration.factors.{k}": v for k, v in factors.items()}).run().outputs["hot_spot"]
        )
        rises.append(np.log(hot_spot - 23) + posterior.scatter * draw[5])
    low, high = case.run().outputs["hot_spot_interval"]
    assert np.log((high - 23) / (low - 23)) == pytest.approx(2 * 1.645 * np.std(rises), rel=0.06)


def test_the_surrogate_follows_the_finite_elements(heat_run):
    spec = heatfield.load("generator-600w").spec
    generator = find_loading(spec, build_generator(spec), None, None).generator
    found = estimate(generator, Trajectory.between(heat_run.history["time"], 23.0)).ends
    assert found.hot_spot == pytest.approx(heat_run.history["winding.max"][1:], abs=1.0)


def test_a_batch_of_one_node_decays_exponentially():
    matrices = conductance_matrices([(0, None, 2.0)], 50, 1)
    ends, _ = marched(matrices, np.zeros((50, 1)), np.array([100.0]), np.ones(50), np.array([10.0]))
    assert ends[:, 0] == pytest.approx(10 * np.exp(-np.arange(1, 51) / 50), rel=1e-3)


@pytest.mark.long
def test_a_heat_run_of_ones_own_narrows_the_interval_and_moves_the_answer(command):
    """The "measurement" is of a machine whose gap cools a fifth less than the default."""
    bench = {"operation": {"current": 14, "speed": 280, "ambient": 20}, "time": {"end": "1 h", "output": "1 h"}}
    bench |= COARSE | {"time.tolerance": 0.1, "site": None}
    case = heatfield.load("openafpm-2.4m", bench)
    truth = case.with_values({"calibration.factors.gap_factor": 0.8})
    reading = truth.run().regions["winding"]["mean"]
    Path("mine.toml").write_text(tomli_w.dumps(case.data))
    code, printed = command("calibrate", "mine.toml", "--measured", f"regions.winding.mean={reading}", "--no-pictures")
    assert code == 0 and "Warning" not in printed
    assert json.loads(Path("results/mine-calibration/summary.json").read_text())["kind"] == "calibration"
    fitted = heatfield.load("results/mine-calibration/fitted.toml")
    before, after, true = (each.with_values({"time": None}).run().outputs for each in (case, fitted, truth))
    low, high = after["hot_spot_interval"]
    assert low < true["hot_spot"] < high and high - low < 0.8 * np.ptp(before["hot_spot_interval"])
    assert abs(after["hot_spot"] - true["hot_spot"]) < 0.2 * abs(before["hot_spot"] - true["hot_spot"])
