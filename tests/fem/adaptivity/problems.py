"""Problems with known answers, each in seeded variations. `python -m tests.fem.adaptivity.problems` solves them all.

Each gives a problem, its time, the accuracy to ask for, and the true figures by their keys in the mesh check. A true
figure of a transient is a function of time.
"""

import sys
import warnings
from dataclasses import replace
from time import perf_counter

import numpy as np
from scipy import optimize, special

import heatfield as hf
from heatfield import Boundary, Convection, HeatProblem, Material, Part, Radiation, Region, Transient
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted

SIGMA = 5.670374419e-8
KELVIN = 273.15
UNIT = {"body": Region(Material(1.0), "*")}


def grid(random, size, simplices=False):
    family = ("triangle", "tetrahedron")[len(size) - 2] if simplices else None
    return hf.box_mesh(size, random.integers(2, 5, len(size)), family)


def notched(dimension, cells=2, simplices=True):
    """(−1, 1) in each direction, less the part where all coordinates are positive."""
    whole = hf.box_mesh(
        [2] * dimension, [cells] * dimension, ("triangle", "tetrahedron")[dimension - 2] if simplices else None
    )
    points = whole.points - (np.arange(3) < dimension)
    (block,) = whole.blocks
    kept = ~(points[block.corners].mean(axis=1)[:, :dimension] > 0).all(axis=1)
    return compacted(Mesh(points, (Block(block.shape, block.nodes[kept]),)))


def read(exact, probes):
    return {f"probes.{name}": exact(*point) for name, point in probes.items()}


def scattered(random, low, high, count=2):
    return {f"p{index}": random.uniform(low, high).tolist() for index in range(count)}


# These were at hand while the estimator was written.


def sine_plate(random):
    a, b, n = *random.uniform(0.5, 2, 2), random.integers(1, 4)
    k = n * np.pi / a
    probes = scattered(random, [0, 0.6 * b], [a, b])
    faces = {"north": Boundary(temperature=lambda x: 100 * np.sin(k * x)), "rest": Boundary("*", temperature=0)}
    known = read(lambda x, y: 100 * np.sin(k * x) * np.sinh(k * y) / np.sinh(k * b), probes)
    return HeatProblem(grid(random, [a, b], n % 2), UNIT, faces, probes), None, 0.01, known


