from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatfield import InputError, box_mesh, disc_mesh
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.locate import locate
from heatfield.geometry.quality import inverted_cells, require_valid
from heatfield.geometry.refinement.uniform import refined
from heatfield.geometry.selectors import select_cells, select_faces
from heatfield.geometry.shapes import shape
from heatfield.verification.elements import FAMILIES, patch_error


def box(family, order=2, cells=2):
    dimension = shape(family, 1).dimension
    return box_mesh([1, 2, 3][:dimension], [cells] * dimension, family, order)


@pytest.mark.parametrize("family", FAMILIES)
def test_refinement_keeps_shape_and_groups(family):
    coarse = box(family)
    fine = refined(coarse)
    assert fine.cell_count >= 2**coarse.dimension * coarse.cell_count
    assert Domain.of_cells(fine, fine.regions["body"]).measure == pytest.approx(2 if coarse.dimension == 2 else 6)
    assert np.array_equal(np.sort(np.concatenate(list(fine.faces.values()))), fine.exterior)
    assert np.array_equal(fine.faces["north"], select_faces(fine, {"y": 2}))
    assert patch_error(fine) < 1e-9


def test_refinement_keeps_curved_faces_curved():
    fine = refined(disc_mesh(1, 0.2, size=0.5))
    assert np.hypot(*fine.points[fine.face_nodes(fine.faces["rim"]), :2].T) == pytest.approx(1, abs=1e-4)


@given(st.sampled_from(FAMILIES), st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_any_point_is_found_and_a_quadratic_is_exact_there(family, shares):
    mesh = box(family)
    point = np.array([shares]) * mesh.points.max(axis=0)
    found = locate(mesh, point)
    assert found.distances[0] < 1e-8
    assert found.weights @ (mesh.points**2).sum(axis=1) == pytest.approx((point**2).sum(), abs=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_node_pushed_through_its_neighbours_inverts_elements(family):
    mesh = box(family, 1, 4)
    assert not len(inverted_cells(replace(mesh, points=mesh.points * [-1, 1, 1])))
    points = mesh.points.copy()
    points[np.linalg.norm(points - points.max(axis=0) / 2, axis=1).argmin(), 0] += 0.7
    with pytest.raises(InputError, match="inverted"):
        require_valid(replace(mesh, points=points))


def test_selectors():
    mesh = box("hexahedron")
    assert len(select_faces(mesh, ["WEST", {"x": 1}])) == 8
    assert len(select_cells(mesh, {"box": [[0, 0, 0], [1, 1, 3]]})) == 4
    with pytest.raises(InputError, match=r"Did you mean 'west'\? Available: west, east"):
        select_faces(mesh, "wets")
    with pytest.raises(InputError, match="z from 0 to 3"):
        select_faces(mesh, {"z": 30})
