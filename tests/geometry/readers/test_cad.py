"""CAD files, against the volumes of the shapes that they were drawn from."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import heatfield as hf
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.gmsh_model import gmsh_model
from heatfield.geometry.readers.cad import strategy as cad
from heatfield.geometry.readers.cad.files import cad_scale


def drawn(path, draw):
    with gmsh_model() as gmsh:
        draw(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    return path


def brick(occ):
    return occ.addBox(0, 0, 0, 40, 25, 8)


def cubic_millimetres(mesh, region=None):
    return 1e9 * Domain.of_cells(mesh, mesh.regions[region] if region else np.arange(mesh.cell_count)).measure


@pytest.mark.long
@pytest.mark.parametrize("suffix", [".iges", ".step", ".brep", ".geo"])
def test_each_format_through_the_command(tmp_path, suffix):
    if suffix == ".geo":
        (tmp_path / "part.geo").write_text('SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 40, 25, 8};')
    else:
        drawn(tmp_path / f"part{suffix}", brick)
    (tmp_path / "case.toml").write_text(
        f"""format = 1
        kind = "conduction"
        mesh = {{ file = "part{suffix}", {'unit = "mm", ' * (suffix in (".brep", ".geo"))}size = "8 mm" }}
        regions.body = {{ where = "*", material = "metal" }}
        materials.metal.conductivity = 50
        boundaries.hot = {{ where = {{ x = 0 }}, temperature = 100 }}
        boundaries.cold = {{ where = {{ x = 0.04 }}, temperature = 0 }}"""
    )
    program = Path(sys.executable).with_name("heatfield")
    subprocess.run([program, "run", "case.toml", "-o", "out", "--no-pictures"], cwd=tmp_path, check=True)
    assert hf.open_result(tmp_path / "out").boundaries["hot"]["heat_flow"] == pytest.approx(50 * 200e-6 * 100 / 0.04)


@pytest.mark.long
def test_the_unit_is_the_one_that_the_shape_refers_to(tmp_path):
    path = drawn(tmp_path / "part.step", brick)
    text = path.read_text().replace("DATA;", "DATA;\n#8000=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT($,.METRE.));")
    path.write_text(text)
    assert cad_scale(path, 1e-3) == 1e-3
    inch = "(CONVERSION_BASED_UNIT('inch',#8001)LENGTH_UNIT()NAMED_UNIT(#8002));\n"
    inch += "#8001=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54E-2),#8000);\n"
    inch += "#8002=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);"
    path.write_text(re.sub(r"\( LENGTH_UNIT\(\)[^;]*MILLI[^;]*;", inch, text))
    assert cubic_millimetres(hf.read_mesh(path, unit="inch")) == pytest.approx(8000 * 25.4**3)


@pytest.mark.long
def test_nameless_solids_take_their_product_s_name_and_keep_their_numbers(tmp_path):
    path = drawn(tmp_path / "part.step", lambda occ: (brick(occ), occ.addBox(0, 0, 8, 10, 10, 2)))
    text = re.sub(r"'Open CASCADE STEP translator [\d.]+ \d+\.\d+'", "'SOLID'", path.read_text())
    path.write_text(re.sub(r"'Open CASCADE STEP translator [\d.]+ \d+'", "'SPREADER'", text))
    mesh = hf.read_mesh(path)
    assert [cubic_millimetres(mesh, name) for name in ("1", "2", "SPREADER")] == pytest.approx([8000, 200, 8200])


@pytest.mark.long
def test_small_fillets_are_affordable(tmp_path):
    r = 0.15
    mesh = hf.read_mesh(
        drawn(tmp_path / "part.step", lambda occ: occ.fillet([brick(occ)], [t for _, t in occ.getEntities(1)], [r]))
    )
    a, b, c = 40 - 2 * r, 25 - 2 * r, 8 - 2 * r
    exact = a * b * c + 2 * r * (a * b + b * c + a * c) + np.pi * r**2 * (a + b + c) + 4 / 3 * np.pi * r**3
    assert cubic_millimetres(mesh) == pytest.approx(exact, rel=1e-4)
    assert mesh.cell_count < 100_000


@pytest.mark.long
def test_a_sliver_between_two_bodies_loses_no_volume(tmp_path):
    path = drawn(tmp_path / "pins.step", lambda occ: [occ.addCylinder(z / 1e3, 0, z, 0, 0, 10, 5) for z in (0, 3)])
    with pytest.warns(hf.HeatfieldWarning, match="overlap|healed|meshed alone"):
        assert cubic_millimetres(hf.read_mesh(path)) == pytest.approx(np.pi * 25 * 13, rel=2e-3)


def tube(occ):
    outer, inner = (occ.addCylinder(0, 0, 0, 0, 0, 120, radius) for radius in (40, 39.2))
    occ.cut([(3, outer)], [(3, inner)])


@pytest.mark.long
def test_a_thin_tube_keeps_its_volume(tmp_path):
    mesh = hf.read_mesh(drawn(tmp_path / "tube.step", tube), size=0.04)
    assert cubic_millimetres(mesh) == pytest.approx(np.pi * (40**2 - 39.2**2) * 120, rel=0.01)


@pytest.mark.long
def test_a_wrong_volume_is_refined_or_warns(tmp_path, monkeypatch):
    path, exact = drawn(tmp_path / "ball.step", lambda occ: occ.addSphere(0, 0, 0, 10)), 4000 / 3 * np.pi
    monkeypatch.setattr(cad, "VOLUME_ERROR", 1e-4)
    assert cubic_millimetres(hf.read_mesh(path, size=0.01)) == pytest.approx(exact, rel=1e-4)
    monkeypatch.setattr(cad, "MOST_CELLS_TO_REFINE", 0)
    with pytest.warns(hf.HeatfieldWarning, match="% smaller"):
        assert cubic_millimetres(hf.read_mesh(path, size=0.01)) < exact * (1 - 1e-4)


@pytest.mark.long
def test_sewing_keeps_a_cavity_and_a_part_that_touches(tmp_path):
    def draw(occ):
        occ.cut([(3, brick(occ))], [(3, occ.addSphere(20, 12, 4, 3))])
        occ.addBox(5, 5, 8, 10, 10, 2)

    mesh = hf.read_mesh(drawn(tmp_path / "part.igs", draw))
    volumes = sorted(cubic_millimetres(mesh, name) for name in mesh.regions)
    assert volumes == pytest.approx([200, 8000 - 36 * np.pi], rel=1e-4)
    assert not mesh.bodies.any()


@pytest.mark.long
def test_what_is_no_solid_is_reported(tmp_path):
    path = drawn(tmp_path / "sheet.step", lambda occ: (brick(occ), occ.addDisk(0, 0, 30, 5, 5)))
    with pytest.warns(hf.HeatfieldWarning, match="1 surface.* ignored"):
        assert cubic_millimetres(hf.read_mesh(path)) == pytest.approx(8000)

    def tray(occ):
        occ.remove([(3, brick(occ)), (2, 6)])

    with pytest.raises(hf.InputError, match="do not close a volume"):
        hf.read_mesh(drawn(tmp_path / "tray.step", tray))
    path.write_text(path.read_text().replace("DATA;", "DATA;\n#8000=DOCUMENT_FILE('lid.stp','','',#1,'',$);"))
    with pytest.raises(hf.InputError, match=r"other files, such as lid\.stp"):
        hf.read_mesh(path)
