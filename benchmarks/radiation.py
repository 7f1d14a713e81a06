"""Radiation between surfaces: beside pyviewfactor and CalculiX, at 200 000 faces, and in the generator.

Name some of: views calculix large generator. Each runs in this process, so name only one to read its memory.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from unittest import mock

import numpy as np
from measuring import peak_bytes

import heatfield as hf
from heatfield.fem.model import Model
from heatfield.fem.solve import solve_heat
from heatfield.generator.assembly import build_generator
from heatfield.generator.loading import find_loading
from heatfield.generator.materials import emissivity
from heatfield.generator.models.field import generator_problem
from heatfield.geometry.builders.generator.meshing import generator_mesh
from heatfield.geometry.order import with_order
from heatfield.geometry.shapes import MOST_FACES
from heatfield.verification.scenes import block, cube_shell, gathered, sheet

SHAPIRO = {"roof": 0.11562061, "sheet": 0.08420429}  # from the floor


def views():
    """Shapiro's scene. heatfield also follows the back of every face."""
    import pyviewfactor
    import pyvista

    def level(cells, height, side):
        return sheet([cells] * 2, lambda u, v: (0.5 + side * (u - 0.5), 0.5 + side * (v - 0.5), height), order=1)

    def ours(mesh, patches=None):
        facing = {"floor": "+z", "roof": "-z", "sheet": "-z"}
        glow = hf.Radiation(1.0, 0.0, enclosure="all")
        faces = {name: hf.Boundary({"region": name, "facing": way}, radiation=glow) for name, way in facing.items()}
        problem = hf.HeatProblem(
            mesh, {"all": hf.Region("steel", "*", thickness=1e-6)}, faces | {"rest": hf.Boundary("*", radiation=glow)}
        )
        with mock.patch.dict(os.environ, HEATFIELD_MAX_PATCHES=str(patches or 2 * mesh.cell_count)):
            return Model(problem, False).enclosures[0].view_factors()["floor"]

    def theirs(mesh):
        nodes = np.vstack([mesh.blocks[0].nodes, *(each.nodes[:, ::-1] for each in mesh.blocks[1:])])
        surface = pyvista.PolyData.from_regular_faces(mesh.points, nodes)
        matrix = pyviewfactor.compute_viewfactor_matrix(
            surface,
            obstacles=[surface.extract_cells(mesh.regions["sheet"]).extract_surface(algorithm="dataset_surface")],
        )
        return {name: matrix[np.ix_(mesh.regions[name], mesh.regions["floor"])].sum(axis=0).mean() for name in SHAPIRO}

    for name, find in (
        ("heatfield", lambda mesh: ours(mesh, 1500)),
        ("heatfield, face by face", ours),
        ("pyviewfactor", theirs),
    ):
        for cells, shading in ((3, 2), (47, 24)):  # the first only compiles
            mesh = gathered(
                {"floor": level(cells, 0, 1), "roof": level(cells, 1, 1), "sheet": level(shading, 0.75, 0.5)}
            )
            began, found = perf_counter(), find(mesh)
        errors = ", ".join(f"{to} {found[to] / exact - 1:+.1e}" for to, exact in SHAPIRO.items())
        print(f"{name}: {mesh.cell_count} faces in {perf_counter() - began:.1f} s; errors {errors}")


def calculix(cells=16):
    """A heated slab faces a cooled one across 50 mm, open at the sides to 20 °C."""
    slabs = {
        name: block([0, 0, z], [0.1, 0.1, z + 0.01], [cells, cells, 2]) for name, z in (("hot", 0.0), ("cold", 0.06))
    }
    mesh = with_order(gathered(slabs), 1)
    faces = {
        "hot": hf.Boundary("hot.top", radiation=hf.Radiation(0.7, 20, enclosure="gap")),
        "cold": hf.Boundary("cold.bottom", radiation=hf.Radiation(0.4, 20, enclosure="gap")),
        "heater": hf.Boundary("hot.bottom", heat_flux=2e4),
        "cooler": hf.Boundary("cold.top", convection=hf.Convection(15, 20)),
    }
    began = perf_counter()
    ours = solve_heat(hf.HeatProblem(mesh, {"all": hf.Region(hf.Material(5.0), "*")}, faces)).temperatures[0]
    seconds = perf_counter() - began

    def cards(group, label, figures):
        return [f"{f // MOST_FACES + 1}, {label.format(f % MOST_FACES + 1)}, {figures}" for f in mesh.faces[group]]

    nodes = np.vstack([each.nodes for each in mesh.blocks]) + 1
    lines = ["*NODE, NSET=NALL", *(f"{i}, {x:.9f}, {y:.9f}, {z:.9f}" for i, (x, y, z) in enumerate(mesh.points, 1))]
    lines += ["*ELEMENT, TYPE=C3D8, ELSET=EALL", *(", ".join(map(str, [i, *row])) for i, row in enumerate(nodes, 1))]
    lines += ["*MATERIAL, NAME=M", "*CONDUCTIVITY", "5.", "*SOLID SECTION, ELSET=EALL, MATERIAL=M"]
    lines += ["*PHYSICAL CONSTANTS, ABSOLUTE ZERO=0., STEFAN BOLTZMANN=5.670374E-8"]
    lines += ["*INITIAL CONDITIONS, TYPE=TEMPERATURE", "NALL, 700.", "*STEP", "*HEAT TRANSFER, STEADY STATE", "1., 1."]
    lines += ["*CONTROLS, PARAMETERS=FIELD", "1.E-6, 1.E-6"]
    lines += ["*DFLUX", *cards("hot.bottom", "S{}", "2.E4"), "*FILM", *cards("cold.top", "F{}", "293.15, 15.")]
    lines += ["*RADIATE", *cards("hot.top", "R{}CR", "293.15, 0.7"), *cards("cold.bottom", "R{}CR", "293.15, 0.4")]
    lines += ["*NODE PRINT, NSET=NALL", "NT", "*END STEP"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "gap.inp").write_text("\n".join(lines) + "\n")
        began = perf_counter()
        subprocess.run(
            ["ccx", "gap"], cwd=folder, check=True, capture_output=True, env=os.environ | {"OMP_NUM_THREADS": "2"}
        )
        rows = [line.split() for line in Path(folder, "gap.dat").read_text().splitlines()]
    theirs = np.array([float(row[1]) for row in rows if len(row) == 2])[-len(ours) :] - 273.15
    print(f"heatfield {seconds:.1f} s, CalculiX {perf_counter() - began:.1f} s")
    for name in slabs:
        own = mesh.cell_nodes(mesh.regions[name])
        print(
            f"{name}: mean {ours[own].mean():.2f} against {theirs[own].mean():.2f} °C; at most "
            f"{np.abs(ours - theirs)[own].max():.2f} K apart"
        )


