"""Choose and apply the convection correlation for each point of a surface, from its shape and its temperature."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.physics import nusselt
from heatfield.physics.constants import GRAVITY
from heatfield.physics.fluids import Fluid, nearest_state

# The kinds of surface.
PLATE = 0
CYLINDER = 1
SPHERE = 2

ACROSS = 0.7  # the cosine above which a plate lies across the flow
SHALLOW = 0.5  # a horizontal gap counts as a layer if its depth is less than this share of its width
CLOSED_ABOVE = 0.5  # a rough factor on the film of fins on a horizontal base, where warm fluid cannot rise out of a gap
CAVITY_UNCERTAINTY = 0.3  # the least in a cavity, where correlations for open air meet one well-mixed temperature


@dataclass(frozen=True)
class CorrelationInfo:
    """A correlation's name, its range of validity, and its usual relative `uncertainty` on a real part.

    It holds while the dimensionless `number` lies between `lowest` and `highest`. The formulas and their full
    references are in `nusselt` and `ducts`.
    """

    name: str
    number: str
    lowest: float
    highest: float
    uncertainty: float


CORRELATIONS = {
    "vertical plate": CorrelationInfo("upright plate (Churchill and Chu)", "Ra", 0.1, 1e12, 0.15),
    "hot side up": CorrelationInfo("level plate, hot side up (McAdams)", "Ra", 1, 1e11, 0.2),
    "hot side down": CorrelationInfo("level plate, hot side down (McAdams)", "Ra", 1e5, 1e10, 0.3),
    "horizontal cylinder": CorrelationInfo("level cylinder (Churchill and Chu)", "Ra", 1e-5, 1e12, 0.15),
    "vertical cylinder": CorrelationInfo("upright cylinder (Popiel)", "Ra", 0.1, 1e12, 0.15),
    "still sphere": CorrelationInfo("sphere (Churchill)", "Ra", 0, 1e13, 0.15),
    "vertical channel": CorrelationInfo("upright channel (Bar-Cohen and Rohsenow)", "El", 0.1, 1e5, 0.2),
    "horizontal base": CorrelationInfo("fins on a level base (Jones and Smith)", "Ra", 2e2, 6e5, 0.25),
    "closed above": CorrelationInfo("gap that is closed above (no published law)", "Ra", np.inf, np.inf, 0.5),
    "horizontal layer": CorrelationInfo("level layer in a cavity (Hollands)", "Ra", 0, 1e8, 0.3),
    "conduction": CorrelationInfo("conduction across a cavity", "Ra", 0, np.inf, 0.3),
    "plate": CorrelationInfo("plate along the stream", "Re", 100, 1e8, 0.2),
    "front": CorrelationInfo("plate facing the stream (Sparrow)", "Re", 1e4, 5e4, 0.25),
    "back": CorrelationInfo("lee side of a plate (Sparrow)", "Re", 7e3, 8e4, 0.3),
    "cylinder": CorrelationInfo("cylinder across the stream (Churchill and Bernstein)", "Re", 0.3, 1e7, 0.2),
    "sphere": CorrelationInfo("sphere in a stream (Whitaker)", "Re", 3.5, 7.6e4, 0.25),
    "channel": CorrelationInfo("channel between fins (Teertstra)", "Re·S/L", 0.1, 100, 0.2),
    "laminar duct": CorrelationInfo("laminar duct (Hausen)", "Re", 0, 2300, 0.2),
    "turbulent duct": CorrelationInfo("turbulent duct (Gnielinski)", "Re", 4000, 5e6, 0.15),
    "transition": CorrelationInfo("duct in transition (Gnielinski)", "Re", 2300, 4000, 0.4),
}
# In mixed convection, hⁿ = h_naturalⁿ + h_forcedⁿ. The exponent is 3 but for these (Incropera and DeWitt, section 9.9).
MIXING_EXPONENTS = {"hot side up": 3.5, "hot side down": 3.5, "horizontal cylinder": 4.0, "still sphere": 4.0}


@dataclass(frozen=True, kw_only=True)
class Site:
    """The shape of a surface at some points, measured against a direction: that of the stream, or upward.

    Each array has shape (points,), and lengths are in m.

    Attributes:
        kind: PLATE, CYLINDER or SPHERE.
        cosine: The cosine from that direction to a plate's normal or a cylinder's axis.
        run: The length along the flow, or along a cylinder's axis.
        breadth: A plate's area over its perimeter, or a diameter.
        narrowest: A plate's least width.
        gap: The distance to the opposite surface, or infinity if none is near. A bore has an equivalent gap.
        is_hollow: Whether the surface is the inside of a bore.
        is_wall_gap: Whether one side of the gap is the outer wall of a cavity.
        blocked_ahead: Whether the gap is closed in that direction.
        blocked_behind: Whether it is closed in the opposite direction.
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
        return Site(**{field.name: getattr(self, field.name)[chosen] for field in fields(self)})


