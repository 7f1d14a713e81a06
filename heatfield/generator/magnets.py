"""Magnet grades, and the temperatures between which a magnet keeps its strength.

A magnet weakens for good where the field against it passes the knee of its curve. That field is its own, which follows
from its shape and its gaps, plus the winding's. The knee falls as neodymium warms, and as ferrite cools.
"""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import mu_0

from heatfield.errors import InputError

REFERENCE = 20.0  # °C, of the remanence and the coercivity
KNEE = 0.9  # of the intrinsic coercivity
RECOIL_PERMEABILITY = 1.05
USUAL_GRADE = 40.0  # the largest energy product, in MGOe, of N40
FERRITE_GRADE = 3.5  # that of ceramic 8
STRONG_GRADE = 49.0  # plain neodymium above this, N50 and N52, has less coercivity
STRONG_GRADE_COERCIVITY = 876e3  # A/m
STRONGEST_FERRITE = 0.5  # T; a weaker magnet is taken to be one


class MagnetClass(NamedTuple):
    """What makers' catalogues give for all the grades of one suffix. The changes are shares for each kelvin."""

    limit: float  # °C, for a magnet that is thick for its gap
    coercivity: float  # A/m: the least intrinsic coercivity, H_cJ
    coercivity_change: float
    steepest_change: float  # of the coercivity, where catalogues differ
    remanence_change: float = -1.2e-3


NEODYMIUM = {
    "": MagnetClass(80.0, 955e3, -6.2e-3, -7.5e-3),
    "M": MagnetClass(100.0, 1114e3, -6.75e-3, -6.75e-3),
    "H": MagnetClass(120.0, 1353e3, -6.05e-3, -6.05e-3),
    "SH": MagnetClass(150.0, 1592e3, -5.35e-3, -5.35e-3),
    # No coefficient was found for these three. That of SH errs on the safe side, since higher classes change less.
    "UH": MagnetClass(180.0, 1990e3, -5.35e-3, -5.35e-3),
    "EH": MagnetClass(200.0, 2388e3, -5.35e-3, -5.35e-3),
    "AH": MagnetClass(230.0, 2626e3, -5.35e-3, -5.35e-3),
}
FERRITE = MagnetClass(250.0, 231e3, 3.5e-3, 5e-3, -2e-3)  # Y30BH, which is much like ceramic 8
WEAK_FERRITE_COERCIVITY = 180e3  # A/m, of ceramic 5 and Y30


class Grade(NamedTuple):
    limit: float  # °C
    remanence: float  # T
    coercivity: float | None = None  # A/m, where it is not that of the class


def magnet_grade(grade: str) -> Grade:
    """Look up a grade such as "N40", "N42SH" or "ferrite"."""
    plain = grade.upper().replace("FERRITE", "").strip()
    if re.fullmatch(r"(C|CERAMIC) *5|Y30", plain):
        return Grade(FERRITE.limit, remanence(FERRITE_GRADE), WEAK_FERRITE_COERCIVITY)
    if "FERRITE" in grade.upper() or re.fullmatch(r"(C|CERAMIC) *8|Y30 *BH", plain):
        return Grade(FERRITE.limit, remanence(FERRITE_GRADE))
    match = re.fullmatch(r"(?:NDFEB *)?N?(\d\d) *([A-Z]*)", plain)
    if not match or match[2] not in NEODYMIUM:
        raise InputError(f"'{grade}' is no magnet grade. Give one such as N40, N42SH or ferrite, or a temperature.")
    return Grade(NEODYMIUM[match[2]].limit, remanence(float(match[1])))


def remanence(energy_product: float) -> float:
    """Return the remanence in T of the rigid magnet that has this largest energy product, Br²/4μ₀, in MGOe."""
    return 0.2 * math.sqrt(energy_product)


def magnet_class(limit: float, strength: float) -> MagnetClass:
    """Return the best class that magnets with this limit in °C and this remanence in T can be taken to have."""
    if strength <= STRONGEST_FERRITE:
        return FERRITE
    reached = [candidate for candidate in NEODYMIUM.values() if candidate.limit <= limit]
    if len(reached) > 1:
        return reached[-1]
    plain = NEODYMIUM[""]
    return plain._replace(coercivity=STRONG_GRADE_COERCIVITY) if strength > remanence(STRONG_GRADE) else plain


class WorkingPoint(NamedTuple):
    """The axial field against a magnet, as the geometry sets it."""

    demagnetising_factor: float  # the field of the magnets themselves, over their magnetisation
    armature_field: float  # A/m for each ampere-turn rms in a coil, at the worst moment and position of the rotor

    @property
    def permeance_coefficient(self) -> float:
        return 1 / self.demagnetising_factor - 1


@dataclass(frozen=True, kw_only=True)
class MagnetLimits:
    """The temperatures between which a machine's magnets keep their strength. Currents are the rms of a phase, in A.

    The likely limits hold for the working point in a magnet's `core`. The safe ones hold for its free `face`, with the
    steepest change of the coercivity.
    """

    material: MagnetClass
    remanence: float
    turns: float
    core: WorkingPoint
    face: WorkingPoint

    @property
    def weakens_when_cold(self) -> bool:
        return self.material.coercivity_change > 0

    def highest(self, current: Any, *, safely: bool) -> Any:
        """Return the highest allowed temperature in °C: that of the knee, or the maker's limit if that is lower."""
        if self.weakens_when_cold:
            return np.full(np.shape(current), self.material.limit)
        return np.minimum(self.knee_temperature(current, safely=safely), self.material.limit)

    def margin(self, coldest: Any, hottest: Any, current: Any, *, safely: bool) -> Any:
        """Return the margin in K, for magnets whose temperature spans these two while that current flows."""
        below_highest = self.highest(current, safely=safely) - hottest
        if not self.weakens_when_cold:
            return below_highest
        return np.minimum(below_highest, coldest - self.knee_temperature(current, safely=safely))

    def knee_temperature(self, current: Any, *, safely: bool) -> Any:
        """Return the temperature in °C at which the opposing field reaches the knee. Both are linear in it."""
        material = self.material
        if not safely:
            return self._crossing(current, self.core, material.coercivity_change)
        # The steepest change is the worst on one side of the reference temperature only.
        changes = material.coercivity_change, material.steepest_change
        both = [self._crossing(current, self.face, change) for change in changes]
        return np.maximum(*both) if self.weakens_when_cold else np.minimum(*both)

    def _crossing(self, current: Any, point: WorkingPoint, coercivity_change: float) -> Any:
        material = self.material
        recoil = 1 + (RECOIL_PERMEABILITY - 1) * point.demagnetising_factor
        self_field = point.demagnetising_factor * self.remanence / mu_0 / recoil
        armature_field = point.armature_field * self.turns * current / recoil
        knee = KNEE * material.coercivity
        knee_slope = knee * coercivity_change
        # The field and the knee near each other by so many A/m for each kelvin.
        closing = self_field * material.remanence_change - knee_slope
        if not self.weakens_when_cold:
            closing = max(closing, 1.0)  # a magnet so weak that warming relieves it is past its knee when cold already
        return REFERENCE + (knee - self_field - armature_field) / closing
