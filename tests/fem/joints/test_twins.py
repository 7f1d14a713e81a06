"""Random assemblies with contacts, shells and coats, each beside its twin, in which every layer is a solid part.

An assembly is a slice, one element deep: a chip on a plate, with a layer between them. A screw may pass through all
three, potting may surround the chip, and a coat may cover all but the underside.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

import heatfield as hf
from heatfield.geometry.mesh import Block

DEPTH = 0.005
SIDES = [{"facing": way} for way in ("+z", "+x", "-x")]


@dataclass
class Stack:
    layer: str  # "contact" or "shell"
    thickness: float
    coat: float
    boxes: dict  # by name, the spans in x and in z, later ones on top. The layer is at the plate's top
    conductivities: dict
    film: float


def random_stack(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    length, plate, chip = between(0.03, 0.06), between(0.002, 0.006), between(0.002, 0.005)
    left = 0.0 if random.random() < 0.25 else length * random.uniform(0.15, 0.3)
    right = length * random.uniform(0.6, 0.85)
    boxes = {"plate": ((0, length), (0, plate))}
    if random.random() < 0.6:
        boxes["potting"] = (0, length), (plate, plate + chip + between(0.001, 0.004))
    boxes["chip"] = (left, right), (plate, plate + chip)
    if random.random() < 0.5:
        middle, half = left + (right - left) * random.uniform(0.35, 0.65), between(0.0005, 0.0015)
        boxes["screw"] = (middle - half, middle + half), (plate / 2, plate + chip)
    conductivities = {
        "plate": between(15, 400),
        "chip": between(20, 400),
        "layer": between(0.1, 5),
        "potting": between(0.1, 2),
        "screw": between(0.3, 50),
        "coat": between(0.1, 1),
    }
    coat = between(1e-5, 5e-5) * (random.random() < 0.5)
    layer = str(random.choice(["contact", "shell"]))
    return Stack(layer, between(2.5e-5, 2.5e-4), coat, boxes, conductivities, between(3e3, 1e5))


def lines(marks, finest, largest):
    """Through the marks, with steps that grow from each."""
    found = []
    for low, high in itertools.pairwise(np.unique(np.round(marks, 12))):
        steps = [finest]
        while 2 * sum(steps) < high - low:
            steps.append(min(3 * steps[-1], largest))
        steps = steps + steps[::-1] if high - low > 1.5 * finest else [1.0]
        found += list(low + (high - low) * np.cumsum([0, *steps[:-1]]) / sum(steps))
    return np.array([*found, max(marks)])


def meshed(boxes, finest, largest):
    xs, zs = (lines([end for box in boxes for end in box[axis]], finest, largest) for axis in (1, 2))
    grid = hf.box_mesh([len(xs) - 1, DEPTH, len(zs) - 1], [len(xs) - 1, 1, len(zs) - 1])
    points, (block,) = grid.points.copy(), grid.blocks
    for axis, own in ((0, xs), (2, zs)):
        points[:, axis] = np.interp(points[:, axis], np.arange(len(own)), own)
    x, _, z = points[block.corners].mean(axis=1).T
    names = np.full(len(block), "", object)
    for name, (left, right), (low, high) in boxes:
        names[(left < x) & (x < right) & (low < z) & (z < high)] = name
    used, nodes = np.unique(block.nodes[names != ""], return_inverse=True)
    names = names[names != ""]
    regions = {name: np.flatnonzero(names == name) for name in dict.fromkeys(names)}
    return replace(grid, points=points[used], blocks=(Block(block.shape, nodes),), regions=regions, faces={})


def rise(stack, mesh, shells=None, contacts=None):
    regions = {name: hf.Region(hf.Material(stack.conductivities[name])) for name in mesh.regions} | (shells or {})
    regions["chip"] = replace(regions["chip"], power=1.0)
    underside = {"box": [[0, 0, 0], [stack.boxes["plate"][0][1], DEPTH, 0]]}
    boundaries = {
        "sink": hf.Boundary(underside, convection=hf.Convection(stack.film, 0)),
        "air": hf.Boundary(SIDES, convection=hf.Convection(10, 0)),
    }
    return hf.solve(hf.HeatProblem(mesh, regions, boundaries, contacts=contacts or {})).regions["chip"]["max"]


def idealised(stack, size):
    mesh = meshed([(name, *box) for name, box in stack.boxes.items()], size, size)
    conductivities, shells, contacts = stack.conductivities, {}, {}
    (left, right), (level, _) = stack.boxes["chip"]
    if stack.layer == "contact":
        contacts["pad"] = hf.Contact("chip", "plate", thickness=stack.thickness, conductivity=conductivities["layer"])
    else:
        ends = [left, *stack.boxes.get("screw", [()])[0], right]
        where = [{"box": [[a, 0, level], [b, DEPTH, level]]} for a, b in zip(ends[::2], ends[1::2], strict=True)]
        shells["layer"] = hf.Region(hf.Material(conductivities["layer"]), where, thickness=stack.thickness)
    if stack.coat:
        shells = {"coat": hf.Region(hf.Material(conductivities["coat"]), SIDES, thickness=stack.coat)} | shells
    return rise(stack, mesh, shells, contacts)


def resolved(stack):
    """All above the plate is lifted by the layer's thickness."""
    level, thickness, coat = stack.boxes["plate"][1][1], stack.thickness, stack.coat
    boxes = [(name, x, (low, high + thickness * (high > level))) for name, (x, (low, high)) in stack.boxes.items()]
    layer = ("layer", stack.boxes["chip"][0], (level, level + thickness))
    boxes.insert(len(boxes) - ("screw" in stack.boxes), layer)
    coats = [("coat", (x[0] - coat, x[1] + coat), (z[0], z[1] + coat)) for _, x, z in boxes if coat]
    return rise(stack, meshed(coats + boxes, thickness, 0.006))


def deviation(seed):
    """On elements of the size that `parts_mesh` would choose for the assembly, a fifteenth of its length."""
    stack = random_stack(seed)
    return idealised(stack, stack.boxes["plate"][0][1] / 15) / resolved(stack) - 1


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2000, 2006))
def test_an_assembly_is_within_one_per_cent_of_its_twin(seed):
    assert abs(deviation(seed)) < 0.01


@pytest.mark.slow
def test_a_thousand_assemblies_are_as_near_to_their_twins_as_the_manual_says():
    """The seeds below 1000 served to fit the factor at the rim."""
    found = np.array([deviation(seed) for seed in range(1000, 2000)])
    assert np.sum(np.abs(found) < 0.01) >= 993
    assert found.min() > -0.0085 and found.max() < 0.0165