def heated_bar(random):
    a, b, q = *random.uniform(0.5, 2, 2), random.uniform(200, 900)
    n = np.arange(1, 200, 2)
    top = (
        q
        * a**2
        / 8
        * (1 - 32 / np.pi**3 * np.sum((-1) ** (n // 2) / n**3 / np.cosh(np.minimum(n * np.pi * b / a / 2, 700))))
    )
    regions = {"body": Region(Material(1.0), power_density=q)}
    faces = {"all": Boundary("*", temperature=0)}
    return HeatProblem(grid(random, [a, b], q > 500), regions, faces), None, 0.005, {"regions.body.max": top}


def l_shape(random):
    def exact(x, y):
        return 100 * np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * ((np.arctan2(y, x) - np.pi / 2 + 1e-12) % (2 * np.pi)))

    probes = scattered(random, [-0.6, -0.6], [0, 0.6])
    mesh = notched(2, 2 * random.integers(1, 4), random.random() < 0.7)
    return HeatProblem(mesh, UNIT, {"all": Boundary("*", temperature=exact)}, probes), None, 0.01, read(exact, probes)


def fichera(random):
    def exact(x, y, z):
        return 20 * (x**2 + y**2 + z**2) ** 0.25

    regions = {"body": Region(Material(1.0), "*", power_density="-15*(x**2 + y**2 + z**2)**-0.75")}
    probes = scattered(random, [-0.4] * 3, [0, 0.4, 0.4])
    return (
        HeatProblem(notched(3), regions, {"all": Boundary("*", temperature=exact)}, probes),
        None,
        0.03,
        read(exact, probes),
    )


def chequerboard(random):
    k = random.uniform(2, 8)
    regions = {
        "a": Region(Material(k), [{"box": [[0, 0], [1, 1]]}, {"box": [[1, 1], [2, 2]]}]),
        "b": Region(Material(1.0), "*"),
    }
    faces = {"west": Boundary(temperature=50), "east": Boundary(temperature=0)}
    return (
        HeatProblem(grid(random, [2, 2], k < 6), regions, faces),
        None,
        0.05,
        {"boundaries.west.heat_flow": 50 * k**0.5},
    )


def lagged_pipe(random):
    (a, b, c) = np.cumsum(random.uniform(0.01, 0.04, 3))
    h = random.uniform(5, 30)
    parts = {
        "lagging": Part(sphere=[0, 0], radius=c),
        "pipe": Part(sphere=[0, 0], radius=b),
        "bore": Part(sphere=[0, 0], radius=a, cut=True),
    }
    faces = {"bore": Boundary(heat_flux=500), "air": Boundary("*", convection=Convection(h, 20))}
    problem = HeatProblem(
        hf.parts_mesh(parts, size=c), {"pipe": Region(Material(15.0)), "lagging": Region(Material(0.1))}, faces
    )
    return (
        problem,
        None,
        0.003,
        {"regions.pipe.max": 20 + 500 * a * (np.log(b / a) / 15 + np.log(c / b) / 0.1 + 1 / (h * c))},
    )


def flashed_wall(random):
    q = random.uniform(1e5, 1e6)
    end = 10 ** random.uniform(-2, 0)
    mesh = grid(random, [0.1, 0.01] if q < 5e5 else [0.1, 0.1, 0.1])
    problem = HeatProblem(mesh, {"body": Region(Material(1, 2000, 1000))}, {"west": Boundary(heat_flux=q)})
    return (
        problem,
        Transient(end, 20, end / 5),
        0.1,
        {"regions.body.max": lambda t: 20 + 2 * q * np.sqrt(t / (np.pi * 2e6))},
    )


def radiating_slab(random):
    q = random.uniform(1e5, 1e6)
    length = random.uniform(0.05, 0.2)
    emissivity = random.uniform(0.3, 0.9)
    surface = (q * length / (emissivity * SIGMA) + 293.15**4) ** 0.25 - KELVIN
    probes = scattered(random, [0, 0], [length, 0.05])

    def exact(x, _=None):  # with k = 2 + T/100
        return -200 + np.sqrt((surface + 200) ** 2 + 100 * q * (length**2 - x**2))

    regions = {"body": Region(Material("2 + T/100", highest=None), power_density=q)}
    problem = HeatProblem(
        grid(random, [length, 0.05], True), regions, {"east": Boundary(radiation=Radiation(emissivity, 20))}, probes
    )
    return problem, None, 0.01, read(exact, probes) | {"regions.body.max": exact(0)}


def gaussian_in_a_cube(random):
    centre = random.uniform(0.3, 0.7, 3)
    width = random.uniform(0.15, 0.3)

    def exact(x, y, z):
        return 50 * np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2) / width**2)

    def source(x, y, z):
        return exact(x, y, z) * (6 + 4 * np.log(exact(x, y, z) / 50)) / width**2

    regions = {"body": Region(Material(1.0), power_density=source)}
    faces = {"all": Boundary("*", temperature=exact)}
    return HeatProblem(grid(random, [1, 1, 1], width > 0.2), regions, faces), None, 0.1, {"regions.body.max": 50.0}


def quenched_cylinder(random):
    biot = 10 ** random.uniform(0, 1.5)
    ends = zip([1e-9, *special.jn_zeros(1, 79)], special.jn_zeros(0, 80), strict=True)
    roots = np.array([optimize.brentq(lambda z: z * special.j1(z) - biot * special.j0(z), *pair) for pair in ends])
    weights = 2 * special.j1(roots) / roots / (special.j0(roots) ** 2 + special.j1(roots) ** 2)
    mesh = replace(grid(random, [1, 0.5], biot > 5), axisymmetric=True)
    probes = scattered(random, [0.7, 0], [1, 0.5])
    known = read(lambda r, _: lambda t: 200 * np.sum(weights * special.j0(roots * r) * np.exp(-(roots**2) * t)), probes)
    problem = HeatProblem(
        mesh, {"body": Region(Material(1, 1, 1))}, {"east": Boundary(convection=Convection(biot, 0))}, probes
    )
    return problem, Transient(0.3, 200, [0.003, 0.03, 0.3]), 0.05, known


FIRST = [
    sine_plate,
    heated_bar,
    l_shape,
    fichera,
    chequerboard,
    lagged_pipe,
    flashed_wall,
    radiating_slab,
    gaussian_in_a_cube,
    quenched_cylinder,
]

# These were written after the estimator, so its constants are not fitted to them.


