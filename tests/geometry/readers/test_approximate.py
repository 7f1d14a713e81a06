"""Bodies that gmsh cannot mesh, or not in time, against closed forms."""

import functools
import time

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import heatfield as hf
from heatfield.geometry.meshing import Meshing
from heatfield.geometry.quality import cell_measures
from heatfield.geometry.readers.cad import attempts as cad_attempts
from heatfield.geometry.readers.cad import bodies as cad_bodies
from heatfield.geometry.readers.cad import strategy as cad
from heatfield.geometry.readers.cad.attempts import MeshingError, Model
from heatfield.geometry.readers.cad.solids import open_parts
from heatfield.runtime.isolation import TimeLimitError, isolated, processor_time_limit
from tests.geometry.readers import mesh_writers as write
from tests.geometry.readers.mesh_writers import box_facets, saved
from tests.geometry.readers.test_bodies import ends, solved
from tests.geometry.readers.test_cad import drawn

pytestmark = pytest.mark.filterwarnings(
    "ignore:Some bodies overlap", "ignore:.* each is meshed alone", "ignore:.* not be meshed exactly"
)


@pytest.fixture
def failing(monkeypatch):
    """Make gmsh fail on every whole model, and on the lone bodies that are named."""

    def fail(*names):
        attempt = cad.attempt

        def flawed(model, recipe):
            if not model.is_lone_body or model.name in names:
                raise MeshingError("Invalid boundary mesh")
            return attempt(model, recipe)

        monkeypatch.setattr(cad, "attempt", flawed)
        monkeypatch.setattr(cad, "RECIPES", cad.RECIPES[:1])

    return fail


@pytest.mark.long
def test_a_body_that_is_filled_approximately_keeps_its_faces_and_says_so(tmp_path, failing):
    path = drawn(tmp_path / "rod.step", lambda occ: occ.addCylinder(0, 0, 0, 0, 0, 20, 5))
    exact = hf.read_mesh(path)
    failing("1")
    with pytest.warns(hf.HeatfieldWarning, match=r"'1' could not be meshed exactly.* within 0.061 mm"):
        mesh = hf.read_mesh(path)
    assert mesh.face_numbers == exact.face_numbers
    for name, faces in exact.faces.items():
        heights = [each.points[each.face_nodes(own), 2] for each, own in [(exact, faces), (mesh, mesh.faces[name])]]
        assert np.median(heights[1]) == pytest.approx(np.median(heights[0]), abs=3e-3)
    result = solved(path, {"1": 10}, {"hot": {"where": 3, "temperature": 100}, "cold": {"where": 2, "temperature": 0}})
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 10 * np.pi * 0.005**2 / 0.02, rel=0.01)


@pytest.mark.long
def test_an_approximate_shaft_is_bonded_all_round_its_bore(tmp_path, failing):
    def draw(occ):
        occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 10))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 4))])
        occ.addCylinder(0, 0, 0, 0, 0, 10, 4)

    failing("2")
    case = {"format": 1, "kind": "conduction", "mesh": {"file": str(drawn(tmp_path / "shaft.step", draw))}}
    case["materials"] = {"metal": {"conductivity": 10}}
    case["regions"] = {"hub": {"where": "1", "material": "metal"}, "shaft": {"where": "2", "material": "metal"}}
    case["regions"]["shaft"]["power"] = 10
    case["boundaries"] = {"rim": {"where": 10001, "temperature": 0}}
    result = hf.Case(case).run()
    (joint,) = result.outputs["joints"]
    assert (joint["kind"], joint["area"]) == ("bonded", pytest.approx(2 * np.pi * 0.004 * 0.01, rel=0.02))
    exact = 10 / (2 * np.pi * 10 * 0.01) * (np.log(10 / 4) + 1 / 2)
    assert result.regions["shaft"]["max"] == pytest.approx(exact, rel=0.01)


@pytest.mark.long
def test_a_flat_clearance_within_the_envelope_is_not_bonded(tmp_path, failing):
    path = drawn(tmp_path / "gap.step", lambda occ: [occ.addBox(0, 0, z, 10, 10, 10) for z in (0, 10.02)])
    failing("1")
    with pytest.warns(hf.HeatfieldWarning, match="0.02 mm apart"):
        result = solved(path, {"1": 10, "2": 40}, ends(0.02002))
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(0, abs=1e-9)


