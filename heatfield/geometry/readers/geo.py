"""Check a gmsh script (.geo), and mesh it in a confined child process."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.gmsh_model import (
    extent,
    finished,
    generated_parts,
    gmsh_model,
    loose_surfaces,
    require_affordable,
)
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing, limit_region_sizes
from heatfield.geometry.parts import MeshParts
from heatfield.runtime.confinement import confine
from heatfield.runtime.isolation import isolated

# Split a .geo script as gmsh does, and tell the statements that only build and mesh a model from all others.

TOKEN = re.compile(
    r"""//[^\n]*|/\*.*?\*/|"[^"]*"|'[^']*'|[A-Za-z_]\w*|\d+\.?\d*(?:[eE][-+]?\d+)?|\+\+|--|[-+*/=]=|\S""",
    re.DOTALL | re.ASCII,
)
LOADERS = {"Include", "Merge", "MergeWithBoundingBox"}

_KNOWN = set(
    """
    Point Line Curve Circle Ellipse Ellipsis Spline CatmullRom BSpline Bezier Nurbs Wire Plane Ruled Surface Volume Disk
    Rectangle Sphere PolarSphere Box Block Cylinder Cone Torus Wedge ThruSections ThickSolid Compound Parametric
    Coordinates Euclidean Euclidian Physical GeoEntity Extrude Fillet Chamfer Translate Rotate Symmetry Dilate Affine
    Closest Duplicata Boundary CombinedBoundary OrientedBoundary OrientedCombinedBoundary PointsOf Intersect Split
    Delete Recursive Coherence HealShapes BooleanUnion BooleanFuse BooleanDifference BooleanCut BooleanIntersection
    BooleanCommon BooleanSection BooleanFragments BooleanCoherence SetFactory SetTag SetMaxTag SyncModel NewModel
    SetName Characteristic MeshSize MeshSizeFromBoundary MeshAlgorithm Transfinite TransfQuadTri Recombine Smoother
    Periodic Reverse ReverseMesh ReorientMesh RelocateMesh Degenerated Layers ScaleLastLayer QuadTriAddVerts
    QuadTriNoNewVerts Hole Using In Knots Order Mesh Remesh SetOrder RefineMesh RecombineMesh OptimizeMesh AdaptMesh
    TransformMesh PartitionMesh RenumberMeshNodes RenumberMeshElements CreateTopology CreateGeometry ClassifySurfaces
    CreateMeshEdges CreateMeshFaces Homology Cohomology Betti Levelset Background BoundaryLayer DefineConstant
    UndefineConstant SetNumber SetString Struct If ElseIf Else EndIf For EndFor Macro Function Return Call Abort Sleep
    Color Show Hide Draw BoundingBox SetChanged View Combine Alias AliasWithOptions TIME INTERPOLATION_SCHEME T2 T3
    """.split()  # noqa: SIM905
)
_FIELDS = set(
    """
    Attractor AttractorAnisoCurve AutomaticMeshSizeField Ball BoundaryLayer Box Constant Curvature Cylinder Distance
    Extend Frustum Gradient IntersectAniso Laplacian LonLat MathEval MathEvalAniso Max MaxEigenHessian Mean Min MinAniso
    Octree Param PostView Restrict Structured Threshold
    """.split()  # noqa: SIM905
)
_OPTIONS = {"Mesh", "Geometry", "View", "PostProcessing"}
_NUMERIC_OPTIONS = (
    "Color",
    "NumThreads",
    "Verbosity",
    "Rotation",
    "Translation",
    "Scale",
    "AxesMin",
    "AxesMax",
    "Clip",
)
_ASSIGNMENTS = {"=", "+=", "-=", "*=", "/=", "++", "--"}
_VIEW_ELEMENT = re.compile(r"[SVT][PLTQSHIY]2?")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def statement_starts(words: list[str]) -> Iterator[int]:
    """Every place where gmsh may begin one. After a syntax error it does so at any semicolon, even within brackets."""
    yield 0
    for index, word in enumerate(words):
        if word in (";", "Else", "EndIf", "EndFor", "Return") or (word == "}" and _at(words, index + 1).isidentifier()):
            yield index + 1
        elif word in ("If", "ElseIf", "For") and _at(words, index + 1) == "(":
            yield _after_brackets(words, index + 1)
        elif word in ("Macro", "Function") and (index == 0 or words[index - 1] != ","):  # else a key of a constant
            yield index + 2