class Film:
    """The film coefficients `h` at some points, in W/(m² K), and where they came from.

    `correlations` holds each point's index into CORRELATIONS, and `numbers` that correlation's dimensionless number.
    """

    def __init__(self, count: int) -> None:
        self.h = np.zeros(count)
        self.correlations = np.zeros(count, int)
        self.numbers = np.zeros(count)

    def take(self, mask: Array, correlation: str, number: Any, h: Any, *, if_less: bool = False) -> None:
        """Use a correlation where it gives more than the film so far or, with `if_less`, where it gives less.

        `number` and `h` have an entry for each point that is in the `mask`.
        """
        rows = np.flatnonzero(mask)
        wins = h < self.h[rows] if if_less else h > self.h[rows]
        rows = rows[wins]
        self.h[rows] = h[wins]
        self.correlations[rows] = list(CORRELATIONS).index(correlation)
        self.numbers[rows] = number[wins]

    def mix(self, forced: "Film") -> None:
        """Add forced convection by Churchill's (1977) sum of powers. The larger part's correlation is reported."""
        exponents = np.array([MIXING_EXPONENTS.get(key, 3.0) for key in CORRELATIONS])[self.correlations]
        is_larger = forced.h > self.h
        self.correlations[is_larger] = forced.correlations[is_larger]
        self.numbers[is_larger] = forced.numbers[is_larger]
        self.h = (self.h**exponents + forced.h**exponents) ** (1 / exponents)


def film_coefficients(
    name: str,
    wall: Array,
    far: Any,
    natural_site: Site | None,
    forced_site: Site | None = None,
    speed: float = 0.0,
    span: float = 0.0,
) -> Film:
    """Return the film of the fluid `name`, with its properties midway between the temperatures `wall` and `far`.

    `natural_site` is measured against the vertical, and `forced_site` against a stream of this `speed`. Without a site,
    that kind of convection is left out. `span` is 2V/A of a sealed cavity, or zero in the open.
    """
    fluid = nearest_state(name, (wall + far) / 2)
    if natural_site is None:
        film = Film(len(wall))
    else:
        film = _natural(natural_site, fluid, _buoyancy(name, fluid, wall, far), span)
    if forced_site is not None:
        film.mix(_forced(forced_site, fluid, speed))
    return film


def _buoyancy(name: str, fluid: Fluid, wall: Array, far: Any) -> Array:
    """Return the upward acceleration of the fluid at the wall, in m/s²."""
    if name == "air":
        return GRAVITY * fluid.expansion * (wall - far)
    # Water's expansion coefficient changes sign, so its densities are compared instead.
    return GRAVITY * (nearest_state(name, far).density - nearest_state(name, wall).density) / fluid.density