@pytest.mark.long
def test_an_approximate_body_is_cut_by_a_later_one(tmp_path, failing):
    path = drawn(
        tmp_path / "bars.step", lambda occ: [occ.addBox(0, 0, 0, 10, 10, 17), occ.addBox(0, 0, 10, 10, 10, 20)]
    )
    failing("1")
    result = solved(path, {"1": 10, "2": 40}, ends(0.03))
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 1e-4 / (0.01 / 10 + 0.02 / 40), rel=0.01)


@pytest.mark.long
def test_only_true_copies_share_a_mesh(tmp_path, failing):
    def draw(occ):
        for place, height in enumerate([3, 3, 3, 3.01]):
            wedge = [(3, occ.addWedge(0, 0, 0, 10, 6, height))]
            if place == 2:
                occ.mirror(wedge, 0, 0, 1, 0)
            occ.rotate(wedge, 0, 0, 0, 1, 2, 3, place)
            occ.translate(wedge, 30 * place, 0, 0)

    path = drawn(tmp_path / "wedges.step", draw)
    model = Model(functools.partial(open_parts, path=path), path.name, Meshing(1e-3))
    assert [body.original for body in isolated(cad_bodies.take_apart, model, tmp_path)] == [None, 0, None, None]
    glued = hf.read_mesh(path)
    failing()
    apart = hf.read_mesh(path)
    for name in "1234":
        assert centroid(apart, name) == pytest.approx(centroid(glued, name), abs=1e-9)


def centroid(mesh, name):
    cells = mesh.regions[name]
    return np.average(mesh.cell_centres[cells], axis=0, weights=cell_measures(mesh)[cells])


@pytest.mark.long
def test_a_copy_in_an_stl_file_has_its_own_place_and_faces(tmp_path):
    facets = np.array(box_facets([10, 6, 3], [0, 0, 0]), float)
    turned = Rotation.from_euler("x", 90, degrees=True).apply(facets.reshape(-1, 3)).reshape(facets.shape)
    mesh = hf.read_mesh(saved(tmp_path / "two.stl", write.stl([*facets, *(turned + 20)], True)), unit="mm")
    assert centroid(mesh, "2") == pytest.approx([0.025, 0.0185, 0.023])
    middles = [1e3 * np.ptp(mesh.points[mesh.face_nodes(mesh.faces[str(face)])], axis=0) for face in range(1, 13)]
    assert sorted(np.round(middles[6:], 3).tolist()) == sorted(2 * [[0, 3, 6], [10, 0, 6], [10, 3, 0]])


@pytest.mark.long
def test_only_processor_time_counts_against_a_step():
    def wait(is_busy):
        with processor_time_limit(0.3):
            time.sleep(0.6)
            while is_busy:
                pass
        return "done"

    assert isolated(wait, False) == "done"
    with pytest.raises(TimeLimitError):
        isolated(wait, True, timeout=None)


@pytest.mark.long
def test_a_case_that_names_a_glued_face_waits_for_gluing(tmp_path, monkeypatch):
    glue = cad_attempts.glue

    def with_slow_gluing(model, recipe):
        def slow_glue(occ, bodies):
            finish = time.process_time() + 1.5 * (len(bodies) > 1)
            while time.process_time() < finish:
                pass
            return glue(occ, bodies)

        cad_attempts.GLUING_SECONDS = 0.5
        cad_attempts.glue = slow_glue
        return cad_attempts.attempt(model, recipe)

    monkeypatch.setattr(cad, "attempt", with_slow_gluing)
    path = drawn(tmp_path / "bars.step", lambda occ: [occ.addBox(0, 0, z, 10, 10, 10) for z in (0, 10)])
    by_plane = solved(path, {"1": 10, "2": 10}, ends(0.02))
    assert any("each is meshed alone" in message for message in by_plane.warnings)
    by_number = solved(path, {"1": 10, "2": 10}, ends(0.02) | {"hot": {"where": 5, "temperature": 100}})
    assert not by_number.warnings
    assert by_number.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 10 * 1e-4 / 0.02)
