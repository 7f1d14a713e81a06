"""Choose and apply the correlation for each place on a surface, from its shape and its temperature."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.physics import nusselt
from heatfield.physics.constants import GRAVITY
from heatfield.physics.fluids import Fluid, nearest_state

PLATE, CYLINDER, SPHERE = 0, 1, 2
ACROSS = 0.7  # the cosine above which a plate lies across the flow
SHALLOW = 0.5  # of its width: a level gap that is no deeper is a layer
HEMMED_IN = 0.5  # of the law for fins on a floor, where warm fluid cannot rise out of a gap; a rough figure


@dataclass(frozen=True)
class Law:
    """It holds from `lowest` to `highest` of its `number`. `uncertainty` is the usual one on a real part."""

    name: str
    number: str
    lowest: float
    highest: float
    uncertainty: float


LAWS = {
    "upright": Law("upright plate (Churchill and Chu)", "Ra", 0.1, 1e12, 0.15),
    "plume": Law("level plate, hot side up (McAdams)", "Ra", 1, 1e11, 0.2),
    "layer": Law("level plate, hot side down (McAdams)", "Ra", 1e5, 1e10, 0.3),
    "level cylinder": Law("level cylinder (Churchill and Chu)", "Ra", 1e-5, 1e12, 0.15),
    "upright cylinder": Law("upright cylinder (Popiel)", "Ra", 0.1, 1e12, 0.15),
    "still sphere": Law("sphere (Churchill)", "Ra", 0, 1e13, 0.15),
    "chimney": Law("upright channel (Bar-Cohen and Rohsenow)", "El", 0.1, 1e5, 0.2),
    "floor": Law("fins on a level base (Jones and Smith)", "Ra", 2e2, 6e5, 0.25),
    "hemmed in": Law("gap that is closed above (no published law)", "Ra", np.inf, np.inf, 0.5),
    "level layer": Law("level layer in a cavity (Hollands)", "Ra", 0, 1e8, 0.3),
    "conduction": Law("conduction across a cavity", "Ra", 0, np.inf, 0.3),
    "plate": Law("plate along the stream", "Re", 100, 1e8, 0.2),
    "front": Law("plate facing the stream (Sparrow)", "Re", 1e4, 5e4, 0.25),
    "back": Law("lee side of a plate (Sparrow)", "Re", 7e3, 8e4, 0.3),
    "cylinder": Law("cylinder across the stream (Churchill and Bernstein)", "Re", 0.3, 1e7, 0.2),
    "sphere": Law("sphere in a stream (Whitaker)", "Re", 3.5, 7.6e4, 0.25),
    "channel": Law("channel between fins (Teertstra)", "Re·S/L", 0.1, 100, 0.2),
    "laminar duct": Law("laminar duct (Hausen)", "Re", 0, 2300, 0.2),
    "turbulent duct": Law("turbulent duct (Gnielinski)", "Re", 4000, 5e6, 0.15),
    "transition": Law("duct in transition (Gnielinski)", "Re", 2300, 4000, 0.4),
}
# By natural law, the power with which it adds to a stream's film, where that is not 3 (Incropera and DeWitt, 9.9).
MIXING = {"plume": 3.5, "layer": 3.5, "level cylinder": 4.0, "still sphere": 4.0}
IN_A_CAVITY = 0.3  # the least uncertainty there, where laws for open air meet one well-mixed temperature


@dataclass(frozen=True, kw_only=True)
class Site:
    """Places on a surface, measured against a direction: that of the stream, or upward. Lengths are in m.

    `cosine` is from that direction to a plate's normal or a cylinder's axis. `run` is the length along the flow or the
    axis. `breadth` is a plate's area over its perimeter, or a diameter. A `gap` may be blocked at either end.
    One side of a wall gap is the outer wall of a cavity.
    """

    kind: Array
    cosine: Array
    run: Array
    breadth: Array
    narrowest: Array
    gap: Array
    is_hollow: Array
    is_wall_gap: Array
    blocked_ahead: Array
    blocked_behind: Array

    def __getitem__(self, chosen: Array) -> "Site":
        return Site(**{each.name: getattr(self, each.name)[chosen] for each in fields(self)})


class Film:
    """At each place: h in W/(m² K), the law that gave it as an index into LAWS, and that law's number."""

    def __init__(self, count: int) -> None:
        self.h, self.laws, self.numbers = np.zeros(count), np.zeros(count, int), np.zeros(count)

    def take(self, places: Array, law: str, number: Any, h: Any, *, if_less: bool = False) -> None:
        """Where it gives more than the film so far, or less. `places` is a mask, and the values are those within it."""
        rows = np.flatnonzero(places)
        better = h < self.h[rows] if if_less else h > self.h[rows]
        rows = rows[better]
        self.h[rows], self.laws[rows], self.numbers[rows] = h[better], list(LAWS).index(law), number[better]

    def mix(self, other: "Film") -> None:
        """With the forced film, by Churchill's sum of powers. The larger names the law."""
        powers = np.array([MIXING.get(law, 3.0) for law in LAWS])[self.laws]
        is_larger = other.h > self.h
        self.laws[is_larger], self.numbers[is_larger] = other.laws[is_larger], other.numbers[is_larger]
        self.h = (self.h**powers + other.h**powers) ** (1 / powers)


