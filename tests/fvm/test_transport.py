from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import heatfield
from heatfield import ConvergenceError, HeatfieldWarning, InputError, RunawayError, Transient, solve
from heatfield.fvm import Grid, Side, TransportProblem, Zone
from heatfield.fvm.schemes import SCHEMES
from heatfield.solvers.linear import inverse as linear

BOUNDED = [name for name, scheme in SCHEMES.items() if scheme.bounded]
ENDS = {"west": Side(value=1), "east": Side(value=0)}
VORTEX = ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)", 0]


def line(cells=20):
    return Grid.regular([1], [cells])


@pytest.mark.long
@given(st.sampled_from(BOUNDED), st.integers(0, 10**6), st.floats(-3, 3))
def test_fluxes_balance_and_bounded_schemes_keep_their_bounds(scheme, seed, log_speed):
    random = np.random.default_rng(seed)
    grid = Grid([np.cumsum(random.uniform(0.2, 1, random.integers(2, 9))) for _ in range(2)])
    # Face velocities from a stream function are free of divergence.
    stream = 10**log_speed * random.normal(size=[len(edges) for edges in grid.edges])
    velocity = [
        np.diff(stream, axis=1) / np.diff(grid.edges[1]),
        -np.diff(stream, axis=0) / np.diff(grid.edges[0])[:, None],
    ]
    values = dict(zip(("west", "east", "south", "north"), random.uniform(-5, 5, 4), strict=True))
    result = solve(TransportProblem(grid, 1.0, {n: Side(value=v) for n, v in values.items()}, velocity, scheme=scheme))
    assert result.energy_error < 1e-7
    assert (
        min(values.values()) - 1e-6
        <= result.regions["domain"]["min"]
        <= result.regions["domain"]["max"]
        <= max(values.values()) + 1e-6
    )


@pytest.mark.long
@pytest.mark.parametrize("peclet", [1e-6, 1, 1e3, 1e6])
@pytest.mark.parametrize("cells", [[80, 80], [20, 20, 12]])
def test_multigrid_holds_in_a_closed_vortex(cells, peclet):
    sides = {"west": Side(value="y^2"), "north": Side(convection=(1, 3))}
    problem = TransportProblem(
        Grid.regular([1] * len(cells), cells), 1 / cells[0] / peclet, sides, VORTEX[: len(cells)], scheme="power-law"
    )
    iterated = solve(problem, method="multigrid")
    assert iterated.fields.values() == pytest.approx(solve(problem, method="direct").fields.values(), abs=1e-6)
    assert int(iterated.solver.split()[-2]) < 120


def test_a_solver_that_fails_raises(monkeypatch):
    monkeypatch.setattr(linear, "PATIENCE", 1)
    monkeypatch.setattr(linear, "ITERATION_LIMIT", 2)
    with pytest.raises(ConvergenceError):
        solve(TransportProblem(Grid.regular([1, 1], [80, 80]), 1, ENDS, VORTEX[:2]), method="multigrid")


def test_layers_and_a_film_are_resistances_in_series():
    sides = {"west": Side(value=100), "east": Side(convection=(5, 0))}
    zones = {"wool": Zone({"box": [[0.5], [1]]}, diffusivity=0.04)}
    result = solve(TransportProblem(line(4), 2, sides, zones=zones, probes={"face": [1]}))
    flux = 100 / (0.5 / 2 + 0.5 / 0.04 + 1 / 5)
    assert result.boundaries["west"]["heat_flow"] == pytest.approx(flux)
    assert result.probes["face"] == pytest.approx(flux / 5)


def test_a_flux_on_part_of_a_side():
    sides = {"south": Side(value=0), "heater": Side({"y": 0, "box": [[0.25, 0], [0.5, 1]]}, flux=8)}
    boundaries = solve(TransportProblem(Grid.regular([1, 1], [8, 8]), 1, sides)).boundaries
    assert [boundaries[name]["heat_flow"] for name in sides] == pytest.approx([-2, 2])
    assert boundaries["south"]["area"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("source", "exact"),
    [("-25 * phi", 1 / np.cosh(5)), ("1.5 * phi", 1 / np.cos(1.5**0.5))],
    ids=["fin", "self-heating"],
)
def test_sources_that_depend_on_the_value(source, exact):
    result = solve(TransportProblem(line(400), 1, {"west": Side(value=1)}, source=source, probes={"tip": [1]}))
    assert result.probes["tip"] == pytest.approx(exact, rel=1e-4)


