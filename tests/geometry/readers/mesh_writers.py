"""Write a row of bricks in the formats that we parse ourselves, from each format's own description."""

import struct
from dataclasses import dataclass

import numpy as np

from heatfield.fem.assembly.domain import Domain

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
FACES = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]


def volume(mesh, region=None):
    return Domain.of_cells(mesh, np.arange(mesh.cell_count) if region is None else mesh.regions[region]).measure


def area(mesh, name):
    return Domain.of_faces(mesh, mesh.faces[name]).measure


def bounds(mesh, name):
    points = mesh.points[mesh.face_nodes(mesh.faces[name])]
    return [*points.min(axis=0), *points.max(axis=0)]


@dataclass
class Row:
    """Bricks stacked along z. `floor` is the face at the bottom."""

    points: dict[int, list[float]]
    bricks: list[list[int]]
    sides: list[float]

    @property
    def floor(self):
        return self.bricks[0][:4]


def row(seed, numbered_in_turn=False):
    random = np.random.default_rng(seed)
    count, sides = int(random.integers(2, 5)), random.integers(1, 9, 3) / 4
    points = [((corner + np.array([0, 0, k])) * sides).tolist() for k in range(count + 1) for corner in CORNERS[:4]]
    numbers = (1 + random.permutation(len(points) if numbered_in_turn else 9999)[: len(points)]).tolist()
    bricks = [numbers[4 * k : 4 * k + 8] for k in range(count)]
    return Row(dict(zip(numbers, points, strict=True)), bricks, [sides[0], sides[1], count * sides[2]])


