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
    """A boundary condition, linear in the value φ_P of the cell beside each face. Each array has shape (faces,).

    The flux into the domain is gain − loss·φ_P, and φ on the face is base + share·φ_P. `link` is the conductance to the
    given value or ambient, which is Patankar's −S_P.
    """

    gain: Array
    loss: Array
    link: Array
    base: Array
    share: Array


class Patch:
    """The faces of one side of the grid that have one condition, and its `shares` of their areas.

    A patch that no boundary claims has an empty name.
    """

    def __init__(self, subgrid: Subgrid, axis: int, upper: bool, parts: Array, name: str, side: Side) -> None:
        self.axis = axis
        self.upper = upper
        self.name = name
        self.side = side
        self.layer = end(axis, upper)
        grid = subgrid.grid
        across = {0, 1, 2} - {axis}
        areas = subgrid.parts.areas(axis) * parts
        self.mask = subgrid.summed(areas, across) > 0
        self.cells = self.pick(np.arange(np.prod(grid.shape)).reshape(grid.shape)[self.layer])
        self.areas = self.pick(subgrid.summed(areas, across))
        self.shares = self.areas / self.pick(grid.areas(axis))
        self.places = {key: self.pick(value[self.layer]) for key, value in grid.places(axis).items()}
        for i, (key, centres) in enumerate(subgrid.parts.places().items()):
            if i != axis and centres.size > grid.shape[i]:
                self.places[key] = self.pick(subgrid.summed(areas * centres, across)) / self.areas
        given = side.convection or (side.flux if side.value is None else side.value,)
        self.functions: list[Function] = [
            as_function(0.0 if value is None else value, SPACE_AND_TIME) for value in given
        ]
        if side.convection:
            self.functions[0] = self.functions[0].within("h", 0)

    def pick(self, layer: Array) -> Array:
        """Return the patch's entries of an array on the side's layer, with shape (faces,)."""
        return np.broadcast_to(layer, self.mask.shape)[self.mask]

    def inflows(self, flows: Array) -> Array:
        """Return the mass flow into the domain through each face."""
        return self.shares * self.pick(flows[self.layer]) * (-1 if self.upper else 1)

    def terms(self, time: float, conductances: Array, flows: Array, scheme: Scheme) -> Terms:
        diffusion = self.shares * self.pick(conductances[self.layer])
        inflow = self.inflows(flows)
        given = [function(t=time, **self.places) + 0 * inflow for function in self.functions]
        if self.side.value is not None:
            # The value lies on the face itself: upstream of the cell on an inlet, downstream on an outlet.
            reach = np.where(inflow < 0, 1.0, 0.0)
            weight = (scheme.boundary or scheme.weight)(diffusion, np.abs(inflow), reach)
            link = weight + np.maximum(inflow, 0)
            return Terms(link * given[0], link - inflow, link, given[0], 0 * link)
        if self.side.convection:
            film = given[0] * self.areas
            ambient = given[1]
            ambient_weight = _ratio(film, film + diffusion)
            link = ambient_weight * diffusion
            return Terms(link * ambient, link - inflow, link, ambient_weight * ambient, 1 - ambient_weight)
        gain = given[0] * self.areas
        return Terms(gain, -inflow, 0 * gain, _ratio(gain, diffusion), 1 + 0 * gain)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def patches(grid: Grid, boundaries: Mapping[str, Side]) -> list[Patch]:
    """Divide the outer faces into patches, so that every part of every face is in exactly one.

    Where boundaries overlap, the smaller wins.
    """
    sides = [(axis, upper) for axis in range(grid.dimension) for upper in (False, True)]
    subgrid = Subgrid(grid, boxes_in([side.where for side in boundaries.values() if side.where is not None]))
    masks = {}
    for name, side in boundaries.items():
        with prefixed(f"boundaries.{name}"):
            given = [value is not None for value in (side.value, side.flux, side.convection)]
            if sum([*given, side.outflow]) != 1:
                raise InputError("Give exactly one of value, flux, convection and outflow.")
            where = name if side.where is None else side.where
            masks[name] = [_select(subgrid, axis, upper, where) for axis, upper in sides]
    result = []
    taken = [np.zeros_like(_select(subgrid, axis, upper, REST)) for axis, upper in sides]
    masks[""] = [~mask for mask in taken]

    def size(name: str) -> float:
        """Return a boundary's size, counted in faces. "*" ranks after any other, and the unclaimed rest comes last."""
        if not name:
            return np.inf
        pairs = zip(sides, masks[name], strict=True)
        faces = sum(
            np.sum(subgrid.summed(subgrid.parts.areas(axis) * mask, {0, 1, 2} - {axis}) / grid.areas(axis))
            for (axis, _), mask in pairs
        )
        return faces + 1 if boundaries[name].where == REST else faces

    for name in sorted(masks, key=size):
        unclaimed = [mask & ~used for mask, used in zip(masks[name], taken, strict=True)]
        if name and not any(mask.any() for mask in unclaimed):
            raise InputError(f"boundaries.{name} matches no outer face that is free. The grid spans {grid.extent}.")
        with prefixed(f"boundaries.{name}"):
            side = boundaries.get(name, Side())
            for (axis, upper), mask in zip(sides, unclaimed, strict=True):
                if mask.any():
                    result.append(Patch(subgrid, axis, upper, mask, name, side))
        taken = [mask | used for mask, used in zip(unclaimed, taken, strict=True)]
    return result


def boxes_in(where: Where) -> Iterator[Array]:
    """Yield the boxes and planes in a selector, each as its two corners, with shape (2, 3)."""
    if isinstance(where, Mapping):
        yield as_box(where)
    elif not isinstance(where, str | int):
        for selector in where:
            yield from boxes_in(selector)


def _select(subgrid: Subgrid, axis: int, upper: bool, where: Where) -> Array:
    """Return the mask of the subgrid's faces on one side that a selector matches."""
    grid = subgrid.parts
    shape = tuple(1 if i == axis else count for i, count in enumerate(grid.shape))
    if isinstance(where, Mapping):
        return subgrid.inside(as_box(where), (axis, upper))
    if not isinstance(where, str | int):
        masks = [_select(subgrid, axis, upper, selector) for selector in where]
        return np.any([np.zeros(shape, bool), *masks], axis=0)
    names = [name for pair in SIDES[: grid.dimension] for name in pair]
    if where != REST and where not in names:
        raise InputError(f"The grid has no side '{where}'. {suggest(str(where), names)}")
    return np.full(shape, where in (REST, SIDES[axis][upper]))
