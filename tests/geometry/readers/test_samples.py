"""Real files from other projects, where they are at hand."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import heatfield
from heatfield import Boundary, Contact, HeatfieldWarning, HeatProblem, Material, Region, read_mesh
from heatfield.verification.elements import patch_error

pytestmark = pytest.mark.filterwarnings("ignore:.*are ignored:heatfield.errors.HeatfieldWarning")

NAMES = (
    "beamhtbf.inp blockcylinder-50.exo cubes_hex.msh cylinder.med gmsh-3d-binary-64.msh insulated-2.2.msh "
    "insulated-4.1.msh mixedtriquad.msh pyr_tet.msh quadratic_sphere_tet.msh tagged_gmsh4.msh two_blocks_tet4.inp"
)


@pytest.mark.long
@pytest.mark.parametrize("name", NAMES.split())
def test_patch(samples, name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(share no nodes|are not joined|1000 times)")
        assert patch_error(read_mesh(samples / "meshes" / name)) < 1e-8


def test_the_beam_matches_calculix(samples):
    regions = {"Eall": Region(Material(50)), "LAST": Region(power_density=780)}
    mesh = read_mesh(samples / "meshes" / "beamhtbf.inp")
    result = heatfield.solve(HeatProblem(mesh, regions, {"CN7": Boundary(temperature=100)}))
    rows = [line.split() for line in (samples / "meshes" / "beamhtbf.dat.ref").read_text().splitlines()]
    expected = [float(row[1]) for row in rows if len(row) == 2 and row[0].isdigit()][:261]
    assert result.regions["Eall"]["max"] == pytest.approx(217.0, abs=1e-6)
    assert np.unique(result.fields.values().round(3)) == pytest.approx(np.unique(expected), abs=1e-3)


def test_blocks_whose_meshes_do_not_match(samples):
    mesh = read_mesh(samples / "meshes" / "two_blocks_tet4.inp")
    regions = {"all": Region(Material(1), "*")}
    ends = {"LOWER_BOTTOM": Boundary(temperature=0), "UPPER_TOP": Boundary(temperature=1)}
    with pytest.warns(HeatfieldWarning, match="share no nodes"):
        heatfield.solve(HeatProblem(mesh, regions, ends))
    result = heatfield.solve(HeatProblem(mesh, regions, ends, contacts={"joint": Contact("UPPER", "LOWER", 0.01)}))
    assert result.boundaries["UPPER_TOP"]["heat_flow"] == pytest.approx(1 / 1.01, rel=1e-3)


@pytest.mark.long
def test_the_led_assembly(samples, tmp_path):
    shutil.copy(samples / "meshes" / "led_heatsink_asm.stp", tmp_path)
    case = Path(shutil.copy(Path(__file__).parents[3] / "examples" / "led.toml", tmp_path))
    assert len(case.read_text().splitlines()) <= 40
    result = heatfield.load(case).run()
    assert result.boundaries["air"]["heat_flow"] == pytest.approx(-1.5)
    assert result.regions["dies"]["volume"] == pytest.approx(3 * 0.5 * 0.5 * 0.015e-9)
    assert result.regions["dies"]["mean"] > result.regions["copper"]["mean"] > result.regions["aluminium"]["mean"]
