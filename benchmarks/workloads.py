"""The benchmark problems, stated once for heatfield and its peers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import heatfield as hf
from heatfield.generator.assembly import build_generator
from heatfield.generator.loading import find_loading
from heatfield.generator.materials import winding
from heatfield.generator.models.field import generator_problem
from heatfield.geometry.builders.generator.meshing import generator_mesh
from heatfield.geometry.mesh import Block
from heatfield.geometry.order import compacted, with_order
from heatfield.geometry.selectors import faces_where
from heatfield.physics.materials import BUILT_IN

FILM, AMBIENT, LOSS, EMISSIVITY = 31.5147, 23.0, 103.057, 0.85
SPEC = hf.load("generator-600w").spec
MACHINE = SPEC.machine()
GENERATOR = find_loading(SPEC, build_generator(SPEC), SPEC.time.transient(AMBIENT), None).generator
RESIN = BUILT_IN["epoxy"]
WINDING = winding(0.55, BUILT_IN["copper"], RESIN, MACHINE.coils.wire_axes)
WARMING = 0.002  # per kelvin, the rise of the resin's conductivity in workload C


def stator(size: float, whole: bool = True) -> hf.Mesh:
    """The 600 W stator in straight-sided linear tetrahedra, so that every solver gets the very same geometry."""
    machine = with_order(generator_mesh(MACHINE, size, symmetry=not whole), 1)
    cells = np.concatenate([machine.regions["winding"], machine.regions["resin"]])
    count = len(machine.regions["winding"])
    regions = {"winding": np.arange(count), "resin": np.arange(count, len(cells))}
    (block,) = machine.blocks
    mesh = compacted(hf.Mesh(machine.points, (Block(block.shape, block.nodes[cells]),), regions))
    if whole:
        return replace(mesh, faces={"outside": mesh.exterior})
    top = faces_where(mesh, mesh.exterior, lambda points: points[:, 2] > MACHINE.stator.thickness / 2 - 1e-9)
    return replace(mesh, faces={"outside": top}, symmetry={name: machine.symmetry[name] for name in regions})


def whole_machine(size: float, whole: bool = True) -> hf.Mesh:
    """Stator and rotors, likewise."""
    return with_order(generator_mesh(MACHINE, size, symmetry=not whole), 1)


def coupled_generator(mesh: hf.Mesh) -> hf.HeatProblem:
    """What `heatfield run generator-600w` solves: films, radiation and losses that follow T, and the gap's air."""
    return generator_problem(GENERATOR, mesh, {})


def wire_axes(mesh: hf.Mesh) -> np.ndarray:
    """One set of axes per element, so that the solvers' different quadrature rules give one matrix."""
    return MACHINE.coils.wire_axes(mesh.points[mesh.blocks[0].corners].mean(axis=1))


def conductivities(mesh: hf.Mesh) -> np.ndarray:
    tensors, wound = np.tile(RESIN.conductivity * np.eye(3), (mesh.cell_count, 1, 1)), mesh.regions["winding"]
    axes = wire_axes(mesh)[wound]
    tensors[wound] = np.einsum("cji,j,cjk->cik", axes, WINDING.conductivity, axes)
    return tensors


def source_density() -> float:
    return LOSS / (MACHINE.coils.count * MACHINE.coils.volume)


@dataclass(frozen=True)
class Heating:
    """A transient workload. `load` is the share of the loss at the `rows`, and linear between them."""

    end: float
    interval: float
    accuracy: float
    rows: np.ndarray
    shares: np.ndarray
    nonlinear: bool = False
    is_coupled: bool = False  # the whole generator, with its own loads

    @property
    def load(self) -> Callable[[float], float]:
        return lambda time: float(np.interp(time, self.rows, self.shares))


def _day() -> tuple[np.ndarray, np.ndarray]:
    """Gusts that forget themselves in about half an hour."""
    from scipy.signal import lfilter

    gusts = lfilter([0.1], [1, -0.967], np.random.default_rng(0).normal(size=1441))
    return np.arange(1441) * 60.0, np.clip(1 + gusts, 0, None) ** 2


HEAT_RUN = Heating(1470, 30, 0.02, np.array([0, 1470.0]), np.ones(2))
HEATINGS = {"A": HEAT_RUN, "B": Heating(86400, 60, 0.05, *_day()), "C": replace(HEAT_RUN, nonlinear=True)}
HEATINGS["G"] = replace(HEAT_RUN, nonlinear=True, is_coupled=True)

# Workload F: an oblique flow through a unit cube, at a cell Péclet number of 2 on 100³ cells.
VELOCITY, DIFFUSIVITY = (1.0, 0.5, 0.25), 0.005