def _natural(site: Site, fluid: Fluid, buoyancy: Array, span: float) -> Film:
    """Return the film of natural convection: that of a free surface, corrected in gaps and in cavities.

    A tilted surface takes the larger of its vertical and its horizontal correlation, each with its own component of
    gravity.
    """
    film = Film(len(buoyancy))
    k = fluid.conductivity
    prandtl = fluid.prandtl
    is_plate = site.kind == PLATE
    is_cylinder = site.kind == CYLINDER
    sine = np.sqrt(np.maximum(1 - site.cosine**2, 0))

    # These are Ra/L³: with all of gravity, with its component along the run, and with its component across it.
    unit_rayleigh = np.abs(buoyancy) * prandtl / fluid.kinematic_viscosity**2
    lengthwise = unit_rayleigh * np.where(is_plate, sine, site.cosine)
    crosswise = unit_rayleigh * np.where(is_plate, np.abs(site.cosine), sine)
    run_rayleigh = lengthwise * site.run**3
    breadth_rayleigh = crosswise * site.breadth**3

    def take(at: Array, correlation: str, number: Array, nu: Array, length: Array, if_less: bool = False) -> None:
        film.take(at, correlation, number, nu * k[at] / length[at], if_less=if_less)

    # Free surfaces.
    at = is_plate
    rayleigh = run_rayleigh[at]
    take(at, "vertical plate", rayleigh, nusselt.vertical_plate(rayleigh, prandtl[at]), site.run)

    at = is_plate & (buoyancy * site.cosine > 0)
    rayleigh = breadth_rayleigh[at]
    take(at, "hot side up", rayleigh, nusselt.plume_above_plate(rayleigh), site.breadth)

    at = is_plate & (buoyancy * site.cosine < 0)
    rayleigh = breadth_rayleigh[at]
    take(at, "hot side down", rayleigh, nusselt.layer_under_plate(rayleigh), site.breadth)

    at = is_cylinder & (site.cosine > 0.1)
    rayleigh = run_rayleigh[at]
    slenderness = np.where(site.is_hollow, 0.0, site.run / site.breadth)[at]  # a bore gains nothing by its curvature
    curvature = nusselt.curvature_factor(rayleigh / prandtl[at], prandtl[at], slenderness)
    take(at, "vertical cylinder", rayleigh, curvature * nusselt.vertical_plate(rayleigh, prandtl[at]), site.run)

    at = is_cylinder
    rayleigh = breadth_rayleigh[at]
    take(at, "horizontal cylinder", rayleigh, nusselt.horizontal_cylinder(rayleigh, prandtl[at]), site.breadth)

    at = site.kind == SPHERE
    rayleigh = breadth_rayleigh[at]
    take(at, "still sphere", rayleigh, nusselt.sphere_in_still_fluid(rayleigh, prandtl[at]), site.breadth)

    # Gaps, which can only lower the film.
    is_horizontal = np.where(is_plate, np.abs(site.cosine) > ACROSS, site.cosine < ACROSS)
    no_way_out = np.where(buoyancy >= 0, site.blocked_ahead, site.blocked_behind) | (is_horizontal & ~is_plate)
    no_way_in = np.where(buoyancy >= 0, site.blocked_behind, site.blocked_ahead)
    # A cavity's outer wall makes no channel: the fluid rises along one side of that gap, and sinks along the other.
    in_gap = np.isfinite(site.gap) & (is_plate | site.is_hollow) & ~site.is_wall_gap
    if span:
        in_gap &= ~is_horizontal

    at = in_gap & ~no_way_out & ~no_way_in & ~is_horizontal
    elenbaas = lengthwise[at] * site.gap[at] ** 4 / site.run[at]
    # The channel's correlation is laminar, so it is raised by as much as the free plate's exceeds 0.59 Ra^¼.
    laminar_plate = 0.59 * np.maximum(run_rayleigh[at], 1e4) ** 0.25
    turbulence = np.maximum(film.h[at] * site.run[at] / k[at] / laminar_plate, 1.0)
    take(at, "vertical channel", elenbaas, turbulence * nusselt.vertical_channel(elenbaas), site.gap, if_less=True)

    for correlation, at, factor in (
        ("horizontal base", in_gap & ~no_way_out & (no_way_in | is_horizontal), 1.0),
        ("closed above", in_gap & no_way_out, CLOSED_ABOVE),
    ):
        rayleigh = unit_rayleigh[at] * site.gap[at] ** 3
        take(at, correlation, rayleigh, factor * nusselt.fins_on_horizontal_base(rayleigh), site.gap, if_less=True)

    # A cavity's air is midway between two walls, so each wall has half the difference over half the gap.
    if span:
        at_wall = np.isfinite(site.gap) & site.is_wall_gap
        depth = np.where(at_wall, site.gap, span)
        depth_rayleigh = unit_rayleigh * depth**3

        at = at_wall & is_plate & is_horizontal & (site.gap < SHALLOW * site.narrowest)
        is_unstable = buoyancy * site.cosine > 0
        rayleigh = 2 * np.where(is_unstable, depth_rayleigh, 0.0)[at]
        film.h[at] = 0.0  # the layer's correlation replaces the free plate's
        take(at, "horizontal layer", rayleigh, 2 * nusselt.enclosed_layer(rayleigh), depth)

        at = ~in_gap  # fins face only each other
        film.take(at, "conduction", depth_rayleigh[at], 2 * k[at] / depth[at])
    return film


def _forced(site: Site, fluid: Fluid, speed: float) -> Film:
    """Return the film of forced convection. A yawed cylinder takes the larger of its axial and its cross-flow film."""
    film = Film(len(site.kind))
    k = fluid.conductivity
    prandtl = fluid.prandtl
    unit_reynolds = abs(speed) / fluid.kinematic_viscosity  # Re/L
    is_plate = site.kind == PLATE
    sine = np.sqrt(np.maximum(1 - site.cosine**2, 0))
    cosine = -site.cosine if speed < 0 else site.cosine

    def take(at: Array, correlation: str, formula: Any, length: Array, speed_share: Any = 1.0) -> None:
        reynolds = (unit_reynolds * speed_share * length)[at]
        film.take(at, correlation, reynolds, formula(reynolds, prandtl[at]) * k[at] / length[at])

    is_along = is_plate & (np.abs(cosine) <= ACROSS)
    take(is_along, "plate", nusselt.plate_in_stream, site.run)
    take(is_plate & (cosine < -ACROSS), "front", nusselt.plate_front, site.narrowest)
    take(is_plate & (cosine > ACROSS), "back", nusselt.plate_back, site.narrowest)
    take(site.kind == CYLINDER, "plate", nusselt.plate_in_stream, site.run, site.cosine)
    take(site.kind == CYLINDER, "cylinder", nusselt.cylinder_in_stream, site.breadth, sine)
    take(site.kind == SPHERE, "sphere", nusselt.sphere_in_stream, site.breadth)

    # In laminar flow between fins, the channel's correlation replaces the free plate's.
    at = is_along & np.isfinite(site.gap) & (unit_reynolds * site.run < nusselt.TRANSITION)
    reynolds = unit_reynolds[at] * site.gap[at] ** 2 / site.run[at]
    film.h[at] = 0.0
    film.take(at, "channel", reynolds, nusselt.channel_in_stream(reynolds, prandtl[at]) * k[at] / site.gap[at])
    return film