def sine_brick(random):
    size = random.uniform(0.5, 2, 3)
    k = random.uniform(0.5, 5, 3)
    rate = np.pi * np.sqrt((k[0] / size[0] ** 2 + k[1] / size[1] ** 2) / k[2])

    def exact(x, y, z):
        return (
            80 * np.cos(np.pi * x / size[0]) * np.cos(np.pi * y / size[1]) * np.sinh(rate * z) / np.sinh(rate * size[2])
        )

    faces = {"top": Boundary(temperature=exact), "bottom": Boundary(temperature=0)}
    probes = scattered(random, size * [0, 0, 0.7], size)
    problem = HeatProblem(grid(random, size, k[0] > 2), {"body": Region(Material(k.tolist()))}, faces, probes)
    return problem, None, 0.05, read(exact, probes)


def fuel_rod(random):
    radius = random.uniform(0.005, 0.02)
    h = random.uniform(500, 5000)
    q = 1200 / radius**2
    probes = scattered(random, [0, 0, 0], [0.7 * radius, 0.7 * radius, radius])

    def exact(x, y, _=None):
        return q * radius / (2 * h) + q * (radius**2 - x**2 - y**2) / 12

    regions = {"body": Region(Material(3.0), power_density=q)}
    faces = {"sides": Boundary(convection=Convection(h, 0))}
    problem = HeatProblem(hf.rod_mesh(2 * radius, 2 * radius, radius), regions, faces, probes)
    return problem, None, 0.005, read(exact, probes) | {"regions.body.max": exact(0, 0)}


def eccentric_tubes(random):
    inner = random.uniform(0.1, 0.5)
    offset = random.uniform(0.5, 0.95) * (1 - inner)
    parts = {"body": Part(sphere=[0, 0], radius=1), "bore": Part(sphere=[offset, 0], radius=inner, cut=True)}
    flow = 200 * np.pi / np.arccosh((1 + inner**2 - offset**2) / (2 * inner))
    faces = {"bore": Boundary(temperature=100), "rim": Boundary("*", temperature=0)}
    return HeatProblem(hf.parts_mesh(parts, size=0.5), UNIT, faces), None, 0.002, {"boundaries.bore.heat_flow": flow}


def edge_of_a_clamp(random):
    edge = random.uniform(0.3, 0.7)

    def exact(x, y):
        return 100 * np.hypot(x - edge, y) ** 0.5 * np.sin(np.arctan2(np.abs(y), x - edge) / 2)

    faces = {
        "clamp": Boundary({"y": 0, "box": [[edge], [1]]}, temperature=0),
        "rest": Boundary(["west", "north", "east"], temperature=exact),
    }
    probes = scattered(random, [0.2, 0], [0.8, 0.3])
    return HeatProblem(grid(random, [1, 1], edge > 0.45), UNIT, faces, probes), None, 0.05, read(exact, probes)


def inclusion(random):
    radius = random.uniform(0.2, 0.6)
    k = 10 ** random.uniform(-2, 2)

    def exact(x, y):
        return 50 * x * (1 + (1 - k) / (1 + k) * radius**2 / np.maximum(x**2 + y**2, radius**2))

    parts = {"plate": Part(box=[[-1, -1], [1, 1]]), "plug": Part(sphere=[0, 0], radius=radius)}
    regions = {"plate": Region(Material(1.0)), "plug": Region(Material(k))}
    probes = scattered(random, [-0.7] * 2, [0.7] * 2, 4)
    problem = HeatProblem(hf.parts_mesh(parts, size=1), regions, {"all": Boundary("*", temperature=exact)}, probes)
    return problem, None, 0.002, read(exact, probes)


def daily_wave(random):
    depth = random.uniform(0.002, 0.03)

    def exact(x, t):
        return 30 * np.exp(-x / depth) * np.cos(2 * t - x / depth)

    probes = scattered(random, [0, 0], [2 * depth, 0.05])
    regions = {"body": Region(Material(depth**2, 1, 1))}
    problem = HeatProblem(
        grid(random, [1, 0.05], depth > 0.02), regions, {"west": Boundary(temperature="30*cos(2*t)")}, probes
    )
    return problem, Transient(6, lambda x: exact(x, 0), 0.5), 0.05, read(lambda x, _: lambda t: exact(x, t), probes)


def sudden_cold(random):
    end = 10 ** random.uniform(-5, -3)
    probes = scattered(random, [0, 0], [2 * end**0.5, 0.2])
    known = read(lambda x, _: lambda t: 100 * special.erf(x / (2 * t**0.5)), probes)
    known["boundaries.west.heat_flow"] = lambda t: -20 / np.sqrt(np.pi * t)
    problem = HeatProblem(
        grid(random, [1, 0.2]), {"body": Region(Material(1, 1, 1))}, {"west": Boundary(temperature=0)}, probes
    )
    return problem, Transient(end, 100, end / 10), 0.1, known


