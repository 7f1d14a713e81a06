"""Split a .geo script as gmsh does, and tell the statements that only build and mesh a model from all others."""

import re
from collections.abc import Iterator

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
