import csv
import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import heatfield
from heatfield import Case, HeatfieldError, HeatfieldWarning, InputError
from heatfield.cases import options
from heatfield.studies.distributions import parse_distribution
from heatfield.studies.runner import Runner

# Its temperature is room + power/conductance.
BLOCK = Case(
    {
        "format": 1,
        "kind": "network",
        "nodes": {"block": {"power": 10}, "room": {"temperature": 20}},
        "links": {"film": {"between": ["block", "room"], "conductance": 0.5}},
    }
)
LAWS = {"nodes.block.power": "normal(10, 1.5)", "nodes.room.temperature": "normal(293.15 K, 4 K)"}


def test_a_grid_to_a_csv(command):
    vary = "--vary", "cold.flow=20 l/h:60 l/h:3", "--vary", "arrangement=parallel,counter"
    code, printed = command("sweep", "exchanger-w2", *vary, "--grid", "--set", "runs=[]", "-o", "out")
    rows = list(csv.DictReader(Path("out/samples.csv").read_text().splitlines()))
    assert code == 0, printed
    assert [row["arrangement"] for row in rows] == ["parallel", "counter"] * 3
    assert float(rows[2]["duty"]) == pytest.approx(542.6, rel=0.01)
    assert Path("out/duty-by-cold-flow.png").exists()
    assert not Path("out/.heatfield-journal").exists()


@pytest.mark.parametrize("method", ["monte-carlo", "sobol"])
def test_statistics_of_a_linear_model(method):
    found = heatfield.uncertainty(BLOCK, LAWS, ["block"], samples=256, method=method, above=[45], workers=1)
    figures = found.outputs["statistics"]["block"]
    assert figures["mean_interval"][0] < 40 < figures["mean_interval"][1]
    assert figures["deviation"] == pytest.approx(5, rel=0.1)
    low, high = figures["above"][0]["interval"]
    assert low < stats.norm.sf(1) < high


def test_sobol_indices_of_a_sum():
    """At one plate temperature the useful power is linear in the irradiance and in the inlet."""
    case = heatfield.load("collector", {"plate.temperature": 50})
    distributions = {"weather.irradiance": "uniform(500, 600)", "fluid.inlet": "uniform(30, 50)"}
    found = heatfield.uncertainty(case, distributions, ["useful_power"], samples=2048, method="sobol").outputs[
        "statistics"
    ]
    variances = np.array([0.84 * 100, case.run().outputs["U_L"] * 20]) ** 2
    for share, indices in zip(
        variances / variances.sum(), found["useful_power"]["sobol_indices"].values(), strict=True
    ):
        assert [indices["first"], indices["total"]] == pytest.approx([share, share], abs=0.02)


def test_failed_samples_are_recorded_in_both_kinds_of_model():
    with pytest.warns(HeatfieldWarning, match="2 of 4 samples failed"):
        rows = heatfield.sweep(heatfield.load("collector"), {"fluid.mass_flow": [0.05, -1, 0.0005, 0.02]}).samples
    assert ["positive" in rows["error"][1], "boil" in rows["error"][2]] == [True, True]
    assert rows["efficiency"][0] == pytest.approx(heatfield.load("collector").run().outputs["efficiency"])
    with pytest.warns(HeatfieldWarning, match="1 of 3 samples failed"), ThreadPoolExecutor(1) as executor:
        rows = heatfield.sweep(BLOCK, {"links.film.conductance": [1, 0, 2]}, ["block"], executor=executor).samples
    assert rows["block"] == pytest.approx([30, np.nan, 25], nan_ok=True)


