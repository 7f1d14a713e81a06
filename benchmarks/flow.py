"""The heated cavity and cube beside OpenFOAM, and how time and memory grow.

python benchmarks/flow.py [square cube growth]

Each solver gets the coarsest grid, of one graded family, on which its Nusselt number is within the error. OpenFOAM gets
its best of several relaxations, and is stopped at the first iteration from which it stays within that error.
"""

import functools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import measure

from heatfield.verification.laminar.cavities import CUBE, PRANDTL, SQUARE, nusselt

PROBLEMS = {"square": (2, 1e6, SQUARE[1e6], (0.005, 0.001)), "cube": (3, 1e5, CUBE[1e5], (0.005,))}
LADDER = {2: (24, 32, 40, 48, 56, 64, 80, 96, 112, 128), 3: (16, 20, 24, 28, 32, 36, 40, 48)}
GRADING = {2: 10, 3: 5}  # the middle cell's width over the first's
# Of pressure, velocity and temperature. Bolder ones leave the square swinging for ever.
RELAXATIONS = ((0.7, 0.3, 0.9), (0.7, 0.5, 0.9), (0.5, 0.7, 0.97))
MOST = {2: 2500, 3: 400}  # iterations
FOAM = os.environ | {"WM_PROJECT_DIR": "/usr/share/openfoam", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_pml": "ob1"}


def prepare(cells):
    return cells


def ours(cells, dimension, rayleigh):
    half = GRADING[dimension] ** np.linspace(0, 1, cells // 2)
    edges = np.append(0, np.cumsum(np.append(half, half[::-1])))
    found = nusselt(rayleigh, {"edges": [(edges / edges[-1]).tolist()] * dimension}, dimension)
    return lambda: found


def _files(cells, dimension, rayleigh, relaxation, iterations):
    graded = f"((0.5 0.5 {GRADING[dimension]}) (0.5 0.5 {1 / GRADING[dimension]}))"
    ends = "wall" if dimension == 3 else "empty"

    def field(units, inside, hot, cold, others):
        front = others if dimension == 3 else "type empty;"
        patches = f'hot {{{hot}}} cold {{{cold}}} sides {{{others}}} ends {{{front}}} "proc.*" {{type processor;}}'
        return f"dimensions [{units} 0 0 0]; internalField uniform {inside}; boundaryField {{{patches}}}"

    def held(value):
        return f"type fixedValue; value uniform {value};"

    return {
        "system/blockMeshDict": f"""vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
            blocks (hex (0 1 2 3 4 5 6 7) ({cells} {cells} {cells if dimension == 3 else 1})
                simpleGrading ({graded} {graded} {graded if dimension == 3 else 1}));
            boundary (hot {{type wall; faces ((0 4 7 3));}} cold {{type wall; faces ((1 2 6 5));}}
                sides {{type wall; faces ((0 1 5 4) (3 7 6 2));}}
                ends {{type {ends}; faces ((0 3 2 1) (4 5 6 7));}});""",
        "system/controlDict": f"""startFrom startTime; startTime 0; stopAt endTime; endTime {iterations}; deltaT 1;
            writeControl timeStep; writeInterval {25 if iterations == MOST[dimension] else iterations};
            writePrecision 10;""",
        "system/decomposeParDict": "numberOfSubdomains 2; method simple; simpleCoeffs {n (2 1 1); delta 0.001;}",
        "system/fvSchemes": """ddtSchemes {default steadyState;} gradSchemes {default Gauss linear;}
            divSchemes {default Gauss linear; div(phi,U) bounded Gauss linear; div(phi,T) bounded Gauss linear;}
            laplacianSchemes {default Gauss linear orthogonal;} interpolationSchemes {default linear;}
            snGradSchemes {default orthogonal;}""",
        "system/fvSolution": f"""solvers {{p_rgh {{solver GAMG; smoother DIC; tolerance 1e-12; relTol 0.1;}}
            "(U|T)" {{solver PBiCGStab; preconditioner DILU; tolerance 1e-12; relTol 0.1;}}}}
            SIMPLE {{pRefCell 0; pRefValue 0;}}
            relaxationFactors {{fields {{p_rgh {relaxation[0]};}}
                equations {{U {relaxation[1]}; T {relaxation[2]};}}}}""",
        "constant/g": "dimensions [0 1 -2 0 0 0 0]; value (0 -1000 0);",
        "constant/turbulenceProperties": "simulationType laminar;",
        "constant/transportProperties": f"""transportModel Newtonian; nu {(PRANDTL / rayleigh) ** 0.5}; beta 1e-3;
            TRef 0.5; Pr {PRANDTL}; Prt 1;""",
        "0/U": field("0 1 -1 0", "(0 0 0)", *[held("(0 0 0)")] * 3),
        "0/T": field("0 0 0 1", 0.5, held(1), held(0), "type zeroGradient;"),
        "0/p_rgh": field("0 2 -2 0", 0, *["type fixedFluxPressure; value uniform 0;"] * 3),
        "0/alphat": field("0 2 -1 0", 0, *["type calculated; value uniform 0;"] * 3),
    }


def _foam(folder, *command):
    return subprocess.run(command, cwd=folder, env=FOAM, check=True, capture_output=True, text=True).stdout


def _set_up(folder, *settings):
    classes = {"0/U": "volVectorField", "constant/g": "uniformDimensionedVectorField"}
    for name, text in _files(*settings).items():
        kind = classes.get(name, "volScalarField" if name.startswith("0/") else "dictionary")
        (path := Path(folder, name)).parent.mkdir(exist_ok=True)
        path.write_text(f"FoamFile {{version 2.0; format ascii; class {kind}; object {path.name};}}\n{text}\n")
    _foam(folder, "blockMesh")


@functools.cache
def _course(cells, dimension, rayleigh, relaxation):
    """The Nusselt number after every 25 iterations."""
    half = GRADING[dimension] ** np.linspace(0, 1, cells // 2)
    widths = np.append(half, half[::-1]) / (2 * half.sum())
    areas = widths if dimension == 2 else np.outer(widths, widths).ravel()
    with tempfile.TemporaryDirectory() as folder:
        _set_up(folder, cells, dimension, rayleigh, relaxation, MOST[dimension])
        try:
            _foam(folder, "buoyantBoussinesqSimpleFoam")
        except subprocess.CalledProcessError:
            return np.full(1, np.inf)
        texts = (Path(folder, str(each), "T").read_text() for each in range(25, MOST[dimension] + 1, 25))
        fields = (np.array(re.search(r"\(\n([^)]*)\)", text)[1].split(), float) for text in texts)
        return np.array([areas @ (1 - field[::cells]) / (widths[0] / 2) for field in fields])


def theirs(cells, dimension, rayleigh, relaxation, iterations):
    """OpenFOAM's own clock, on one rank or two, whichever is quicker."""
    with tempfile.TemporaryDirectory() as folder:
        _set_up(folder, cells, dimension, rayleigh, relaxation, iterations)
        _foam(folder, "decomposePar")
        logs = [
            _foam(folder, "buoyantBoussinesqSimpleFoam"),
            _foam(folder, "mpiexec", "-n", "2", "buoyantBoussinesqSimpleFoam", "-parallel"),
        ]
    return min(float(re.findall(r"ExecutionTime = (\S+)", log)[-1]) for log in logs)


def compare(name):
    dimension, rayleigh, true, errors = PROBLEMS[name]
    for error in errors:
        runs = (
            (n, measure("flow", "ours", n, dimension, rayleigh, warm_up=LADDER[dimension][1]))
            for n in LADDER[dimension]
        )
        cells, own = next((n, found) for n, found in runs if abs(found.answer / true - 1) <= error)
        for n in LADDER[dimension][max(LADDER[dimension].index(cells) - 1, 0) :]:
            if abs(_course(n, dimension, rayleigh, RELAXATIONS[0])[-1] / true - 1) <= error:
                break
        needs = {}
        for relaxation in RELAXATIONS:
            is_off = ~(np.abs(_course(n, dimension, rayleigh, relaxation) / true - 1) <= error)
            if not is_off[-1]:
                needs[relaxation] = 25 * (2 + np.flatnonzero(is_off).max(initial=-1))
        best = min(needs, key=needs.get)
        seconds = theirs(n, dimension, rayleigh, best, needs[best])
        times = f"{cells}: {own.seconds:.2f} s | {n}, {needs[best]} iterations: {seconds:.2f} s"
        print(f"| {name}, to {error:.1%} | {times} | {seconds / own.seconds:.1f} |", flush=True)


def growth():
    small, large = (measure("flow", "ours", cells, 3, 1e5, warm_up=16, once=True) for cells in (46, 100))
    print(f"46³: {small.seconds:.1f} s. 100³: {large.seconds:.1f} s, {large.peak_bytes / 1e9:.2f} GB")


if __name__ == "__main__":
    for name in sys.argv[1:] or (*PROBLEMS, "growth"):
        growth() if name == "growth" else compare(name)
