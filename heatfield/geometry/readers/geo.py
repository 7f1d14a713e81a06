"""Check a gmsh script (.geo), and mesh it in a confined child process.

A script is a program, which can run commands and write files. There are two defences. Before gmsh sees a script, it is
split into tokens as gmsh would split it, and refused unless every statement is known only to build or mesh a model.
Then gmsh runs it in a child process, which is confined where the system allows, and which is free to crash.
"""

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

# A comment, a string, a name, a number, a two-character operator, or any other character.
TOKEN = re.compile(
    r"""//[^\n]*|/\*.*?\*/|"[^"]*"|'[^']*'|[A-Za-z_]\w*|\d+\.?\d*(?:[eE][-+]?\d+)?|\+\+|--|[-+*/=]=|\S""",
    re.DOTALL | re.ASCII,
)
LOADERS = {"Include", "Merge", "MergeWithBoundingBox"}  # the statements that read another file
LONGEST_STRING = 1000  # gmsh reads what is beyond 1023 characters as statements

_HARMLESS_KEYWORDS = set(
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
_HARMLESS_SIZE_FIELDS = set(
    """
    Attractor AttractorAnisoCurve AutomaticMeshSizeField Ball BoundaryLayer Box Constant Curvature Cylinder Distance
    Extend Frustum Gradient IntersectAniso Laplacian LonLat MathEval MathEvalAniso Max MaxEigenHessian Mean Min MinAniso
    Octree Param PostView Restrict Structured Threshold
    """.split()  # noqa: SIM905
)
_HARMLESS_OPTION_CATEGORIES = {"Mesh", "Geometry", "View", "PostProcessing"}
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
_BLOCK_STARTS = ("If", "ElseIf", "Else", "For", "Macro", "Function")
_BLOCK_END = re.compile(r"(EndIf|EndFor|ElseIf|Else|Return)(?![A-Za-z_])")
# gmsh chooses the parser for these by the suffix alone. Any other file it may fall back to running as a script.
_DATA_SUFFIXES = {".step", ".stp", ".iges", ".igs", ".brep", ".stl", ".unv", ".med", ".bdf", ".nas", ".vtk"}
_PROGRAM_SUFFIXES = {".py", ".exe", ".pro", ".gz", ".zip", ".ol"}  # gmsh hands these to other programs


def read_script(path: Path, meshing: Meshing, seconds: float) -> Mesh:
    """Check a script, then run and mesh it in a child process, which is stopped after `seconds`."""
    require_harmless(path)
    with tempfile.TemporaryDirectory() as scratch:
        parts, scale = isolated(_confined_mesh, Path(scratch), path, meshing, timeout=seconds)
        return finished(parts, scale)


def is_gmsh_mesh(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16).startswith((b"$MeshFormat", b"$NOD", b"$Comments"))


def require_harmless(path: Path, parents: tuple[Path, ...] = ()) -> None:
    """Check a script, everything that it includes or merges, and the option files that gmsh loads unasked.

    `parents` holds the scripts through which this one was reached.
    """
    if path.resolve() in parents:
        raise InputError(f"{path.name} includes itself.")
    text = path.read_bytes().decode("latin-1")
    tokens = [match for match in TOKEN.finditer(text) if not match[0].startswith(("//", "/*"))]
    words = [match[0] for match in tokens]
    parents = (*parents, path.resolve())
    _require_unambiguous(path, text)

    def refusal(index: int, reason: str) -> InputError:
        line = text.count("\n", 0, tokens[index].start()) + 1
        return InputError(f"{path.name}, line {line}: '{words[index]}' {reason}. Remove it, or mesh the file yourself.")

    for index in sorted(set(_statement_starts(words))):
        if not _is_harmless(words, index):
            raise refusal(index, "begins a statement that is not known to be free of commands and of writing files")
        keyword = _word_at(words, index)
        if keyword not in LOADERS:
            continue
        name = _word_at(words, index + 1)
        terminator = _word_at(words, index + 2)
        if name[:1] not in ('"', "'") or terminator != ";" or not name.isascii() or "\\" in name:
            raise refusal(index, "must be followed by a plain quoted file name, so that the file can be checked")
        target = path.parent / name[1:-1]
        if not target.is_file() or target.suffix.lower() in _PROGRAM_SUFFIXES:
            raise refusal(index, f"names {name}, which is missing or is a program")
        if keyword == "Include" or not _is_data_file(target):
            require_harmless(target, parents)
        else:
            _check_option_file(target, parents)
    _check_option_file(path, parents)


def _is_data_file(path: Path) -> bool:
    """Return whether gmsh is sure to merge this file as data, and never to run it as a script."""
    return path.suffix in _DATA_SUFFIXES or (path.suffix == ".msh" and is_gmsh_mesh(path))


def _check_option_file(path: Path, parents: tuple[Path, ...]) -> None:
    """Check NAME.opt, a script that gmsh runs whenever it opens NAME."""
    option_file = path.with_name(path.name + ".opt")
    if option_file.is_file():
        require_harmless(option_file, parents)


def _require_unambiguous(path: Path, text: str) -> None:
    """Refuse text in which gmsh could find statements where this check finds a comment or a string."""

    def refusal(position: int, what: str) -> InputError:
        line = text.count("\n", 0, position) + 1
        return InputError(f"{path.name}, line {line}: gmsh misreads {what}. Remove it.")

    if bad_character := re.search("\0|^\xef\xbb\xbf", text):
        raise refusal(bad_character.start(), "a NUL character or a byte-order mark")

    # To skip a block, gmsh looks for its closing keyword, and takes no notice of quotes. So from the first block on,
    # no string may hold such a keyword. After a string with // or /* in it, gmsh may also be wrong about where the
    # comments are, so from there on no comment may hold one either.
    is_after_block_start = False
    are_comments_ambiguous = False
    for token in TOKEN.finditer(text):
        word = token[0]
        is_string = word[0] in "\"'"
        if is_string and not 1 < len(word) < LONGEST_STRING:
            raise refusal(token.start(), "a string that is very long or has no end")
        is_ambiguous_comment = are_comments_ambiguous and word[0] == "/"
        if is_after_block_start and (is_string or is_ambiguous_comment):
            block_end = _BLOCK_END.search(word)
            if block_end:
                raise refusal(token.start(), f"the word {block_end[0]} in a string or a comment")
        if word in _BLOCK_STARTS:
            is_after_block_start = True
        if is_string and ("//" in word or "/*" in word):
            are_comments_ambiguous = True


def _statement_starts(words: list[str]) -> Iterator[int]:
    """Yield every index at which gmsh may begin a statement.

    After a syntax error it does so at any semicolon, even within brackets.
    """
    yield 0
    for index, word in enumerate(words):
        following = _word_at(words, index + 1)
        if word in (";", "Else", "EndIf", "EndFor", "Return") or (word == "}" and following.isidentifier()):
            yield index + 1
        elif word in ("If", "ElseIf", "For") and following == "(":
            yield _after_brackets(words, index + 1)
        elif word in ("Macro", "Function") and (index == 0 or words[index - 1] != ","):
            # After a comma, these words are attributes in a DefineConstant.
            yield index + 2


def _is_harmless(words: list[str], start: int) -> bool:
    """Return whether the statement that begins at `start` is known to run no command and to write no file."""
    head = _word_at(words, start)
    end = _after_name(words, start)
    following = _word_at(words, end)
    if head in ("", ";", "}"):
        return True
    if head in ("Printf", "Warning", "Error"):
        return following == ";"  # the text is not redirected to a file
    if head == "Field":
        return following == "." or _word_at(words, end + 1) in _HARMLESS_SIZE_FIELDS
    if following == "." and head not in _HARMLESS_KEYWORDS:
        return head in _HARMLESS_OPTION_CATEGORIES or (head == "General" and _is_numeric_option(words, end + 1))
    if head in _HARMLESS_KEYWORDS or head in LOADERS or _VIEW_ELEMENT.fullmatch(head):
        return True
    is_assignment = following in _ASSIGNMENTS
    is_lone_word = _word_at(words, start + 1) == ";" and head != "Exit"  # such as the Right of a transfinite surface
    return head.isidentifier() and (is_assignment or is_lone_word)


def _is_numeric_option(words: list[str], index: int) -> bool:
    """Return whether the General option that is named at `index` is set to a colour or a number.

    The options that take text include the names of files that gmsh writes.
    """
    value = _word_at(words, index + 2).lstrip("-")
    return _word_at(words, index).startswith(_NUMERIC_OPTIONS) or not value or value[0] in "0123456789."


def _word_at(words: list[str], index: int) -> str:
    return words[index] if index < len(words) else ""


def _after_name(words: list[str], start: int) -> int:
    """Return the index after a name and its subscripts, as in a~{1}[2]."""
    index = start + 1
    while _word_at(words, index) in ("(", "[", "~"):
        if words[index] == "~":
            index += 1
        index = _after_brackets(words, index)
    return index


def _after_brackets(words: list[str], start: int) -> int:
    """Return the index after the bracket that closes the one at `start`, or the end of the script if none does."""
    opener = _word_at(words, start)
    closer = _CLOSERS.get(opener)
    depth = 0
    for index in range(start, len(words)):
        if words[index] == opener:
            depth += 1
        elif words[index] == closer:
            depth -= 1
        if depth == 0:
            return index + 1
    return len(words)


def _confined_mesh(scratch: Path, path: Path, meshing: Meshing) -> tuple[MeshParts, float]:
    """Run and mesh a script in this child process. Return the mesh, and the unit of its coordinates in metres."""
    confine(scratch)
    with gmsh_model() as gmsh:
        _run_script(gmsh, path, scratch)
        scale = meshing.scale or gmsh.option.getNumber("Mesh.ScalingFactor")  # gmsh itself applies it only on saving
        dimension = gmsh.model.getDimension()
        if dimension < 2:
            raise InputError("The script defines no surface or volume.")
        _remove_ungrouped_entities(gmsh, dimension, meshing.shells)
        if meshing.region_sizes:
            limit_region_sizes(gmsh, meshing.region_sizes, scale)
            gmsh.model.mesh.clear()
        if meshing.size:
            size = meshing.size / scale
            gmsh.option.setNumber("Mesh.MeshSizeMax", size)
            bounding_volume = float(np.prod(np.sort(extent(gmsh))[-dimension:]))
            require_affordable(bounding_volume / 4, size, dimension)
            gmsh.model.mesh.clear()
        return replace(generated_parts(gmsh, dimension), shells=meshing.shells), scale


def _remove_ungrouped_entities(gmsh: Any, dimension: int, has_shells: bool) -> None:
    """If the script defines physical groups, keep only what belongs to one, as gmsh does when it saves a mesh."""
    groups = gmsh.model.getPhysicalGroups(dimension)
    grouped = _entities_of(gmsh, groups)
    if grouped:
        gmsh.model.removeEntities([entity for entity in gmsh.model.getEntities(dimension) if entity not in grouped])
    if has_shells and dimension == 3:
        groups = gmsh.model.getPhysicalGroups(2) + groups
        if groups:
            grouped = _entities_of(gmsh, groups)
            gmsh.model.removeEntities([entity for entity in loose_surfaces(gmsh) if entity not in grouped])


def _entities_of(gmsh: Any, groups: list[tuple[int, int]]) -> set[tuple[int, int]]:
    """Return the dimension and tag of every entity in some physical groups."""
    return {
        (dimension, abs(tag))
        for dimension, group in groups
        for tag in gmsh.model.getEntitiesForPhysicalGroup(dimension, group)
    }


def _run_script(gmsh: Any, path: Path, scratch: Path) -> None:
    """Run a script through an Include, because gmsh can drop the last statement of a file without a final newline."""
    if '"' in str(path.absolute()):
        raise InputError("gmsh cannot open a script whose path holds a double quote. Rename it.")
    wrapper = scratch / "wrapper.geo"
    wrapper.write_text(f'Include "{path.absolute().as_posix()}";\n', encoding="utf-8")
    gmsh.merge(str(wrapper))
