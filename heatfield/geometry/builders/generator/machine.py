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
    """The ring of resin in which the coils are cast."""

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
        """The window's (4, 2) corners, anticlockwise. There are only three if it comes to a point."""
        near = self.window_radius
        far = self.window_radius + self.window_length
        inner = self.window_inner_width / 2
        outer = self.window_outer_width / 2
        corners = [(near, -inner), (far, -outer), (far, outer), (near, inner)]
        return np.array(list(dict.fromkeys(corners)))

    @property
    def turn_length(self) -> float:
        """The length of the middle turn."""
        sides = np.roll(self.window, -1, axis=0) - self.window
        return float(np.linalg.norm(sides, axis=1).sum() + math.pi * self.leg_width)

    @property
    def face_area(self) -> float:
        """The area of all the coils, seen along the axis."""
        return self.count * self.turn_length * self.leg_width

    @property
    def volume(self) -> float:
        """The volume of one coil."""
        return self.turn_length * self.leg_width * self.thickness

    @property
    def clearance(self) -> float:
        """The gap between neighbouring coils. It is negative where they overlap."""
        half_pitch = math.pi / self.count
        # The distance of each corner of the window from the radial line that is midway to the next coil.
        to_midline = self.window @ [math.sin(half_pitch), -math.cos(half_pitch)]
        return 2 * float(to_midline.min() - self.leg_width)

    def from_window(self, points: Array) -> Array:
        """Return the (n, 2) vectors from the nearest window's outline to (n, 2 or 3) points outside the windows."""
        # Points are complex numbers here, so that a product rotates them.
        positions = points[:, 0] + 1j * points[:, 1]
        nearest_coil = np.round(np.angle(positions) * self.count / (2 * np.pi))
        rotation = np.exp(2j * np.pi / self.count * nearest_coil)
        corners = self.window @ [1, 1j]
        sides = np.roll(corners, -1) - corners
        from_corners = (positions / rotation)[:, None] - corners
        from_sides = from_corners - sides * np.clip((from_corners / sides).real, 0, 1)
        nearest_side = np.abs(from_sides).argmin(axis=1)
        nearest = from_sides[np.arange(len(positions)), nearest_side] * rotation
        return np.column_stack([nearest.real, nearest.imag])

    def in_window(self, points: Array) -> Array:
        """Return whether (n, 2) points lie in the window of the coil that is centred on +x."""
        along = (points[:, 0] - self.window_radius) / self.window_length
        width = self.window_inner_width + along * (self.window_outer_width - self.window_inner_width)
        return (along >= 0) & (along <= 1) & (np.abs(points[:, 1]) <= width / 2)

    def wire_axes(self, points: Array) -> Array:
        """Return (n, 3, 3) unit vectors at n points: along the wire, across the leg, and along the machine's axis."""
        across = self.from_window(points)
        angle = np.arctan2(across[:, 1], across[:, 0])
        axes = np.zeros((len(points), 3, 3))
        axes[:, 0, 0] = -np.sin(angle)
        axes[:, 0, 1] = np.cos(angle)
        axes[:, 1, 0] = np.cos(angle)
        axes[:, 1, 1] = np.sin(angle)
        axes[:, 2, 2] = 1.0
        return axes


@dataclass(frozen=True)
class Rotor:
    """The steel discs, which carry the magnets.

    A "double" rotor has a disc of magnets on each side of the stator, and a "single" rotor has one above it.
    "single-with-disc" adds a bare steel disc below, at the same gap. If it is `cast`, resin surrounds the magnets.
    """

    radius: float
    thickness: float
    gap: float
    bore_radius: float = 0.0
    topology: str = "double"
    cast: bool = False
    resin_margin: float = 0.0

    @property
    def gaps(self) -> int:
        """The number of the stator's faces that have a turning disc beside them."""
        return 1 if self.topology == "single" else 2

    @property
    def magnet_discs(self) -> int:
        return 2 if self.topology == "double" else 1

    @property
    def covered_radius(self) -> float:
        """The rotor's outer radius, with the margin of resin if it is cast."""
        return self.radius + self.resin_margin if self.cast else self.radius


@dataclass(frozen=True)
class Magnets:
    """The rectangular magnets of one disc. Their length is radial, and their thickness is axial."""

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
    """The dimensions of a whole generator. Creating one raises an error if it cannot be built."""

    stator: Stator
    coils: Coils
    rotor: Rotor
    magnets: Magnets

    def __post_init__(self) -> None:
        faults = self._scale_faults()
        if not faults:  # a wrong unit would bring on the other faults too
            faults = self._stator_faults() + self._rotor_faults()
        if faults:
            raise InputError("This generator cannot be built: " + "; ".join(faults) + ".")

    @property
    def magnet_face(self) -> float:
        """The z coordinate of the magnets' free face."""
        return self.stator.thickness / 2 + self.rotor.gap

    @property
    def disc_face(self) -> float:
        """The z coordinate of the disc's face that carries the magnets."""
        return self.magnet_face + self.magnets.thickness

    @property
    def casting_radius(self) -> float:
        """The inner radius of the resin round the magnets. Resin that would end close to the bore reaches it."""
        radius = self.magnets.inner_radius - CAST_INSIDE * self.magnets.length
        if radius > self.rotor.bore_radius + OVERHANG * self.magnets.length:
            return radius
        return self.rotor.bore_radius

    def warn_if_squeezed(self) -> None:
        if self.coils.clearance < 0:
            warn(
                f"Neighbouring coils overlap by {_mm(-self.coils.clearance)}; "
                "they are flattened where they touch, with the same loss in a little less volume."
            )

    def _scale_faults(self) -> list[str]:
        """Describe the lengths that are so large that their unit was surely forgotten. Meshing would take minutes."""
        stator = self.stator
        rotor = self.rotor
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
            for key, (length, limit) in lengths.items()
            if length > limit
        ]

    def _stator_faults(self) -> list[str]:
        stator = self.stator
        coils = self.coils
        faults = []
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
        rotor = self.rotor
        magnets = self.magnets
        faults = []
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
