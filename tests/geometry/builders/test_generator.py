from dataclasses import replace

import numpy as np
import pytest

from heatfield.errors import HeatfieldWarning, InputError
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.builders.generator.meshing import generator_mesh
from heatfield.geometry.quality import inverted_cells
from tests.machines import LARGE, SMALL


def volume(mesh, region):
    return Domain.of_cells(mesh, mesh.regions[region]).measure


@pytest.mark.long
@pytest.mark.parametrize("symmetry", [True, False])
@pytest.mark.parametrize(("machine", "coil", "surface"), [(SMALL, 5.9463e-5, 0.133330), (LARGE, 8.85782e-5, 0.473613)])
def test_coils_match_the_published_volume_and_surface(machine, coil, surface, symmetry):
    mesh = generator_mesh(machine, None if symmetry else 0.02, symmetry)
    inner = np.flatnonzero(mesh.opposite >= 0)
    wound = np.isin(np.arange(mesh.cell_count), mesh.regions["winding"])
    against_resin = inner[wound[inner // 6] & ~wound[mesh.opposite[inner] // 6]]
    assert volume(mesh, "winding") == pytest.approx(machine.coils.count * coil, rel=0.003)
    assert Domain.of_faces(mesh, against_resin).measure == pytest.approx(surface, rel=0.003)
    magnets = machine.magnets
    blocks = 2 * magnets.count * magnets.length * magnets.width * magnets.thickness
    assert volume(mesh, "magnets") == pytest.approx(blocks, rel=1e-4)
    assert not len(inverted_cells(mesh))
    assert mesh.bodies.max() + 1 == (2 if symmetry else 3)


@pytest.mark.long
def test_every_outer_face_of_the_whole_machine_has_one_name():
    mesh = generator_mesh(replace(SMALL, rotor=replace(SMALL.rotor, bore_radius=0.03)), 0.02, symmetry=False)
    groups = dict(mesh.faces)
    assert np.isin(groups.pop("stator_overhang"), groups["stator_faces"]).all()  # the part that the sun reaches
    assert np.array_equal(np.sort(np.concatenate(list(groups.values()))), mesh.exterior)


@pytest.mark.parametrize(
    ("part", "change", "named"),
    [
        ("coils", {"thickness": 0.015}, r"coils.thickness.*stator.thickness"),
        ("coils", {"count": 12}, r"coils overlap.*coils.count.*coils.leg_width"),
        ("stator", {"inner_radius": 0.09}, r"coils.window_radius.*stator.inner_radius"),
        ("stator", {"outer_radius": 0.17}, r"coils.window_length.*stator.outer_radius"),
        ("magnets", {"count": 24}, r"magnets overlap.*magnets.width"),
        ("rotor", {"radius": 0.13}, r"magnets.length.*rotor.radius"),
        ("rotor", {"bore_radius": 0.11}, r"rotor.bore_radius"),
    ],
)
def test_an_impossible_design_names_what_collides(part, change, named):
    with pytest.raises(InputError, match=named):
        replace(SMALL, **{part: replace(getattr(SMALL, part), **change)})


@pytest.mark.long
def test_coils_that_overlap_a_little_and_have_no_skin_still_mesh():
    tight = replace(SMALL, coils=replace(SMALL.coils, leg_width=0.022, thickness=0.014))
    with pytest.warns(HeatfieldWarning, match="flattened"):
        mesh = generator_mesh(tight)
    assert not len(inverted_cells(mesh))
    assert volume(mesh, "winding") == pytest.approx(9 * tight.coils.volume, rel=0.005)


def test_the_wire_follows_the_window():
    beside_leg, beyond_end = SMALL.coils.wire_axes(np.array([[0.127, 0.025, 0], [0.16, 0.0, 0]]))[:, 0]
    assert np.abs(beside_leg) == pytest.approx([1, 0, 0], abs=1e-12)
    assert np.abs(beyond_end) == pytest.approx([0, 1, 0], abs=1e-12)