def radiating_fin(random):
    base = random.uniform(500, 1200)
    thickness = random.uniform(2e-4, 2e-3)
    rate = 1.5 * np.sqrt(0.8 * 0.9 * SIGMA / (20 * thickness))

    def exact(x, y=None):
        return (base**-1.5 + rate * x) ** (-2 / 3) - KELVIN

    faces = {
        "ends": Boundary(["west", "east"], temperature=lambda x: exact(x)),
        "body": Boundary(radiation=Radiation(0.9, -KELVIN)),
    }
    probes = scattered(random, [0, 0, 0], [0.04, 0.02, 0])
    regions = {"body": Region(Material(20.0), thickness=thickness)}
    problem = HeatProblem(grid(random, [0.2, 0.02], base > 800), regions, faces, probes)
    return problem, None, 0.05, {f"probes.{name}": exact(x) for name, (x, *_) in probes.items()}


def notched_prism(random):
    def exact(x, y, z):
        return 30 * np.hypot(x, y) ** (2 / 3) * np.sin(2 / 3 * ((np.arctan2(y, x) - np.pi / 2 + 1e-12) % (2 * np.pi)))

    depth = random.uniform(0.3, 1)
    parts = {"body": Part(box=[[-1, -1, 0], [1, 1, depth]]), "notch": Part(box=[[0, 0, -1], [2, 2, 2]], cut=True)}
    faces = {"ends": Boundary([{"z": 0}, {"z": depth}], heat_flux=0), "rest": Boundary("*", temperature=exact)}
    probes = scattered(random, [-0.5, -0.5, 0], [0, 0.5, depth])
    return HeatProblem(hf.parts_mesh(parts, size=0.7), UNIT, faces, probes), None, 0.05, read(exact, probes)


def laser_spot(random):
    """On a half space, whose far sides are held at the field of a point source."""
    radius = 10 ** random.uniform(-3, -2)
    faces = {
        "spot": Boundary({"y": 0, "box": [[0], [radius]]}, heat_flux=100 / radius),
        "far": Boundary(["east", "north"], temperature=lambda x, y: 50 * radius / np.hypot(x, y)),
    }
    mesh = replace(grid(random, [1, 1], radius > 3e-3), axisymmetric=True)
    return HeatProblem(mesh, UNIT, faces), None, 0.02, {"regions.body.max": 100.0}


LATER = [
    sine_brick,
    fuel_rod,
    eccentric_tubes,
    edge_of_a_clamp,
    inclusion,
    daily_wave,
    sudden_cold,
    radiating_fin,
    notched_prism,
    laser_spot,
]


def errors(family, seed):
    """The largest true error and the largest estimate among the known figures, as shares of what was asked for."""
    problem, time, accuracy, known = family(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):
        result = hf.solve(problem, time, accuracy=accuracy)
    true = []
    estimated = []
    for key, exact in known.items():
        kind, _, column = key.partition(".")
        times = result.history["time"][bool(time) :]
        values = result.history[column][bool(time) :]
        allowed = accuracy
        if kind in ("boundaries", "contacts"):  # the heat that the accuracy would drive
            extremes = [result.history[f"{name}.{end}"] for name in result.regions for end in ("min", "max")]
            allowed *= np.abs(values).max() / np.ptp(extremes)
        true.append(np.abs(values - ([exact(t) for t in times] if time else exact)).max() / allowed)
        entry = result.outputs["mesh_check"][key]
        estimated.append(entry.get("worst", entry["error"]) / allowed)
    return max(true), max(estimated), result


if __name__ == "__main__":
    chosen = (
        {"first": FIRST, "later": LATER}.get(sys.argv[1]) or [globals()[sys.argv[1]]] if sys.argv[1:] else FIRST + LATER
    )
    found = []
    for family in chosen:
        for seed in range(3):
            began = perf_counter()
            true, estimated, result = errors(family, seed)
            found.append((true, estimated / max(true, 1e-9)))
            print(
                f"{family.__name__:20} {seed}  true {true:6.3f}  estimated {estimated:6.3f}  "
                f"{perf_counter() - began:5.1f} s ",
                result.outputs["mesh_accuracy"]["unknowns"],
                *(warning[:50] for warning in result.warnings),
                flush=True,
            )
    true, over = np.transpose(found)
    print(
        f"{np.sum(true <= 1)} of {len(true)} within the request, at worst {true.max():.2f}; median overestimate "
        f"{np.median(over):.2f}"
    )
