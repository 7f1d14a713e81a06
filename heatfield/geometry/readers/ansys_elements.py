"""The shapes of ANSYS's element library. A brick or a quadrilateral repeats nodes to stand for a simpler shape."""

from heatfield.errors import InputError

_BRICKS = {5, 30, 45, 46, 62, 64, 65, 69, 70, 90, 95, 96, 97, 117, 120, 122, 164, 185, 186, 190, 220, 225, 226, 231}
_BRICKS |= {236, 278, 279}
_TETRAHEDRA = {72, 87, 92, 98, 119, 123, 168, 187, 221, 227, 232, 237, 285, 291}
_PLANES = {2, 13, 35, 42, 53, 55, 67, 77, 82, 121, 182, 183, 222, 223, 230, 233, 292, 293}
_HARMONIC = {25, 75, 78, 83}  # always axisymmetric
_SHELLS = {28, 41, 43, 57, 63, 93, 131, 132, 157, 163, 181, 281}
_SURFACES = {152, 154, 170, 173, 174, 252}  # loads and contacts on faces; they may end with extra nodes
_EDGES = {151, 153, 169, 171, 172, 251}
_MESH_ONLY = 200  # its first option gives its shape


def element(kind: int, options: dict[int, int], nodes: list[int]) -> tuple[str, list[int]] | None:
    """The family and the nodes in our order, or None for a beam, a spring, a mass and the like."""
    form = options.get(1, 0) if kind == _MESH_ONLY else None
    if kind in _BRICKS or form in (10, 11):
        return _brick(nodes)
    if kind in _TETRAHEDRA or form in (8, 9):
        return "tetrahedron", nodes[:10]
    if kind in _PLANES | _HARMONIC | _SHELLS or form in (4, 5, 6, 7):
        return _quadrilateral(nodes[:8])
    if kind in _SURFACES and len(set(nodes[:3]) - {0}) == 3:
        return _quadrilateral(nodes[:4])
    if (kind in _EDGES or form in (0, 1, 2, 3)) and len(set(nodes[:2]) - {0}) == 2:
        return "line", nodes[:2]
    return None


def is_axisymmetric(kind: int, options: dict[int, int]) -> bool:
    return kind in _HARMONIC or (kind in _PLANES and options.get(3) == 1)


def _picked(nodes: list[int], columns: list[int]) -> list[int]:
    return [nodes[column] if column < len(nodes) else 0 for column in columns]


def _quadrilateral(nodes: list[int]) -> tuple[str, list[int]]:
    if len(nodes) in (3, 6):
        return "triangle", nodes
    if nodes[3] in (0, nodes[2]):
        return "triangle", _picked(nodes, [0, 1, 2, 4, 5, 7])
    return "quadrilateral", nodes


def _brick(nodes: list[int]) -> tuple[str, list[int]]:
    if len(nodes) < 8:
        raise InputError(f"A brick needs 8 nodes, not {len(nodes)}.")
    has_apex, has_triangle = len(set(nodes[4:8])) == 1, nodes[2] == nodes[3]
    if has_apex and has_triangle:
        return "tetrahedron", _picked(nodes, [0, 1, 2, 4, 8, 9, 11, 16, 17, 18])
    if has_apex:
        return "pyramid", _picked(nodes, [0, 1, 2, 3, 4, 8, 9, 10, 11, 16, 17, 18, 19])
    if has_triangle and nodes[6] == nodes[7]:
        return "wedge", _picked(nodes, [0, 1, 2, 4, 5, 6, 8, 9, 11, 12, 13, 15, 16, 17, 18])
    return "hexahedron", nodes[:20]