def _lift(name: str, fluid: Fluid, wall: Array, far: Any) -> Array:
    """Upward, in m/s², on the fluid at the wall. Water's expansion changes sign, so its densities are compared."""
    if name == "air":
        return GRAVITY * fluid.expansion * (wall - far)
    return GRAVITY * (nearest_state(name, far).density - nearest_state(name, wall).density) / fluid.density


def film_coefficients(
    name: str,
    wall: Array,
    far: Any,
    still: Site | None,
    blown: Site | None = None,
    speed: float = 0.0,
    span: float = 0.0,
) -> Film:
    """With the fluid's properties midway between the two temperatures. `span` is that of a sealed cavity, 2V/A."""
    fluid = nearest_state(name, (wall + far) / 2)
    film = Film(len(wall)) if still is None else _natural(still, fluid, _lift(name, fluid, wall, far), span)
    if blown is not None:
        film.mix(_forced(blown, fluid, speed))
    return film


def _natural(site: Site, fluid: Fluid, lift: Array, span: float) -> Film:
    """A tilted surface takes the larger of its upright and its level law, each with its own share of gravity."""
    film, k, prandtl = Film(len(lift)), fluid.conductivity, fluid.prandtl
    per_cube = np.abs(lift) * prandtl / fluid.kinematic_viscosity**2  # Ra/L³
    is_plate, is_round = site.kind == PLATE, site.kind == CYLINDER
    sine = np.sqrt(np.maximum(1 - site.cosine**2, 0))
    lengthwise, crosswise = (
        per_cube * np.where(is_plate, sine, site.cosine),
        per_cube * np.where(is_plate, np.abs(site.cosine), sine),
    )
    of_run, of_breadth = lengthwise * site.run**3, crosswise * site.breadth**3

    at = is_plate
    film.take(at, "upright", of_run[at], nusselt.vertical_plate(of_run[at], prandtl[at]) * k[at] / site.run[at])
    at = is_plate & (lift * site.cosine > 0)
    film.take(at, "plume", of_breadth[at], nusselt.plume_above_plate(of_breadth[at]) * k[at] / site.breadth[at])
    at = is_plate & (lift * site.cosine < 0)
    film.take(at, "layer", of_breadth[at], nusselt.layer_under_plate(of_breadth[at]) * k[at] / site.breadth[at])
    at = is_round & (site.cosine > 0.1)
    slender = nusselt.curvature_factor(
        of_run[at] / prandtl[at], prandtl[at], (site.run / site.breadth * ~site.is_hollow)[at]
    )
    film.take(
        at,
        "upright cylinder",
        of_run[at],
        slender * nusselt.vertical_plate(of_run[at], prandtl[at]) * k[at] / site.run[at],
    )
    at = is_round
    film.take(
        at,
        "level cylinder",
        of_breadth[at],
        nusselt.level_cylinder(of_breadth[at], prandtl[at]) * k[at] / site.breadth[at],
    )
    at = site.kind == SPHERE
    film.take(
        at,
        "still sphere",
        of_breadth[at],
        nusselt.sphere_in_still_fluid(of_breadth[at], prandtl[at]) * k[at] / site.breadth[at],
    )

    is_level = np.where(is_plate, np.abs(site.cosine) > ACROSS, site.cosine < ACROSS)
    no_way_out = np.where(lift >= 0, site.blocked_ahead, site.blocked_behind) | (is_level & ~is_plate)
    no_way_in = np.where(lift >= 0, site.blocked_behind, site.blocked_ahead)
    # A cavity's outer wall makes no channel: what is warm rises along one side of that gap, and sinks along the other.
    at_wall = np.isfinite(site.gap) & site.is_wall_gap & bool(span)
    in_gap = np.isfinite(site.gap) & (is_plate | site.is_hollow) & ~site.is_wall_gap & ~(bool(span) & is_level)
    at = in_gap & ~no_way_out & ~no_way_in & ~is_level
    elenbaas = lengthwise[at] * site.gap[at] ** 4 / site.run[at]
    turbulence = np.maximum(film.h[at] * site.run[at] / k[at] / (0.59 * np.maximum(of_run[at], 1e4) ** 0.25), 1.0)
    film.take(at, "chimney", elenbaas, turbulence * nusselt.open_channel(elenbaas) * k[at] / site.gap[at], if_less=True)
    for law, at, share in (
        ("floor", in_gap & ~no_way_out & (no_way_in | is_level), 1.0),
        ("hemmed in", in_gap & no_way_out, HEMMED_IN),
    ):
        of_gap = per_cube[at] * site.gap[at] ** 3
        film.take(at, law, of_gap, share * nusselt.fins_on_a_floor(of_gap) * k[at] / site.gap[at], if_less=True)
    if span:  # the air is midway between two walls, so each has half the difference over half the gap
        across = np.where(at_wall, site.gap, span)
        at = at_wall & is_plate & is_level & (site.gap < SHALLOW * site.narrowest)
        of_layer, film.h[at] = 2 * (per_cube * across**3 * (lift * site.cosine > 0))[at], 0.0
        film.take(at, "level layer", of_layer, 2 * nusselt.enclosed_layer(of_layer) * k[at] / across[at])
        at = ~in_gap  # fins face only each other
        film.take(at, "conduction", (per_cube * across**3)[at], 2 * k[at] / across[at])
    return film


