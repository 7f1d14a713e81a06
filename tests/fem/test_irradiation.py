"""What a single patch receives, with the default number of rays."""

import numpy as np
import pytest

import heatfield as hf
from heatfield.fem.model import Model
from heatfield.verification.scenes import cube_shell


def view_from_under_a_corner(a, b):
    """The view factor from a point to a parallel rectangle of a × b, whose corner lies a unit above it."""
    first = a / np.hypot(1, a) * np.arctan(b / np.hypot(1, a))
    second = b / np.hypot(1, b) * np.arctan(a / np.hypot(1, b))
    return (first + second) / (2 * np.pi)


@pytest.mark.long
def test_the_floor_of_a_black_cube_is_lit_by_its_roof_as_the_closed_form_says():
    mesh = cube_shell(15, order=1)
    black = hf.Radiation(1, enclosure="all")
    faces = {name: hf.Boundary({"region": name, "side": "inside"}, radiation=black) for name in mesh.regions}
    regions = {"all": hf.Region("steel", "*", thickness=1e-3)}
    model = Model(hf.HeatProblem(mesh, regions, faces), False)
    enclosure = model.enclosures[0]

    # If only the roof glows, a patch's irradiation over the contrast is its view factor to the roof.
    floor = enclosure.names.index("z-")
    is_roof = enclosure._owners == enclosure.names.index("z+")
    patches = enclosure._point_patches[floor]
    found = enclosure._view_factors[:, is_roof].sum(axis=1)[patches]

    domain = enclosure.loads[floor].domain
    x = (domain.positions[:, 0] + 1) / 2
    y = (domain.positions[:, 1] + 1) / 2
    exact = sum(view_from_under_a_corner(a, b) for a in (x, 1 - x) for b in (y, 1 - y))
    sums = np.bincount(patches, domain.weights * (found - exact))
    areas = np.bincount(patches, domain.weights)
    errors = sums[patches] / areas[patches]
    assert np.sqrt(np.mean(errors**2)) < 0.005
    assert np.abs(errors).max() < 0.01