def card(form, name, *fields):
    count, width, mark = (4, 16, "*") if form == "large" else (8, 8, "+")
    heads = [name + "*" * (form == "large"), *[mark] * len(fields)]
    lines = [[heads[i // count], *map(str, fields[i : i + count])] for i in range(0, len(fields), count)]
    if form == "free":
        return "".join(",".join(line) + "\n" for line in lines)
    return "".join(line[0].ljust(8) + "".join(cell.rjust(width) for cell in line[1:]) + "\n" for line in lines)


def nastran(model, form="small"):
    text = "".join(card(form, "GRID", number, "", *point) for number, point in model.points.items())
    text += "".join(card(form, "CHEXA", i, 3, *nodes) for i, nodes in enumerate(model.bricks, start=1))
    return f"SOL 153\nCEND\nBEGIN BULK\n{text}{card(form, 'CQUAD4', 99, 5, *model.floor)}ENDDATA\n"


def fixed(values, width=10, per_line=8):
    lines = (values[i : i + per_line] for i in range(0, len(values), per_line))
    return "".join("".join(f"{value:{width}}" for value in line) + "\n" for line in lines)


def dataset(number, body):
    return f"    -1\n{number:6}\n{body}    -1\n"


def unv_mesh(points, elements):
    """Elements are (number, FE descriptor, nodes)."""
    nodes = "".join(
        fixed([number, 1, 1, 11]) + "".join(f"{x:25.16E}".replace("E", "D") for x in point) + "\n"
        for number, point in points.items()
    )
    cells = "".join(fixed([number, kind, 2, 1, 7, len(own)]) + fixed(own) for number, kind, own in elements)
    return dataset(2411, nodes) + dataset(2412, cells)


def unv(model, groups=2467):
    elements = [(i, 115, nodes) for i, nodes in enumerate(model.bricks, start=1)] + [(99, 44, model.floor)]
    body = ""
    for number, name, members in [(5, "floor", [99]), (3, "stack", range(1, len(model.bricks) + 1))]:
        body += fixed([number, *[0] * 6, len(members)]) + name + "\n"
        body += fixed([field for member in members for field in (8, member, 0, 0)])
    return unv_mesh(model.points, elements) + dataset(groups, body)


def abaqus(model):
    text = "*NODE\n" + "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in model.points.items())
    text += "*ELEMENT, TYPE=DC3D8, ELSET=stack\n"
    text += "".join(", ".join(map(str, [i, *nodes])) + "\n" for i, nodes in enumerate(model.bricks, start=1))
    return text + "*SURFACE, NAME=floor\n1, S1\n"


def ansys_mesh(points, elements, kind=70):
    text = f"/PREP7\nET,1,{kind}\nNBLOCK,6,SOLID\n(3i9,6e21.13e3)\n"
    text += "".join(f"{n:9}{0:9}{0:9}" + "".join(f"{x:21.13E}" for x in p) + "\n" for n, p in points.items())
    text += "N,R5.3,LOC,       -1,\nEBLOCK,19,SOLID\n(19i9)\n"
    for number, nodes in enumerate(elements, start=1):
        text += fixed([3, 1, 1, 1, 0, 0, 0, 0, len(nodes), 0, number, *nodes], 9, 19)
    return text + "       -1\n"


def ansys(model):
    text = ansys_mesh(model.points, model.bricks) + f"CMBLOCK,floor,NODE,4\n(8i10)\n{fixed(model.floor)}"
    return text + f"CMBLOCK,stack,ELEM,2\n(8i10)\n{fixed([1, -len(model.bricks)])}FINISH\n"


def fluent_mesh(points, zones, cells, binary=False):
    """Zones are (number, name, boundary type, faces), and a face is its nodes followed by its two cells."""

    def section(index, header, rows, code):
        if binary:
            data = b"".join(struct.pack(f"<{len(own)}{code}", *own) for own in rows)
            return f"(30{index} ({header})\n(".encode() + data + f")\nEnd of Binary Section 30{index})\n".encode()
        body = "".join(" ".join(str(v) if code == "d" else f"{v:x}" for v in own) + "\n" for own in rows)
        return f"({index} ({header})(\n{body}))\n".encode()

    axes = len(points[0])
    data = f'(0 "a (small) grid")\n(2 {axes})\n(12 (0 1 {cells:x} 0))\n'.encode()
    data += section(10, f"1 1 {len(points):x} 1 {axes}", points, "d")
    first = 1
    for number, name, kind, faces in zones:
        header = f"{number:x} {first:x} {first + len(faces) - 1:x} {kind:x} 0"
        data += section(13, header, [[len(face) - 2, *face] for face in faces], "i")
        data += f"(45 ({number} wall {name})())\n".encode()
        first += len(faces)
    return data + f"(12 (3 1 {cells:x} 1 0))\n(45 (3 solid stack)())\n".encode()


def fluent(model, binary=False):
    faces = [[[nodes[i] for i in face] for face in FACES] for nodes in model.bricks]
    walls = [[*face, cell, 0] for cell, own in enumerate(faces, start=1) for face in own[2:]]
    zones = [
        (17, "floor", 3, [[*faces[0][0], 1, 0]]),
        (6, "walls", 3, [*walls, [*faces[-1][1], len(faces), 0]]),
        (7, "inner", 2, [[*own[1], cell, cell + 1] for cell, own in enumerate(faces[:-1], start=1)]),
    ]
    return fluent_mesh([point for _, point in sorted(model.points.items())], zones, len(faces), binary)


def box_facets(sides, origin=(0, 0, 0)):
    corners = CORNERS * sides + origin
    return [corners[[face[i] for i in half]] for face in FACES for half in ([0, 1, 2], [0, 2, 3])]


def stl(facets, binary=False, name="part"):
    if binary:
        records = (struct.pack("<12fH", 0, 0, 0, *facet.ravel(), 0) for facet in facets)
        return b"solid, but binary".ljust(80) + struct.pack("<I", len(facets)) + b"".join(records)
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in facet) for facet in facets)
    body = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{body}endsolid {name}\n"


# For each form of file: its suffix, its writer, and the names that its bricks and its floor go by.
FORMS = {
    "small field": (".bdf", nastran, "3", "5"),
    "large field": (".nas", lambda model: nastran(model, "large"), "3", "5"),
    "free field": (".dat", lambda model: nastran(model, "free"), "3", "5"),
    "universal": (".unv", unv, "stack", "floor"),
    "abaqus": (".inp", abaqus, "stack", "floor"),
    "ansys": (".cdb", ansys, "stack", "floor"),
    "fluent text": (".msh", fluent, "stack", "floor"),
    "fluent binary": (".msh", lambda model: fluent(model, binary=True), "stack", "floor"),
}


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