def _forced(site: Site, fluid: Fluid, speed: float) -> Film:
    film, k, prandtl = Film(len(site.kind)), fluid.conductivity, fluid.prandtl
    per_length, is_plate = abs(speed) / fluid.kinematic_viscosity, site.kind == PLATE
    sine, cosine = np.sqrt(np.maximum(1 - site.cosine**2, 0)), site.cosine * (np.sign(speed) if speed else 1)

    def take(at: Array, law: str, formula: Any, length: Array, share: Any = 1.0) -> None:
        reynolds = (per_length * share * length)[at]
        film.take(at, law, reynolds, formula(reynolds, prandtl[at]) * k[at] / length[at])

    is_along = is_plate & (np.abs(cosine) <= ACROSS)
    take(is_along, "plate", nusselt.plate_in_stream, site.run)
    take(is_plate & (cosine < -ACROSS), "front", nusselt.plate_front, site.narrowest)
    take(is_plate & (cosine > ACROSS), "back", nusselt.plate_back, site.narrowest)
    take(site.kind == CYLINDER, "plate", nusselt.plate_in_stream, site.run, site.cosine)
    take(site.kind == CYLINDER, "cylinder", nusselt.cylinder_in_stream, site.breadth, sine)
    take(site.kind == SPHERE, "sphere", nusselt.sphere_in_stream, site.breadth)
    at = is_along & np.isfinite(site.gap) & (per_length * site.run < nusselt.TRANSITION)
    reynolds, film.h[at] = per_length[at] * site.gap[at] ** 2 / site.run[at], 0.0
    film.take(at, "channel", reynolds, nusselt.channel_in_stream(reynolds, prandtl[at]) * k[at] / site.gap[at])
    return film