def is_known(words: list[str], start: int) -> bool:
    head, end = _at(words, start), _after_name(words, start)
    if head in ("", ";", "}"):
        return True
    if head in ("Printf", "Warning", "Error"):
        return _at(words, end) == ";"  # not sent on to a file
    if head == "Field":
        return _at(words, end) == "." or _at(words, end + 1) in _FIELDS
    if _at(words, end) == "." and head not in _KNOWN:
        return head in _OPTIONS or (head == "General" and _is_plain_option(words, end + 1))
    if head in _KNOWN or head in LOADERS or _VIEW_ELEMENT.fullmatch(head):
        return True
    # A variable; or a lone word, such as the Right of a transfinite surface.
    return head.isidentifier() and (
        _at(words, end) in _ASSIGNMENTS or (_at(words, start + 1) == ";" and head != "Exit")
    )


def _is_plain_option(words: list[str], name: int) -> bool:
    """A colour or a number. The general options that take text include the files that gmsh writes."""
    value = _at(words, name + 2).lstrip("-")
    return _at(words, name).startswith(_NUMERIC_OPTIONS) or not value or value[0] in "0123456789."


def _at(words: list[str], index: int) -> str:
    return words[index] if index < len(words) else ""


def _after_name(words: list[str], start: int) -> int:
    """Past a word and its indices, as in a~{1}[2]."""
    index = start + 1
    while _at(words, index) in ("(", "[", "~"):
        index = _after_brackets(words, index + (words[index] == "~"))
    return index


def _after_brackets(words: list[str], start: int) -> int:
    opener, depth = _at(words, start), 0
    for index in range(start, len(words)):
        depth += (words[index] == opener) - (words[index] == _CLOSERS.get(opener))
        if depth == 0:
            return index + 1
    return len(words)


# A .geo file is a program. Before gmsh sees one, refuse it unless every statement is known to be harmless.

LONGEST_STRING = 1000  # gmsh reads what is beyond 1023 characters as statements
_BLOCK_END = re.compile(r"(EndIf|EndFor|ElseIf|Else|Return)(?![A-Za-z_])")
# gmsh parses these by their name alone. Any other file it may fall back to running as a script.
_DATA = {".step", ".stp", ".iges", ".igs", ".brep", ".stl", ".unv", ".med", ".bdf", ".nas", ".vtk"}
_RUN_BY_HELPERS = {".py", ".exe", ".pro", ".gz", ".zip", ".ol"}


def is_gmsh_mesh(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16).startswith((b"$MeshFormat", b"$NOD", b"$Comments"))


def require_harmless(path: Path, seen: tuple[Path, ...] = ()) -> None:
    """Check a script, everything that it includes or merges, and the option files that gmsh loads unasked."""
    if path.resolve() in seen:
        raise InputError(f"{path.name} includes itself.")
    text = path.read_bytes().decode("latin-1")
    tokens = [match for match in TOKEN.finditer(text) if not match[0].startswith(("//", "/*"))]
    words = [match[0] for match in tokens]
    seen = (*seen, path.resolve())
    _require_one_reading(path, text)

    def refuse(index: int, reason: str) -> InputError:
        line = text.count("\n", 0, tokens[index].start()) + 1
        return InputError(f"{path.name}, line {line}: '{words[index]}' {reason}. Remove it, or mesh the file yourself.")

    for index in sorted(set(statement_starts(words))):
        if not is_known(words, index):
            raise refuse(index, "begins a statement that is not known to be free of commands and of writing files")
        if index < len(words) and (word := words[index]) in LOADERS:
            name, end = [*words[index + 1 : index + 3], "", ""][:2]
            if name[:1] not in ('"', "'") or end != ";" or not name.isascii() or "\\" in name:
                raise refuse(index, "must be followed by a plain quoted file name, so that the file can be checked")
            target = path.parent / name[1:-1]
            if not target.is_file() or target.suffix.lower() in _RUN_BY_HELPERS:
                raise refuse(index, f"names {name}, which is missing or is a program")
            if word == "Include" or not (target.suffix in _DATA or (target.suffix == ".msh" and is_gmsh_mesh(target))):
                require_harmless(target, seen)
            else:
                _check_options(target, seen)
    _check_options(path, seen)