def large(cells=183):
    """A steel cube of 1 m, heated over its floor, which radiates within and is cooled outside."""
    mesh = cube_shell(cells, lambda *point: [each / 2 for each in point], order=1)
    faces = {
        "inside": hf.Boundary({"side": "inside"}, radiation=hf.Radiation(0.8, enclosure="cube")),
        "heater": hf.Boundary({"side": "outside", "facing": "-z"}, power=5000),
        "outside": hf.Boundary({"side": "outside"}, convection=hf.Convection(10, 20)),
    }
    began = perf_counter()
    result = hf.solve(hf.HeatProblem(mesh, {"all": hf.Region("steel", "*", thickness=2e-3)}, faces))
    print(f"{mesh.cell_count} faces: {perf_counter() - began:.0f} s, {peak_bytes() / 1e9:.2f} GB, ", end="")
    print(f"hottest {result.regions['all']['max']:.2f} °C, energy error {result.energy_error:.0e}")


def generator():
    """The whole machines, steady, with their approximate view factors and with an enclosure in their place."""
    for name in ("generator-600w", "generator-5kw"):
        spec = hf.load(name, {"time": None}).spec
        machine = find_loading(spec, build_generator(spec), None, None).generator
        usual = generator_problem(machine, generator_mesh(spec.machine(), spec.mesh.size, symmetry=False), {})
        surfaces = {"stator": (["stator_faces"], machine.resin), "magnets": (["magnet_faces"], machine.magnet)}
        surfaces |= {"discs": (["disc_inner"], machine.steel), "rim": (["stator_rim", "stator_bore"], machine.resin)}
        surfaces |= {
            "sides": (["magnet_sides"], machine.magnet),
            "outer": (["disc_outer", "disc_rim", "disc_bore"], machine.steel),
        }
        faces = {key: each for key, each in usual.boundaries.items() if not each.radiation}
        for key, (groups, material) in surfaces.items():
            glow = hf.Radiation(emissivity(material), machine.cooling.ambient, enclosure="all")
            faces[key] = hf.Boundary([each for each in groups if each in usual.mesh.faces], radiation=glow)
        nodes = {key: node for key, node in usual.network.nodes.items() if key != "gap_radiation"}
        plain, exact = (
            solve_heat(usual),
            solve_heat(replace(usual, boundaries=faces, network=replace(usual.network, nodes=nodes))),
        )
        seen, loads = exact.model.enclosures[0].view_factors(), {load.name: load for load in plain.model.loads}
        for label, boundary, found in (
            ("stator to the open air", "stator_radiation_to_rotor", seen["stator"]["ambient"]),
            ("magnets to stator", "magnet_radiation", seen["magnets"]["stator"]),
            ("discs to stator", "disc_radiation_to_stator", seen["discs"]["stator"]),
        ):
            load = loads[f"{boundary}.heat_flow"]
            taken = np.sum(load.share * load.domain.weights) / load.domain.measure
            print(f"{name}, {label}: taken {1 - taken if 'open' in label else taken:.3f}, found {found:.3f}")
        for region in ("winding", "magnets"):
            print(
                f"{name}, {region}: {plain.regions[region]['max']:.2f} °C, with the enclosure "
                f"{exact.regions[region]['max']:.2f}"
            )


if __name__ == "__main__":
    for benchmark in sys.argv[1:] or ("views", "calculix", "large", "generator"):
        globals()[benchmark]()