def test_a_strongly_nonlinear_sink():
    sides = {"west": Side(value=1), "east": Side(value=1 / 11)}
    result = solve(TransportProblem(line(801), 1, sides, source="-200 * phi^3", probes={"middle": [0.5]}))
    assert result.probes["middle"] == pytest.approx(1 / 6, rel=1e-4)


@pytest.mark.long
def test_runaway_raises():
    with pytest.raises(RunawayError):
        solve(TransportProblem(line(), 1, {"west": Side(value=1)}, source="4 * phi"))


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["euler", "second-order", "third-order"])
def test_cooling_with_every_time_scheme(scheme):
    result = solve(
        TransportProblem(line(50), 1, {"east": Side(value=0)}, probes={"p": [0]}),
        Transient(0.3, 1, tolerance=5e-5, scheme=scheme),
    )
    assert result.probes["p"] == pytest.approx(heatfield.analytic.cooling_excess("slab", np.inf, 0.3, 0), abs=2e-3)
    assert result.energy_error < 1e-9


@pytest.mark.long
def test_a_flow_that_reverses_brings_the_pulse_back():
    problem = TransportProblem(
        line(200), 0, {"all": Side("*", 0)}, ["cos(2*pi*t)"], scheme="quick", probes={"p": [0.4]}
    )
    result = solve(problem, Transient(0.5, "exp(-((x - 0.4)/0.08)^2)", output=0.25))
    assert result.history["p"][1:] == pytest.approx([np.exp(-((1 / (2 * np.pi) / 0.08) ** 2)), 1], abs=0.01)


def test_central_warns_above_peclet_two_and_names_the_remedy():
    with pytest.warns(HeatfieldWarning, match="reaches 5.*hybrid"):
        outputs = solve(TransportProblem(line(5), 0.1, ENDS, [2.5], scheme="central")).outputs
    assert not outputs["scarborough_holds"]
    assert outputs["overshoot"] == pytest.approx(1.4643695)


def test_the_textbook_table_of_coefficients():
    table = solve(TransportProblem(line(5), 0.1, ENDS, [0.1], scheme="central")).outputs["coefficients"]
    assert table["a_W"] == pytest.approx([0, 0.55, 0.55, 0.55, 0.55])
    assert table["a_E"] == pytest.approx([0.45, 0.45, 0.45, 0.45, 0])
    assert table["S_P"] == pytest.approx([-1.1, 0, 0, 0, -0.9])
    assert table["S_U"] == pytest.approx([1.1, 0, 0, 0, 0])
    assert table["a_P − S_P"] == pytest.approx([1.55, 1, 1, 1, 1.45])


@pytest.mark.parametrize(
    ("change", "message"),
    [({"velocity": ["1 + x"]}, "not divergence-free"), ({"boundaries": {"east": Side(value=0)}}, "enters on the west")],
)
def test_doubtful_flows_warn(change, message):
    with pytest.warns(HeatfieldWarning, match=message):
        solve(replace(TransportProblem(line(), 1, ENDS, [1]), **change))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"boundaries": {"west": {"flux": 1}}}, "Nothing fixes the level"),
        ({"boundaries.north.value": 1}, "no side 'north'"),
        ({"boundaries.west.flux": 1}, "exactly one"),
        ({"equation.velocity": [1, 1]}, "1 component"),
        ({"equation.scheme": "quik"}, "equation.scheme"),
        ({"probes.p": [2]}, "probes.p: 2 lies outside"),
        ({"grid.cells": [10**12]}, "HEATFIELD_MAX_CELLS"),
    ],
)
def test_bad_cases(values, message):
    with pytest.raises(InputError, match=message):
        heatfield.load("volumes-rod", values).run()


def mean_error(scheme, diffusivity, cells):
    """Against the manufactured solution exp(x + y/2), in an oblique flow."""
    grid = Grid.regular([1, 1], [cells, cells])
    sides = {"all": Side("*", "exp(x + y/2)")}
    source = f"{0.7 - 1.25 * diffusivity} * exp(x + y/2)"
    result = solve(TransportProblem(grid, diffusivity, sides, [1, -0.6], source=source, scheme=scheme))
    centres = result.fields.points
    exact = np.exp(centres[:, 0] + centres[:, 1] / 2)
    return np.abs(result.fields.values() - exact).mean()


@pytest.mark.parametrize("scheme", ["hybrid", "power-law", "exponential"])
@pytest.mark.parametrize(("diffusivity", "order"), [(1, 2), (1e-5, 1)])
def test_the_order_falls_from_two_to_one_as_the_peclet_number_rises(scheme, diffusivity, order):
    coarse = mean_error(scheme, diffusivity, 32)
    fine = mean_error(scheme, diffusivity, 64)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
