"""A .geo script runs no command and writes no file."""

import contextlib

import numpy as np
import pytest

import heatfield as hf
from heatfield.geometry.readers import geo
from heatfield.geometry.readers.geo import require_harmless
from heatfield.runtime.confinement import landlock_version

CUBE = '\nSetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};\n'
ORDINARY = """// System "in a comment";
DefineConstant[ n = {3, Min 1, Choices {1, 3}, Name "Save/cells"} ];
Mesh.Algorithm = 6; General.NumThreads = 1; Geometry.Tolerance = 1e-9;
Macro Corner
  p~{i} = newp; Point(p~{i}) = {(i == 1) || (i == 2), i > 1, 0}; all[] += p~{i};
Return
all[] = {};
For i In {0:3}
  Call Corner;
EndFor
For i In {0:3}
  Line(i + 1) = {all[i], all[(i + 1) % 4]};
EndFor
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
If (n > 1) Printf("Save %g", n > 1); Else n++; EndIf
Transfinite Curve{:} = n Using Progression 1.2; Transfinite Surface{1} Right;
Field[1] = MathEval; Field[1].F = "0.5"; Background Field = 1;
Extrude {0, 0, 2} { Surface{1}; Layers{2}; Recombine; }
Physical Volume("body") = {1};
"""


@pytest.mark.parametrize(
    "line",
    [
        'SystemCall "touch MARK";',
        'x = "//"; System "touch MARK";',
        'StringToName["System"] "touch MARK";',
        '// a remark\0System "touch MARK";',
        'Printf("%g", Boundary{ Volume{1}; }) >> "MARK";',
        'Printf("x") > "MARK";',
        'Delete { Point{1}; } System "touch MARK";',
        'If (1) System "touch MARK"; EndIf',
        'Macro m System "touch MARK"; Return Call m;',
        "If (0) x = \"EndIf System 'touch MARK'; //\"; EndIf",
        f"x = \"{'a' * 1024}; System 'touch MARK'; //\";",
        'name = "MARK"; General.LogFileName = name;',
        'Include "inner.geo";',
        'Merge "inner.msh";',
        'Include StrCat("inner", ".geo");',
        'Field[1] = ExternalProcess; Field[1].CommandLine = "touch MARK";',
        'SomeFutureCommand "MARK";',
    ],
    ids=lambda line: repr(line[:30]),
)
def test_an_unknown_statement_is_refused(tmp_path, line):
    for name in ("inner.geo", "inner.msh"):
        (tmp_path / name).write_text(f'SystemCall "touch {tmp_path}/mark";')
    (tmp_path / "part.geo").write_text(line.replace("MARK", f"{tmp_path}/mark") + CUBE)
    with pytest.raises(hf.InputError, match="line 1"):
        hf.read_mesh(tmp_path / "part.geo")
    assert not (tmp_path / "mark").exists()


@pytest.mark.long
def test_an_ordinary_script_runs(tmp_path):
    (tmp_path / "part.geo").write_text(ORDINARY)
    mesh = hf.read_mesh(tmp_path / "part.geo")
    assert (mesh.cell_count, list(mesh.regions), mesh.points.max(axis=0).tolist()) == (16, ["body"], [1, 1, 2])


@pytest.mark.long
def test_a_script_s_own_scale_counts(tmp_path):
    (tmp_path / "part.geo").write_text("Mesh.ScalingFactor = 0.01;" + CUBE)
    assert hf.read_mesh(tmp_path / "part.geo").points.max() == pytest.approx(0.01)


@pytest.mark.long
@pytest.mark.skipif(not landlock_version(), reason="the system has no Landlock")
@pytest.mark.parametrize("line", ['System "touch MARK";', 'Printf("x") > "MARK";'])
def test_the_system_stops_what_the_check_might_miss(tmp_path, monkeypatch, line):
    monkeypatch.setattr(geo, "require_harmless", lambda path: None)
    (tmp_path / "part.geo").write_text(line.replace("MARK", f"{tmp_path}/mark") + CUBE)
    with contextlib.suppress(hf.InputError):
        hf.read_mesh(tmp_path / "part.geo")
    assert not (tmp_path / "mark").exists()


def test_a_command_put_anywhere_between_statements_is_found(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "part.geo"
    for place in (index + 1 for index, letter in enumerate(ORDINARY) if letter == "\n"):
        path.write_text(f'{ORDINARY[:place]}System "true";{ORDINARY[place:]}')
        with pytest.raises(hf.InputError, match="'System' begins"):
            require_harmless(path)
    for first in rng.integers(len(ORDINARY), size=200):  # damage gives no other exception
        path.write_text(ORDINARY[:first] + ORDINARY[first + rng.integers(1, 40) :])
        with contextlib.suppress(hf.InputError):
            require_harmless(path)
