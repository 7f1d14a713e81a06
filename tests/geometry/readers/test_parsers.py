"""Our own parsers give back what was written, and refuse a damaged file in words."""

import numpy as np
import pytest

from heatfield import InputError, read_mesh
from heatfield.errors import collected_warnings
from heatfield.geometry.quality import orientations
from heatfield.geometry.readers.stl.facets import closed_surface
from heatfield.geometry.readers.stl.reader import read_facets
from tests.geometry.readers.mesh_writers import FORMS, area, bounds, box_facets, row, saved, stl, volume

NOISE = [*(bytes([byte]) for byte in b"0123456789 \n,.*+-()$=E\0\xff"), b"nan", b"1e999", b"9" * 25, b"    -1\n"]


def damaged(data, random):
    start = int(random.integers(len(data)))
    lines = data.splitlines(keepends=True)
    line = int(random.integers(len(lines)))
    noise = b"".join(NOISE[i] for i in random.integers(len(NOISE), size=random.integers(4)))
    return [
        data[:start],
        b"".join(lines[:line] + lines[line + 1 :]),
        b"".join(lines[: line + 1] + lines[line:]),
        data[:start] + noise + data[start + len(noise) :],
        data[:start] + noise + data[start + int(random.integers(9)) :],
    ][random.integers(5)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_round_trip(tmp_path, form, seed):
    suffix, write, stack, floor = FORMS[form]
    model = row(seed, numbered_in_turn="fluent" in form)
    mesh = read_mesh(saved(tmp_path / f"row{suffix}", write(model)), order=None)
    assert sorted(mesh.points.tolist()) == sorted(model.points.values())
    assert orientations(mesh).tolist() == [1] * len(model.bricks)
    assert volume(mesh, stack) == pytest.approx(np.prod(model.sides))
    assert area(mesh, floor) == pytest.approx(np.prod(model.sides[:2]))
    assert bounds(mesh, floor)[5] == 0


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_reads_or_is_bad_input(tmp_path, form):
    suffix, write, _, _ = FORMS[form]
    path = saved(tmp_path / f"row{suffix}", write(row(0, numbered_in_turn=True)))
    whole, random, refused = path.read_bytes(), np.random.default_rng(1), 0
    for _ in range(150):
        data = damaged(whole, random)
        if "fluent" in form and not (data.startswith(b"(0") and b"13 (" in data):
            continue  # it would go to another library
        try:
            with collected_warnings():
                assert np.isfinite(read_mesh(saved(path, data), order=None).points).all()
        except InputError as error:
            assert path.name in str(error)
            refused += 1
    assert refused > 40


@pytest.mark.parametrize("binary", [False, True])
def test_a_damaged_stl_file_is_closed_or_bad_input(tmp_path, binary):
    path = saved(tmp_path / "box.stl", stl(box_facets([1, 2, 3]), binary))
    whole, random = path.read_bytes(), np.random.default_rng(2)
    assert np.array_equal(read_facets(path)[0], box_facets([1, 2, 3]))
    for _ in range(200):
        try:
            with collected_warnings():
                surface, _ = closed_surface(read_facets(saved(path, damaged(whole, random)))[0])
        except InputError:
            continue
        assert surface.bodies()[1] == pytest.approx(6, rel=1e-5)
