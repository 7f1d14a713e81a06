"""The pictures that a kind of case may ask for, as plain data. Each is saved as `name`.png."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Piece:
    """The cells of `regions` below z = 0 (`side` −1), above it (1), or all of them (0)."""

    label: str
    regions: Sequence[str]
    side: Literal[-1, 0, 1] = 0


@dataclass(frozen=True)
class Exploded:
    """A view of the pieces pulled apart along z, each towards its side. An animation shows this view too."""

    name: str
    title: str
    pieces: Sequence[Piece]


@dataclass(frozen=True)
class Label:
    """A label that points just inside one `edge` of a region, from `offset` typographic points away."""

    edge: Literal["inner", "outer"]
    offset: tuple[float, float]


@dataclass(frozen=True)
class PlaneCut:
    """A cut of some regions, perpendicular to z, on a colour scale of their own.

    At z = 0 it shows the temperature and marks the hot spot; at their "top", the heat flux that leaves there.
    """

    name: str
    title: str
    regions: Sequence[str]
    at: Literal["zero", "top"] = "zero"


@dataclass(frozen=True)
class RadialCut:
    """The plane y = 0, outward from a little inside the regions `around`, with a label for each region named."""

    name: str
    title: str
    around: Sequence[str]
    labels: Mapping[str, Label] = field(default_factory=dict)


View = Exploded | PlaneCut | RadialCut
