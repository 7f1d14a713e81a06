import numpy as np
import pytest

import heatfield as hf
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.quality import cell_measures, inverted_cells
from heatfield.geometry.refinement.bisection import bisected, cut_along
from heatfield.geometry.refinement.quadrics import TrueSurfaces
from heatfield.geometry.refinement.slicing import is_sliceable, layers, sliced, sliced_along
from heatfield.geometry.refinement.uniform import refined
from heatfield.geometry.selectors import select_cells


def area(mesh, faces):
    return Domain.of_faces(mesh, faces).measure


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", ["triangle", "tetrahedron", "quadrilateral", "hexahedron"])
def test_local_refinement_leaves_no_cracks_and_keeps_the_groups(family, seed):
    random, dimension = np.random.default_rng(seed), 3 if family.endswith("hedron") else 2
    size, level = random.uniform(0.5, 2, dimension), random.uniform(0.1, 0.4)
    mesh = first = hf.box_mesh(size, [2] * dimension, family)
    for _ in range(2):
        if is_sliceable(mesh):
            mesh = sliced(mesh, random.integers(1, 4, layers(mesh).max() + 1)[layers(mesh)])
        else:
            mesh = bisected(
                mesh, random.integers(-4, 3, mesh.cell_count), 9 * (random.random(len(mesh.points)) < 0.02), 0
            )
    mesh = (
        sliced_along(mesh, 0, level, 1e-9)
        if is_sliceable(mesh)
        else cut_along(mesh, 0, level, np.arange(mesh.cell_count), 1e-9)
    )
    assert mesh.cell_count > first.cell_count and not len(inverted_cells(mesh))
    assert area(mesh, mesh.exterior) == pytest.approx(area(first, first.exterior))  # a crack would add to it
    assert [area(mesh, own) for own in mesh.faces.values()] == pytest.approx(
        [area(first, own) for own in first.faces.values()]
    )
    assert cell_measures(mesh)[select_cells(mesh, {"box": [[0], [level]]})].sum() == pytest.approx(
        level * size[1:].prod()
    )


def test_new_nodes_lie_on_the_true_cylinder():
    surfaces = TrueSurfaces(hf.rod_mesh(2, 1, 1))
    mesh = surfaces.snapped(refined(surfaces.mesh))
    assert np.hypot(*mesh.points[mesh.face_nodes(mesh.faces["sides"]), :2].T) == pytest.approx(1, abs=1e-10)
    assert mesh.points[mesh.face_nodes(mesh.faces["tip"]), 2] == pytest.approx(1, abs=1e-12)
    assert not len(surfaces.unknown)