def _check_options(path: Path, seen: tuple[Path, ...]) -> None:
    if (options := path.with_name(path.name + ".opt")).is_file():
        require_harmless(options, seen)


def _require_one_reading(path: Path, text: str) -> None:
    """Refuse text in which gmsh could find statements where this check finds a comment or a string."""

    def refuse(position: int, what: str) -> InputError:
        line = text.count("\n", 0, position) + 1
        return InputError(f"{path.name}, line {line}: gmsh misreads {what}. Remove it.")

    if found := re.search("\0|^\xef\xbb\xbf", text):
        raise refuse(found.start(), "a NUL character or a byte-order mark")
    # To skip a block, gmsh looks for its last word, and takes no notice of quotes.
    is_within = is_in_doubt = False
    for token in TOKEN.finditer(text):
        is_string = token[0][0] in "\"'"
        if is_string and not 1 < len(token[0]) < LONGEST_STRING:
            raise refuse(token.start(), "a string that is very long or has no end")
        if is_within and (is_string or (is_in_doubt and token[0][0] == "/")) and (found := _BLOCK_END.search(token[0])):
            raise refuse(token.start(), f"the word {found[0]} in a string or a comment")
        is_within |= token[0] in ("If", "ElseIf", "Else", "For", "Macro", "Function")
        is_in_doubt |= is_string and ("//" in token[0] or "/*" in token[0])


# Mesh a .geo script in a confined child process, which gmsh is free to crash.


def read_script(path: Path, meshing: Meshing, seconds: float) -> Mesh:
    require_harmless(path)
    with tempfile.TemporaryDirectory() as scratch:
        return finished(*isolated(_confined_mesh, Path(scratch), path, meshing, timeout=seconds))


def _confined_mesh(scratch: Path, path: Path, meshing: Meshing) -> tuple[MeshParts, float]:
    confine(scratch)
    with gmsh_model() as gmsh:
        _run_script(gmsh, path, scratch)
        scale = meshing.scale or gmsh.option.getNumber("Mesh.ScalingFactor")  # gmsh itself applies it only on saving
        dimension = gmsh.model.getDimension()
        if dimension < 2:
            raise InputError("The script defines no surface or volume.")
        groups = gmsh.model.getPhysicalGroups(dimension)
        wanted = {(dimension, abs(tag)) for group in groups for tag in gmsh.model.getEntitiesForPhysicalGroup(*group)}
        if wanted:  # as when gmsh saves a mesh, only what has a physical group counts
            gmsh.model.removeEntities([entity for entity in gmsh.model.getEntities(dimension) if entity not in wanted])
        if meshing.shells and dimension == 3 and (groups := gmsh.model.getPhysicalGroups(2) + groups):
            wanted = {
                (group[0], abs(tag)) for group in groups for tag in gmsh.model.getEntitiesForPhysicalGroup(*group)
            }
            gmsh.model.removeEntities([entity for entity in loose_surfaces(gmsh) if entity not in wanted])
        if meshing.region_sizes:
            limit_region_sizes(gmsh, meshing.region_sizes, scale)
            gmsh.model.mesh.clear()
        if size := meshing.size:
            gmsh.option.setNumber("Mesh.MeshSizeMax", size / scale)
            require_affordable(float(np.prod(np.sort(extent(gmsh))[-dimension:])) / 4, size / scale, dimension)
            gmsh.model.mesh.clear()
        return replace(generated_parts(gmsh, dimension), shells=meshing.shells), scale


def _run_script(gmsh: Any, path: Path, scratch: Path) -> None:
    """Through an Include, because gmsh can drop the last statement of a file that does not end in a newline."""
    if '"' in str(path.absolute()):
        raise InputError("gmsh cannot open a script whose path holds a double quote. Rename it.")
    wrapper = scratch / "wrapper.geo"
    wrapper.write_text(f'Include "{path.absolute().as_posix()}";\n', encoding="utf-8")
    gmsh.merge(str(wrapper))
