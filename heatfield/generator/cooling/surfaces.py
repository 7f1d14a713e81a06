"""The table of the generator's surfaces: how each of them loses and gains heat.

The finite-element model and both networks read their cooling from this table. A model adds only its own geometry: the
faces, or the node and the area, that stand for each surface, and the view factors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

from heatfield.generator.cooling.films import Cooling
from heatfield.generator.materials import emissivity
from heatfield.inputs.functions import Value
from heatfield.physics.materials import Solid

# The fluids that a film may lead to. These are also the names of their nodes in a `Network`.
GAP_AIR = "gap_air"
AMBIENT = "ambient"
STATOR_AMBIENT = "stator_ambient"


class Radiates(Enum):
    """Where the radiation of a surface goes."""

    ACROSS_GAP = auto()
    TO_AMBIENT = auto()


@dataclass(frozen=True, eq=False)
class Film:
    """Convection to a `fluid`, with the coefficient `h` in W/(m² K).

    The fluid's `temperature` is in °C. It is None for the air in the gap, whose temperature a model solves for.
    """

    h: Value
    fluid: str
    temperature: Value | None = None


@dataclass(frozen=True)
class Surface:
    """One row of the table. A surface without a `film` has no convection, and one without `radiates` no radiation."""

    film: Film | None
    emissivity: float
    radiates: Radiates | None = None
    is_sunlit: bool = False


Surfaces = Mapping[str, Surface]


def surface_table(
    cooling: Cooling,
    *,
    resin: Solid,
    magnet: Solid,
    steel: Solid,
    radiation: bool,
    stator_film: tuple[Value, Value] | None,
) -> Surfaces:
    """Return the surfaces that this machine has, under the names that their faces have in its mesh.

    "stator_overhang" is the part of "stator_faces" that lies beyond the discs. Its film acts on top of theirs, while
    its radiation takes the place of theirs. A `stator_film`, as (h, ambient), replaces every film on the stator.
    """

    def in_open_air(h: Value) -> Film:
        return Film(h, AMBIENT, cooling.ambient)

    def on_stator(usual: Film) -> Film:
        return prescribed or usual

    rotor = cooling.machine.rotor
    gap = Film(cooling.gap_film, GAP_AIR)
    prescribed = Film(stator_film[0], STATOR_AMBIENT, stator_film[1]) if stator_film else None
    wind = in_open_air(cooling.overhang_film) if cooling.is_windy and not prescribed else None
    across_gap = Radiates.ACROSS_GAP if radiation else None
    to_ambient = Radiates.TO_AMBIENT if radiation else None
    sunny = cooling.is_sunny

    table = {
        "stator_faces": Surface(on_stator(gap), emissivity(resin), across_gap),
        "stator_overhang": Surface(wind, emissivity(resin), to_ambient, sunny),
        "stator_bore": Surface(on_stator(gap), emissivity(resin)),
        "stator_rim": Surface(on_stator(in_open_air(cooling.stator_rim_film)), emissivity(resin), to_ambient),
        "magnet_faces": Surface(gap, emissivity(magnet), across_gap),
        "magnet_sides": Surface(gap, emissivity(magnet)),
        "disc_inner": Surface(gap, emissivity(steel), across_gap),
        "disc_bore": Surface(gap, emissivity(steel)),
        "disc_outer": Surface(in_open_air(cooling.disc_film), emissivity(steel), to_ambient, sunny),
        "disc_rim": Surface(in_open_air(cooling.rim_film), emissivity(steel), to_ambient),
    }
    if rotor.gaps == 1:
        table["stator_back"] = Surface(on_stator(in_open_air(cooling.back_film)), emissivity(resin), to_ambient, sunny)
    if rotor.cast:
        table["casting_faces"] = Surface(gap, emissivity(resin), across_gap)
    return table


def gap_emissivity(surfaces: Surfaces, magnet_share: float) -> float:
    """Return the effective emissivity between the stator and the rotor, taken as two parallel grey plates.

    Magnets make up `magnet_share` of the rotor's side. The rest is the resin between them, or else the bare disc.
    """
    stator = surfaces["stator_faces"].emissivity
    if not stator:
        return 0.0
    between_magnets = surfaces.get("casting_faces", surfaces["disc_inner"])
    rotor = magnet_share * surfaces["magnet_faces"].emissivity + (1 - magnet_share) * between_magnets.emissivity
    return stator * rotor / (stator + rotor - stator * rotor)
