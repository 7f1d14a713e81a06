"""How much has melted."""

from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.fem.domain import Domain
from heatfield.fem.lumping import NodalDomain, nodal_volumes
from heatfield.fem.model import Model
from heatfield.inputs.ramps import HALF_WIDTH


class MeltedShares:
    """Of the volume that can melt. It is counted node by node, as the latent heat is."""

    def __init__(self, model: Model) -> None:
        self._size = len(model.mesh.points)
        self._parts = {name: parts for name, cells in model.cells.items() if (parts := list(_melting(model, cells)))}
        self._whole = list(_melting(model, np.arange(model.mesh.cell_count)))

    def __bool__(self) -> bool:
        return bool(self._whole)

    def by_region(self, field: Array) -> dict[str, float]:
        return {
            name: float(sum(volumes @ _share(field[nodes], ends) for ends, nodes, volumes in parts))
            / float(sum(volumes.sum() for _, _, volumes in parts))
            for name, parts in self._parts.items()
        }

    def by_node(self, field: Array) -> Array:
        """Zero where nothing can melt."""
        shares = np.zeros(self._size)
        for ends, nodes, _ in self._whole:
            shares[nodes] = np.maximum(shares[nodes], _share(field[nodes], ends))
        return shares


def warn_of_switch_at_melting(model: Model) -> None:
    for name, (material, _) in model.materials.items():
        if not (ends := material.melting_range) or ends[1] - ends[0] > HALF_WIDTH:
            continue
        for load in (load for load in model.loads if isinstance(load.domain, NodalDomain)):
            below, above = (load.domain.evaluate(load.coefficient, t=0.0, T=ends[0] + s * HALF_WIDTH) for s in (-1, 1))
            if np.any(np.abs(above - below) > 0.01 * np.abs(above + below)):
                warn(
                    f"{load.coefficient.label} switches at the very melting point of regions.{name}, which leaves open "
                    "how much melts. Move the switch 0.01 K below it to melt nothing, or above it to melt all."
                )


def _melting(model: Model, cells: Array) -> Iterator[tuple[tuple[float, float], Array, Array]]:
    """For each material among the cells that melts: its range, its nodes, and their volumes."""
    for material, own in model.materials.values():
        if material.melting_range and len(common := np.intersect1d(cells, own)):
            domain = Domain.of_cells(model.mesh, common)
            yield material.melting_range, domain.nodes, nodal_volumes(domain).sum(axis=0)[domain.nodes]


def _share(temperature: Array, ends: tuple[float, float]) -> Array:
    return np.clip((temperature - ends[0]) / (ends[1] - ends[0]), 0.0, 1.0)
