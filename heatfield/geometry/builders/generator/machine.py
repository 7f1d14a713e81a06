"""The dimensions of a coreless axial-flux generator, in metres, and whether they can be built.

The axis is z, with the stator's mid-plane at z = 0. One coil and one magnet are centred on the +x axis.
"""

import math
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn

SQUEEZE = 0.05  # the share of a coil's leg that may be pressed in where neighbours overlap on paper
OVERHANG = 0.1  # the share of a magnet's length by which its corners may pass the disc's rim
CAST_INSIDE = 0.15  # the share of a magnet's length by which a rotor's resin reaches inward past the magnets
LARGEST_RADIUS = 10.0  # m; beyond it, millimetres were surely meant


def _mm(length: float) -> str:
    return f"{length * 1e3:.4g} mm"


@dataclass(frozen=True)
class Stator:
    inner_radius: float
    outer_radius: float
    thickness: float


@dataclass(frozen=True)
class Coils:
    """Each coil is its trapezoid window offset outward by the leg width, so its corners are round."""

    count: int
    thickness: float
    leg_width: float
    window_radius: float
    window_length: float
    window_inner_width: float
    window_outer_width: float

    @property
    def window(self) -> Array:
        """The window's corners, anticlockwise; three of them if it comes to a point."""
        near, far = self.window_radius, self.window_radius + self.window_length
        inner, outer = self.window_inner_width / 2, self.window_outer_width / 2
        corners = [(near, -inner), (far, -outer), (far, outer), (near, inner)]
        return np.array(list(dict.fromkeys(corners)))

    @property
    def turn_length(self) -> float:
        """Of the middle turn."""
        sides = np.roll(self.window, -1, axis=0) - self.window
        return float(np.linalg.norm(sides, axis=1).sum() + math.pi * self.leg_width)

    @property
    def face_area(self) -> float:
        """Of all the coils, seen along the axis."""
        return self.count * self.turn_length * self.leg_width

    @property
    def volume(self) -> float:
        """Of one coil."""
        return self.turn_length * self.leg_width * self.thickness

    @property
    def clearance(self) -> float:
        """Between neighbouring coils; negative where they overlap."""
        half_pitch = math.pi / self.count
        return 2 * float((self.window @ [math.sin(half_pitch), -math.cos(half_pitch)]).min() - self.leg_width)

    def from_window(self, points: Array) -> Array:
        """For points (n, 2 or 3) outside the windows, the (n, 2) vector from the nearest window's outline."""
        place = points[:, 0] + 1j * points[:, 1]
        turn = np.exp(2j * np.pi / self.count * np.round(np.angle(place) * self.count / (2 * np.pi)))
        corners = self.window @ [1, 1j]
        sides = np.roll(corners, -1) - corners
        relative = (place / turn)[:, None] - corners
        offsets = relative - sides * np.clip((relative / sides).real, 0, 1)
        nearest = offsets[np.arange(len(place)), np.abs(offsets).argmin(axis=1)] * turn
        return np.column_stack([nearest.real, nearest.imag])

    def in_window(self, points: Array) -> Array:
        """Whether points (n, 2) lie in the window of the coil that is centred on +x."""
        along = (points[:, 0] - self.window_radius) / self.window_length
        width = self.window_inner_width + along * (self.window_outer_width - self.window_inner_width)
        return (along >= 0) & (along <= 1) & (np.abs(points[:, 1]) <= width / 2)

    def wire_axes(self, points: Array) -> Array:
        """Unit vectors along the wire, across the leg, and along the machine's axis: (n, 3, 3)."""
        across = self.from_window(points)
        angle = np.arctan2(across[:, 1], across[:, 0])
        axes = np.zeros((len(points), 3, 3))
        axes[:, 0, 0], axes[:, 0, 1] = -np.sin(angle), np.cos(angle)
        axes[:, 1, 0], axes[:, 1, 1] = np.cos(angle), np.sin(angle)
        axes[:, 2, 2] = 1.0
        return axes


@dataclass(frozen=True)
class Rotor:
    """A "single" rotor lies above the stator. "single-with-disc" adds a bare steel disc below, at the same gap."""

    radius: float
    thickness: float
    gap: float
    bore_radius: float = 0.0
    topology: str = "double"
    cast: bool = False
    resin_margin: float = 0.0

    @property
    def gaps(self) -> int:
        """How many of the stator's faces have a turning disc beside them."""
        return 1 if self.topology == "single" else 2

    @property
    def magnet_discs(self) -> int:
        return 2 if self.topology == "double" else 1

    @property
    def covered_radius(self) -> float:
        return self.radius + self.cast * self.resin_margin


@dataclass(frozen=True)
class Magnets:
    count: int
    length: float
    width: float
    thickness: float
    inner_radius: float

    @property
    def corner_radius(self) -> float:
        return math.hypot(self.inner_radius + self.length, self.width / 2)


