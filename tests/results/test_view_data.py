import base64
import zlib

import numpy as np
import pytest

import heatfield as hf
from heatfield.results.pictures.cutaway import cutaway_of
from heatfield.results.report import view_data


def unpacked(text, kind):
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(4, -1).T.copy().view(kind).ravel()


def heated_block(family, cells):
    regions = {"body": hf.Region(hf.Material(1.0), power_density="1000*(1 + x)")}
    mesh = hf.box_mesh([1, 0.8, 0.5], [cells] * 3, family)
    return hf.solve(hf.HeatProblem(mesh, regions, {"all": hf.Boundary("*", convection=hf.Convection(20, 0))}))


@pytest.mark.parametrize("family", ["tetrahedron", "hexahedron", "wedge"])
def test_the_simplices_fill_the_body_and_cover_its_outside(family):
    data = view_data.view_data(heated_block(family, 3).fields, (), 0)
    (part,) = data["parts"]
    points = unpacked(part["points"], "<f4").reshape(-1, 3) * data["place"]["scale"]

    def edges(name, width):
        return np.diff(points[unpacked(part[name], "<u4").reshape(-1, width)], axis=1)

    assert np.abs(np.linalg.det(edges("tetrahedra", 4))).sum() / 6 == pytest.approx(0.4, rel=1e-5)
    assert np.linalg.norm(np.cross(*edges("triangles", 3).swapaxes(0, 1)), axis=1).sum() / 2 == pytest.approx(
        3.4, rel=1e-5
    )
    assert np.linalg.norm(edges("lines", 2), axis=2).sum() == pytest.approx(9.2, rel=1e-5)


@pytest.mark.long
def test_thinning_keeps_the_extremes(monkeypatch):
    monkeypatch.setattr(view_data, "MAX_NODES", 500)
    result = heated_block("tetrahedron", 10)
    data = view_data.view_data(result.fields, (), 0)
    values = unpacked(data["parts"][0]["values"][0], "<f4")
    assert data["isThinned"] and len(values) < result.unknowns / 5
    assert (values.min(), values.max()) == pytest.approx([result.regions["body"][end] for end in ("min", "max")])


@pytest.mark.long
def test_a_hidden_hot_spot_is_cut_open():
    result = heated_block("hexahedron", 4)
    cutaway = cutaway_of(result.fields.mesh(), "temperature")
    assert cutaway.is_cut
    assert cutaway.surface["temperature"].max() == pytest.approx(result.regions["body"]["max"], rel=1e-3)
    assert not cutaway_of(hf.load("rod").run().fields.mesh(), "temperature").is_cut


@pytest.mark.long
def test_a_notebook_shows_the_answer_and_the_tables(tmp_path):
    result = hf.load("rod").run()
    for each in (result, hf.open_result(result.save(tmp_path, pictures=False))):
        assert each._repr_html_().startswith("<p>The highest temperature is 500.0\xa0°C, in body.</p><table>")
