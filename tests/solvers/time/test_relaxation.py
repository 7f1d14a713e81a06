import numpy as np
import pytest
from scipy.integrate import solve_ivp

import heatfield as hf

pytestmark = pytest.mark.filterwarnings("ignore:.*beyond what the loads allow")
CELLS = 40
LENGTH = 0.04
CAPACITY = 2e6
SIGMA = 5.670374419e-8


@pytest.fixture(autouse=True)
def relax_small_meshes_too(monkeypatch):
    monkeypatch.setattr("heatfield.fem.system.FEWEST_TO_RELAX", 0)


def glowing_wall(*, conductivity, power, film, initial, end):
    """A wall whose source, film and radiation follow T; and the same linear elements by SciPy's Radau method."""
    width = LENGTH / CELLS
    mesh = hf.box_mesh([LENGTH, width], [CELLS, 1], order=1)
    region = hf.Region(hf.Material(conductivity, 1000, CAPACITY / 1000), "*", power_density=f"{power} * (1 + T/300)")
    face = hf.Boundary(convection=hf.Convection(f"{film} * (1 + T/200)", 20), radiation=hf.Radiation(0.9, 20))
    result = hf.solve(hf.HeatProblem(mesh, {"wall": region}, {"west": face}), hf.Transient(end, initial))

    stiffness, mass = np.zeros((2, CELLS + 1, CELLS + 1))
    for i in range(CELLS):
        stiffness[i : i + 2, i : i + 2] += conductivity / width * np.array([[1, -1], [-1, 1]])
        mass[i : i + 2, i : i + 2] += width / 6 * np.array([[2, 1], [1, 2]])
    inverse = np.linalg.inv(CAPACITY * mass)

    def warming(_, hot):
        net = mass @ (power * (1 + hot / 300)) - stiffness @ hot
        net[0] -= film * (1 + hot[0] / 200) * (hot[0] - 20) + 0.9 * SIGMA * ((hot[0] + 273.15) ** 4 - 293.15**4)
        return inverse @ net

    times = result.fields.times
    true = solve_ivp(warming, (0, end), np.full(CELLS + 1, initial), "Radau", times, rtol=1e-9, atol=1e-7).y.T
    order = np.round(result.fields.points[:, 0] / width).astype(int)
    return result, np.abs(np.array([result.fields.values(i) for i in range(len(times))]) - true[:, order]).max()


@pytest.mark.parametrize("seed", range(6))
def test_every_output_of_a_relaxed_run_meets_the_tolerance(seed):
    conductivity, power, film, end = 10 ** np.random.default_rng(seed).uniform([0, 3.5, 1, 2.5], [2, 4.3, 1.5, 3.3])
    result, error = glowing_wall(conductivity=conductivity, power=power, film=film, initial=20.0, end=end)
    assert "subspace" in result.solver
    assert error < 0.01
    assert result.energy_error < 1e-4


@pytest.mark.long
def test_a_run_that_is_far_from_mild_is_stepped_instead():
    result, error = glowing_wall(conductivity=2, power=1e3, film=5, initial=1500.0, end=20_000)
    assert "time steps" in result.solver
    assert error < 0.03


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("longest", [None, 5000])
def test_a_narrow_peak_against_temperature_is_not_strode_over(seed, longest):
    centre, width = np.random.default_rng(seed).uniform([40, 0.3], [170, 2])
    source = f"2e4 + 4e4 * exp(-((T - {centre}) / {width})^2)"
    block = {"block": hf.Region(hf.Material(200, 1000, 2000), "*", power_density=source)}
    time = hf.Transient(20_000, 20, output=5000, max_step=longest)
    result = hf.solve(hf.HeatProblem(hf.box_mesh([0.1, 0.1], [2, 2]), block), time)
    true = solve_ivp(
        lambda _, hot: 0.01 + 0.02 * np.exp(-(((hot - centre) / width) ** 2)), (0, 20_000), [20], max_step=5
    )
    assert result.regions["block"]["mean"] == pytest.approx(true.y[0, -1], abs=0.03)
