import ht
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import erfcx

from heatfield import analytic

TABLE = {
    "rectangular": [0.924234, 0.761594, 0.482014],
    "convex": [0.911089, 0.732577, 0.456366],
    "triangular": [0.892780, 0.697775, 0.431761],
    "concave": [0.828427, 0.618034, 0.390388],
}


@pytest.mark.parametrize("profile", TABLE)
def test_tabulated_efficiencies(profile):
    assert analytic.fin_efficiency(profile, [0, 0.5, 1, 2]) == pytest.approx([1, *TABLE[profile]], abs=5e-7)


@pytest.mark.parametrize("mb", [1e-9, 1e-3, 30, 1000])
def test_bessel_ratios_against_arbitrary_precision(mb):
    third, u = mpmath.mpf(1) / 3, mpmath.mpf(4 * mb) / 3
    convex = mpmath.besseli(2 * third, u) / (mb * mpmath.besseli(-third, u))
    triangular = mpmath.besseli(1, 2 * mb) / (mb * mpmath.besseli(0, 2 * mb))
    assert analytic.fin_efficiency("convex", mb) == pytest.approx(float(convex), rel=1e-12)
    assert analytic.fin_efficiency("triangular", mb) == pytest.approx(float(triangular), rel=1e-12)


@given(st.sampled_from(analytic.PROFILES), st.floats(0, 10))
def test_efficiency_is_the_mean_excess(profile, mb):
    mean = quad(lambda x: analytic.fin_excess(profile, mb, x), 0, 1)[0]
    assert analytic.fin_efficiency(profile, mb) == pytest.approx(mean, rel=1e-6)


@given(st.floats(0, 1000))
def test_every_profile_falls_from_one_and_stays_finite(mb):
    x = np.linspace(0, 1, 9)
    others = [analytic.pin_excess(mb, x, 0.05), analytic.annular_fin_excess(mb, 3, x)]
    for excess in [analytic.fin_excess(profile, mb, x) for profile in analytic.PROFILES] + others:
        assert excess[0] == pytest.approx(1)
        assert np.all(np.diff(excess) <= 1e-12)
        assert excess[-1] >= 0


def test_annular_fin_agrees_with_ht():
    expected = ht.fin_efficiency_Kern_Kraus(0.025, 0.075, 5e-4, 200, 80)
    assert analytic.annular_fin_efficiency(1.0, 3.0) == pytest.approx(expected)
    assert analytic.annular_fin_efficiency(np.array([0, 1000]), 3.0) == pytest.approx([1, 1 / 2000], rel=2e-3)


def test_one_term_cooling_as_textbooks_tabulate_it():
    # First root and coefficient at Bi = 1.
    for body, root, coefficient in (("slab", 0.8603, 1.1191), ("cylinder", 1.2558, 1.2071), ("sphere", 1.5708, 1.2732)):
        assert analytic.cooling_excess(body, 1, 1.5, 0) == pytest.approx(coefficient * np.exp(-1.5 * root**2), rel=3e-4)


def test_an_early_slab_is_a_half_space():
    assert analytic.cooling_excess("slab", 50, [0, 1e-4], 1) == pytest.approx([1, erfcx(0.5)])
    assert analytic.cooling_excess("sphere", np.inf, 1e-3, [0, 1]) == pytest.approx([1, 0], abs=1e-12)