@dataclass(frozen=True)
class Machine:
    stator: Stator
    coils: Coils
    rotor: Rotor
    magnets: Magnets

    def __post_init__(self) -> None:
        if faults := self._scale_faults() or self._stator_faults() + self._rotor_faults():
            raise InputError("This generator cannot be built: " + "; ".join(faults) + ".")

    @property
    def magnet_face(self) -> float:
        """z of the magnets' free face."""
        return self.stator.thickness / 2 + self.rotor.gap

    @property
    def disc_face(self) -> float:
        """z of the disc's face that carries the magnets."""
        return self.magnet_face + self.magnets.thickness

    @property
    def casting_radius(self) -> float:
        """The inner one, of the resin round the magnets."""
        radius = self.magnets.inner_radius - CAST_INSIDE * self.magnets.length
        return radius if radius > self.rotor.bore_radius + OVERHANG * self.magnets.length else self.rotor.bore_radius

    def warn_if_squeezed(self) -> None:
        if self.coils.clearance < 0:
            warn(
                f"Neighbouring coils overlap by {_mm(-self.coils.clearance)}; "
                "they are flattened where they touch, with the same loss in a little less volume."
            )

    def _scale_faults(self) -> list[str]:
        """Lengths that would take minutes to mesh, and come from a forgotten unit."""
        stator, rotor = self.stator, self.rotor
        radius = min(rotor.radius, stator.outer_radius, LARGEST_RADIUS)
        lengths = {
            "stator.thickness": (stator.thickness, radius),
            "rotor.thickness": (rotor.thickness, radius),
            "rotor.gap": (rotor.gap, radius),
            "rotor.resin_margin": (rotor.resin_margin, radius),
            "magnets.thickness": (self.magnets.thickness, radius),
            "stator.outer_radius": (stator.outer_radius, min(10 * radius, LARGEST_RADIUS)),
            "rotor.radius": (rotor.radius, min(10 * radius, LARGEST_RADIUS)),
        }
        return [
            f'{key} is {length:g} m, as a bare number is in metres (for millimetres, write "{length:g} mm")'
            for key, (length, most) in lengths.items()
            if length > most
        ]

    def _stator_faults(self) -> list[str]:
        stator, coils, faults = self.stator, self.coils, []
        innermost = coils.window_radius - coils.leg_width
        outermost = float(np.linalg.norm(coils.window, axis=1).max()) + coils.leg_width
        slack = 1e-9 * outermost
        if coils.thickness > stator.thickness + slack:
            faults.append(
                f"coils.thickness ({_mm(coils.thickness)}) exceeds stator.thickness ({_mm(stator.thickness)})"
            )
        if innermost < stator.inner_radius - slack:
            faults.append(
                f"the coils reach in to {_mm(innermost)} (coils.window_radius − coils.leg_width), "
                f"inside stator.inner_radius ({_mm(stator.inner_radius)})"
            )
        if outermost > stator.outer_radius + slack:
            faults.append(
                f"the coils reach out to {_mm(outermost)} (coils.window_radius + coils.window_length + "
                f"coils.leg_width, at the corners), beyond stator.outer_radius ({_mm(stator.outer_radius)})"
            )
        if coils.window_inner_width + coils.window_outer_width <= 0:
            faults.append("coils.window_inner_width and coils.window_outer_width are both zero")
        if coils.clearance < -2 * SQUEEZE * coils.leg_width:
            faults.append(
                f"neighbouring coils overlap by {_mm(-coils.clearance)}: coils.count ({coils.count}) of "
                f"coils.leg_width {_mm(coils.leg_width)}, coils.window_inner_width {_mm(coils.window_inner_width)} "
                f"and coils.window_outer_width {_mm(coils.window_outer_width)} do not fit round "
                f"coils.window_radius ({_mm(coils.window_radius)})"
            )
        return faults

    def _rotor_faults(self) -> list[str]:
        rotor, magnets, faults = self.rotor, self.magnets, []
        start = f"magnets.inner_radius ({_mm(magnets.inner_radius)}; by default coils.window_radius)"
        if magnets.width / 2 > magnets.inner_radius * math.tan(math.pi / magnets.count):
            faults.append(
                f"neighbouring magnets overlap: magnets.count ({magnets.count}) of magnets.width "
                f"{_mm(magnets.width)} do not fit round {start}"
            )
        if magnets.corner_radius > rotor.radius + OVERHANG * magnets.length:
            faults.append(
                f"the magnets reach out to {_mm(magnets.corner_radius)}, from {start} and magnets.length "
                f"({_mm(magnets.length)}), beyond rotor.radius ({_mm(rotor.radius)})"
            )
        if rotor.bore_radius > magnets.inner_radius - OVERHANG * magnets.length:
            faults.append(f"rotor.bore_radius ({_mm(rotor.bore_radius)}) leaves no steel inside {start}")
        return faults