def test_an_interrupted_study_resumes(tmp_path):
    shares = []

    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        heatfield.uncertainty(BLOCK, LAWS, samples=20, folder=tmp_path, progress=interrupt)
    with (tmp_path / ".heatfield-journal").open("a") as journal:
        journal.write('[11, {"cut off')
    resumed = heatfield.uncertainty(BLOCK, LAWS, samples=20, folder=tmp_path, progress=shares.append)
    assert len(shares) == 9
    assert resumed.outputs == heatfield.uncertainty(BLOCK, LAWS, samples=20).outputs
    other = heatfield.uncertainty(BLOCK, LAWS, samples=20, seed=1, folder=tmp_path)
    assert other.outputs["statistics"] != resumed.outputs["statistics"]


def test_the_mesh_is_made_once(monkeypatch):
    made, original = [], options.with_order
    monkeypatch.setattr(options, "with_order", lambda *arguments: made.append(1) or original(*arguments))
    heatfield.sweep(heatfield.load("fin-rectangular"), {"boundaries.sides.convection.h": [10, 20, 30]}, workers=1)
    assert made == [1]
    case = heatfield.load("fin-rectangular")  # another case has a workspace of its own
    for h in (10, 20):
        pickle.loads(pickle.dumps(case.with_values({"boundaries.sides.convection.h": h}))).run()  # as a worker does
    assert made == [1, 1]


@pytest.mark.long
def test_a_worker_that_dies_costs_one_sample():
    with Runner(workers=2) as runner:
        outcomes = dict(runner.completed(lambda job: os._exit(1) if job == 2 else job * job, list(range(5))))
    assert isinstance(outcomes.pop(2), HeatfieldError)
    assert outcomes == {0: 0, 1: 1, 3: 9, 4: 16}


def test_a_distribution_fitted_to_a_column(tmp_path):
    winds = stats.weibull_min(2, scale=7).ppf((np.arange(50) + 0.5) / 50)
    (tmp_path / "wind.csv").write_text("Wind (km/h)\n" + "\n".join(map(str, 3.6 * winds)))
    law = {"law": "weibull", "data": {"file": tmp_path / "wind.csv", "column": "Wind"}}
    assert parse_distribution(law, "m/s")[1] == "weibull(7, 2), fitted"


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"nodes.block.powr": "normal(1, 2)"}, "Did you mean 'power'"),
        ({"nodes.block.power": "gauss(1, 2)"}, "Available: normal"),
        ({"nodes.block.power": "normal(1)"}, "needs deviation"),
        ({"nodes.block.power": "uniform(2, 1)"}, "low must lie below high"),
        ({"nodes.block.capacity": "uniform(-2, -1)"}, "at least 0"),
    ],
)
def test_bad_distributions(vary, message):
    with pytest.raises(InputError, match=message):
        heatfield.uncertainty(BLOCK, vary, samples=16)


@pytest.mark.long
@pytest.mark.parametrize("highest", [320, 700])
def test_a_sample_that_runs_away_counts_as_too_hot(highest, tmp_path):
    """T = P/(1 − P/250) passes 1000 at P = 200, and has no steady state above 250."""
    nodes = {"coil": {"power": "1 + T/250", "power_scale": 10}, "room": {"temperature": 0}}
    links = {"film": {"between": ["coil", "room"], "conductance": 1}}
    case = heatfield.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
    vary = {"nodes.coil.power_scale": f"uniform(0, {highest})"}
    for _ in range(2):  # the second study reads the first one's journal
        with pytest.warns(heatfield.HeatfieldWarning, match="samples run away"):
            found = heatfield.uncertainty(
                case, vary, "coil", samples=32, above=1000, below=1000, workers=1, folder=tmp_path
            )
        powers, figures = found.samples["nodes.coil.power_scale"], found.outputs["statistics"]["coil"]
        assert found.outputs["runaways"] == (powers > 250).sum() > 0
        assert figures["above"][0]["probability"] == (powers > 200).mean()
        assert figures["below"][0]["probability"] == (powers < 200).mean()
        assert figures["quantiles"]["0.99"] is None
    assert heatfield.open_result(found.save(tmp_path)).outputs == found.outputs
