import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from heatfield import InputError
from heatfield.geometry.readers.decks.abaqus import read_abaqus

DECK = """*Heading
** Two bricks from one part
*Part, name=Brick
*Node
1, 0., 0., 0.
2, 1., 0., 0.
3, 1., 2., 0.
4, 0., 2.
5, 0., 0., 3.
6, 1., 0., 3.
7, 1., 2., 3.D0
8, 0., 2., 3.
*Element,
 type=DC3D8
1, 1, 2, 3, 4,
5, 6, 7, 8
*Nset, nset=Floor, generate
1, 4, 1
*End Part
*Assembly, name=Assembly
*Instance, name=Left, part=Brick
*End Instance
*Instance, name=Right, part=BRICK
10., 0., 0.
10., 0., 0., 10., 0., 1., 90.
*End Instance
*Elset, elset=_Top_S2, internal, instance=Right
1,
*Elset, elset="both, together"
Left.1, RIGHT.1
*Surface, type=ELEMENT, name=Top
_Top_S2, S2
*End Assembly
"""


def read(folder, text):
    (folder / "deck.inp").write_text(text, encoding="utf-8")
    return read_abaqus(folder / "deck.inp").build()


def test_instances_sets_and_surfaces(tmp_path):
    mesh = read(tmp_path, DECK)
    top = mesh.points[mesh.face_nodes(mesh.faces["Top"])]
    assert np.concatenate([top.min(axis=0), top.max(axis=0)]) == pytest.approx([8, 0, 3, 10, 1, 3])
    assert {name: len(cells) for name, cells in mesh.regions.items()} == {"Left": 1, "Right": 1, "both, together": 2}
    assert [len(mesh.faces[name]) for name in ("Floor", "Left.Floor")] == [2, 1]


def test_includes_and_axisymmetric_elements(tmp_path):
    (tmp_path / "nodes.txt").write_text("1, 1, 0\n2, 2, 0\n3, 2, 1\n")
    assert read(tmp_path, "*NODE\n*INCLUDE, INPUT=nodes.txt\n*ELEMENT, TYPE=DCAX3\n1, 1, 2, 3\n").axisymmetric
    with pytest.raises(InputError, match="includes itself"):
        read(tmp_path, "*INCLUDE, INPUT=deck.inp\n")


EDITS = st.lists(
    st.tuples(st.integers(0, len(DECK)), st.integers(0, 12), st.text('0123456789,.*="-\n eES\0é', max_size=22)),
    min_size=1,
    max_size=3,
)


@pytest.mark.long
@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(EDITS)
def test_a_damaged_deck_reads_or_is_bad_input(tmp_path, edits):
    text = DECK
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    try:
        with warnings.catch_warnings(action="ignore"):
            mesh = read(tmp_path, text)
    except InputError:
        return
    assert np.isfinite(mesh.points).all()
    assert mesh.cell_count
