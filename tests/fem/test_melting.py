import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf, erfc

import heatfield as hf


def neumann(x, time, wall, start, near, far, latent):
    """Melting at 0 °C. `near` and `far` are k and ρc of the phase at the wall and of the other; `latent` is ρL."""
    a, b = near[0] / near[1], far[0] / far[1]

    def balance(root):
        into_wall = near[0] * abs(wall) * np.exp(-(root**2)) / (erf(root) * np.sqrt(np.pi * a))
        from_afar = (
            far[0] * abs(start) * np.exp(-(root**2) * a / b) / (erfc(root * np.sqrt(a / b)) * np.sqrt(np.pi * b))
        )
        return into_wall - from_afar - latent * root * np.sqrt(a)

    root = brentq(balance, 1e-6, 2)
    behind = wall * (1 - erf(x / (2 * np.sqrt(a * time))) / erf(root))
    ahead = start * (1 - erfc(x / (2 * np.sqrt(b * time))) / erfc(root * np.sqrt(a / b)))
    front = 2 * root * np.sqrt(a * time)
    return np.where(x < front, behind, ahead), front


def slab(material, wall, length, cells, probes, family=None, order=2):
    size = [length, length / cells] + [length / cells] * (family == "tetrahedron")
    mesh = hf.box_mesh(size, [cells] + [1] * (len(size) - 1), family, order)
    places = {str(x): [x, 0, 0] for x in probes}
    return hf.HeatProblem(mesh, {"body": hf.Region(material)}, {"west": hf.Boundary(temperature=wall)}, places)


@pytest.mark.parametrize(
    "material",
    [
        hf.Material(2, 1000, "2000 + where(-0.5 < T < 0.5, 334000, 0)"),
        hf.Material(2, 1000, 2000, latent_heat=334000, melting=[-0.5, 0.5]),
    ],
)
def test_freezing_over_a_kelvin_from_a_fixed_wall(material):
    result = hf.solve(slab(material, -20, 0.1, 50, [0.005]), hf.Transient(1000, 5))
    assert result.probes["0.005"] == pytest.approx(-13.02, abs=0.005 * 20)


@pytest.mark.long
@pytest.mark.parametrize(("family", "order"), [(None, 2), (None, 1), ("triangle", 2), ("tetrahedron", 2)])
def test_ice_grows_into_water_as_neumann_says(family, order):
    water = hf.Material("where(T < 0, 2.2, 0.6)", 1000, "where(T < 0, 2100, 4200)", latent_heat=334000, melting=0)
    places = np.array([0.002, 0.005, 0.01, 0.02, 0.03])
    result = hf.solve(slab(water, -20, 0.06, 120 // order, places, family, order), hf.Transient(1000, 10, 1000))
    exact, front = neumann(places, 1000, -20, 10, (2.2, 2.1e6), (0.6, 4.2e6), 334e6)
    assert list(result.probes.values()) == pytest.approx(exact, abs=0.005 * 20)
    assert 0.06 * (1 - result.regions["body"]["melted"]) == pytest.approx(front, rel=0.01)
    assert result.energy_error < 1e-5


@pytest.mark.long
@pytest.mark.parametrize(("stefan", "root"), [(0.1, 0.22001627), (1, 0.62006263), (10, 1.25697212)])
@pytest.mark.parametrize("wall", [1, -1])
def test_a_body_at_its_melting_point_melts_or_freezes(stefan, root, wall):
    places = root * np.array([0.4, 1, 1.6])
    material = hf.Material(1, 1, 1, latent_heat=1 / stefan, melting=0)
    result = hf.solve(slab(material, wall, 3 * root, 120, places, order=1), hf.Transient(1, 0, 1))
    assert list(result.probes.values()) == pytest.approx(wall * (1 - erf(places / 2) / erf(root)), abs=0.005)
    half_a_cell = 0.5 / 120
    assert result.regions["body"]["melted"] == pytest.approx(2 / 3 if wall > 0 else 1 / 3, abs=half_a_cell)


@pytest.mark.long
@pytest.mark.parametrize(
    ("melting", "latent_heat", "expected"), [(0, 42000, [-3.641, -2.320]), ([-1, 0], 37800, [-3.708, -2.451])]
)
def test_vm104(melting, latent_heat, expected):
    """The second takes up 42 MJ/m³ over its kelvin in all, of which 4.2 are sensible."""
    material = hf.Material(0.6, 1000, 4200, latent_heat=latent_heat, melting=melting)
    result = hf.solve(slab(material, -5, 0.01, 40, [0.002, 0.004], order=1), hf.Transient(500, 0))
    assert list(result.probes.values()) == pytest.approx(expected, abs=0.005 * 5)


@pytest.mark.parametrize("width", [0.05, 1e-6])
def test_a_narrow_peak_takes_all_its_heat(width):
    ice = hf.Region(hf.Material(2, 1000, f"2000 + where(0 < T < {width}, 334000/{width}, 0)"), power_density=4e5)
    result = hf.solve(hf.HeatProblem(hf.box_mesh([0.01, 0.01], [2, 1]), {"body": ice}), hf.Transient(1000, -10))
    assert result.regions["body"]["mean"] == pytest.approx(-10 + (4e5 - 334000) / 2000, abs=1e-3)


def test_the_melted_share_is_in_the_summary_the_history_and_the_field(tmp_path):
    wax = hf.Region(hf.Material(1e3, 900, 2000, latent_heat=2e5, melting=58), power_density=9e5)
    result = hf.solve(hf.HeatProblem(hf.box_mesh([0.01, 0.01], [2, 2]), {"body": wax}), hf.Transient(116, 50, [16, 66]))
    opened = hf.open_result(result.save(tmp_path, pictures=False))
    assert opened.history["body.melted"] == pytest.approx([0, 0, 0.25, 0.5], abs=1e-4)
    assert opened.figure("regions.body.melted") == pytest.approx(0.5, abs=1e-4)
    assert np.array(opened.fields.mesh()["melted"]) == pytest.approx(0.5, abs=1e-4)


def test_a_liquid_may_cool_right_down_to_its_melting_point():
    wax = hf.Material(0.2, 900, 2000, latent_heat=2e5, melting=58)
    result = hf.solve(slab(wax, 58, 0.01, 20, [0.01], order=1), hf.Transient(60000, 70))
    assert result.probes["0.01"] == pytest.approx(58, abs=1e-4)
    assert result.regions["body"]["melted"] > 0.95


@pytest.mark.long
def test_a_heater_that_cuts_out_at_the_melting_point_warns():
    wax = hf.Region(hf.Material(0.2, 900, 2000, latent_heat=2e5, melting=58), power_density="where(T < 58, 1e6, 0)")
    with pytest.warns(hf.HeatfieldWarning, match="at the very melting point"):
        hf.solve(hf.HeatProblem(hf.box_mesh([0.01, 0.01], [2, 1]), {"body": wax}), hf.Transient(1000))


@pytest.mark.long
def test_a_start_at_the_melting_point_that_reads_both_ways_warns():
    problem = slab(hf.Material(1, 1, 1, latent_heat=1, melting=0), "sin(t)", 1, 10, [])
    with pytest.warns(hf.HeatfieldWarning, match="taken as solid"):
        hf.solve(problem, hf.Transient(5, 0, 5))


@pytest.mark.parametrize("given", [{"latent_heat": 1}, {"melting": 1}, {"latent_heat": 1, "melting": [2, 1]}])
def test_bad_melting(given):
    with pytest.raises(hf.InputError, match="melting"):
        hf.Material(1, 1, 1, **given)
