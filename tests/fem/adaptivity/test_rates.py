"""How fast the error falls at a singular corner, as the table in docs/accuracy.md gives it."""

from dataclasses import replace

import numpy as np
import pytest

import heatfield as hf
from heatfield.geometry.refinement.uniform import refined
from tests.fem.adaptivity import problems

PROBES = np.array([[-0.2, -0.15, 0.1], [-0.45, 0.3, -0.05], [0.35, -0.1, -0.3], [-0.06, 0.05, -0.04]])


def corner(family, dimension):
    """The problem of `benchmarks/accuracy.py`. Its boundary holds the exact solution."""
    problem = family(np.random.default_rng(0))[0]
    probes = {str(index): point[:dimension].tolist() for index, point in enumerate(PROBES)}
    return replace(problem, mesh=problems.notched(dimension), probes=probes)


def rate(problem, results):
    """The power of the number of unknowns that the largest error of the probes follows."""
    exact = problem.boundaries["all"].temperature
    errors = []
    for result in results:
        differences = [result.probes[name] - exact(*point) for name, point in problem.probes.items()]
        errors.append(np.abs(differences).max())
    unknowns = [result.unknowns for result in results]
    return np.polyfit(np.log(unknowns), np.log(errors), 1)[0]


@pytest.mark.long
def test_an_l_shape_that_is_refined_where_it_matters():
    problem = corner(problems.l_shape, 2)
    results = [hf.solve(problem, accuracy=request) for request in 10 ** -np.arange(1.5, 5.1, 0.5)]
    assert rate(problem, results) == pytest.approx(-2.1, abs=0.05)


@pytest.mark.slow
def test_ficheras_corner_that_is_refined_where_it_matters():
    problem = corner(problems.fichera, 3)
    results = [hf.solve(problem, accuracy=request) for request in 10 ** -np.arange(1.4, 3.1, 0.4)]
    assert rate(problem, results) == pytest.approx(-1.5, abs=0.05)


@pytest.mark.slow
def test_an_l_shape_that_is_refined_uniformly():
    """Theory gives −2/3 for a corner of 270°. The meshes are those of the benchmark."""
    problem = corner(problems.l_shape, 2)
    results = []
    for _ in range(8):
        problem = replace(problem, mesh=refined(problem.mesh))
        results.append(hf.solve(problem))
    assert results[-1].unknowns == 788_481
    assert rate(problem, results[1:]) == pytest.approx(-0.66, abs=0.005)
