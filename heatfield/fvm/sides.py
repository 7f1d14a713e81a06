"""Boundary conditions on the grid's outer faces."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed, suggest
from heatfield.fvm.grid import Grid, end
from heatfield.fvm.medium import SPACE_AND_TIME
from heatfield.fvm.problem import Side
from heatfield.fvm.schemes import Scheme
from heatfield.fvm.subgrid import Subgrid
from heatfield.geometry.builders.boxes import SIDES
from heatfield.geometry.selectors import REST, Where, as_box
from heatfield.inputs.functions import Function, as_function


@dataclass(frozen=True)
class Terms:
    """On each face of a patch, the flux into the domain is gain − loss·φ_P, and φ there is base + share·φ_P.

    `link` is the part of the loss that a given value or ambient stands against: −S_P.
    """

    gain: Array
    loss: Array
    link: Array
    base: Array
    share: Array


class Patch:
    """The faces of one side that one condition holds, and its `shares` of them. An unclaimed patch has no name."""

    def __init__(self, subgrid: Subgrid, axis: int, upper: bool, parts: Array, name: str, side: Side) -> None:
        self.axis, self.upper, self.name, self.side = axis, upper, name, side
        self.layer, grid = end(axis, upper), subgrid.grid
        across, areas = {0, 1, 2} - {axis}, subgrid.parts.areas(axis) * parts
        self.mask = subgrid.summed(areas, across) > 0
        self.cells = self.pick(np.arange(np.prod(grid.shape)).reshape(grid.shape)[self.layer])
        self.areas = self.pick(subgrid.summed(areas, across))
        self.shares = self.areas / self.pick(grid.areas(axis))
        self.places = {key: self.pick(value[self.layer]) for key, value in grid.places(axis).items()}
        for i, (key, centres) in enumerate(subgrid.parts.places().items()):
            if i != axis and centres.size > grid.shape[i]:
                self.places[key] = self.pick(subgrid.summed(areas * centres, across)) / self.areas
        given = side.convection or (side.flux if side.value is None else side.value,)
        self.functions: list[Function] = [as_function(0.0 if v is None else v, SPACE_AND_TIME) for v in given]
        if side.convection:
            self.functions[0] = self.functions[0].within("h", 0)

    def pick(self, layer: Array) -> Array:
        return np.broadcast_to(layer, self.mask.shape)[self.mask]

    def inflows(self, flows: Array) -> Array:
        return self.shares * self.pick(flows[self.layer]) * (-1 if self.upper else 1)

    def terms(self, time: float, conductances: Array, flows: Array, scheme: Scheme) -> Terms:
        diffusion, inflow = self.shares * self.pick(conductances[self.layer]), self.inflows(flows)
        given = [function(t=time, **self.places) + 0 * inflow for function in self.functions]
        if self.side.value is not None:
            # The value lies on the face itself: upstream of the cell on an inlet, downstream on an outlet.
            weight = (scheme.boundary or scheme.weight)(diffusion, np.abs(inflow), 1.0 * (inflow < 0))
            link = weight + np.maximum(inflow, 0)
            return Terms(link * given[0], link - inflow, link, given[0], 0 * link)
        if self.side.convection:
            film, ambient = given[0] * self.areas, given[1]
            outer = _ratio(film, film + diffusion)
            link = outer * diffusion
            return Terms(link * ambient, link - inflow, link, outer * ambient, 1 - outer)
        gain = given[0] * self.areas
        return Terms(gain, -inflow, 0 * gain, _ratio(gain, diffusion), 1 + 0 * gain)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def patches(grid: Grid, boundaries: Mapping[str, Side]) -> list[Patch]:
    """Every part of every outer face, in exactly one patch."""
    sides = [(axis, upper) for axis in range(grid.dimension) for upper in (False, True)]
    subgrid = Subgrid(grid, boxes_in([side.where for side in boundaries.values() if side.where is not None]))
    masks = {}
    for name, side in boundaries.items():
        with prefixed(f"boundaries.{name}"):
            if sum(given is not None for given in (side.value, side.flux, side.convection)) + side.outflow != 1:
                raise InputError("Give exactly one of value, flux, convection and outflow.")
            masks[name] = [_select(subgrid, *each, name if side.where is None else side.where) for each in sides]
    found, taken = [], [np.zeros_like(_select(subgrid, *each, REST)) for each in sides]
    masks[""] = [~mask for mask in taken]

    def size(name: str) -> float:
        """In faces."""
        if not name:
            return np.inf
        pairs = zip(sides, masks[name], strict=True)
        faces = sum(
            np.sum(subgrid.summed(subgrid.parts.areas(axis) * mask, {0, 1, 2} - {axis}) / grid.areas(axis))
            for (axis, _), mask in pairs
        )
        return faces + (boundaries[name].where == REST)

    for name in sorted(masks, key=size):
        own = [mask & ~used for mask, used in zip(masks[name], taken, strict=True)]
        if name and not any(mask.any() for mask in own):
            raise InputError(f"boundaries.{name} matches no outer face that is free. The grid spans {grid.extent}.")
        with prefixed(f"boundaries.{name}"):
            side = boundaries.get(name, Side())
            found += [
                Patch(subgrid, *each, mask, name, side) for each, mask in zip(sides, own, strict=True) if mask.any()
            ]
        taken = [mask | used for mask, used in zip(own, taken, strict=True)]
    return found


def boxes_in(where: Where) -> Iterator[Array]:
    if isinstance(where, Mapping):
        yield as_box(where)
    elif not isinstance(where, str | int):
        for each in where:
            yield from boxes_in(each)


def _select(subgrid: Subgrid, axis: int, upper: bool, where: Where) -> Array:
    grid = subgrid.parts
    shape = tuple(1 if i == axis else count for i, count in enumerate(grid.shape))
    if isinstance(where, Mapping):
        return subgrid.inside(as_box(where), (axis, upper))
    if not isinstance(where, str | int):
        return np.any([np.zeros(shape, bool), *(_select(subgrid, axis, upper, each) for each in where)], axis=0)
    names = [name for pair in SIDES[: grid.dimension] for name in pair]
    if where != REST and where not in names:
        raise InputError(f"The grid has no side '{where}'. {suggest(str(where), names)}")
    return np.full(shape, where in (REST, SIDES[axis][upper]))
