"""The field in the gap, what a coil links of it, and the field that opposes a magnet.

Magnets are rigid and the steel discs ideal planes. Each plane wave of a pattern in x and y then has a closed form in z,
which holds all its images in the steel; a fast Fourier transform sums the waves. Coils are patterns too: a coil's field
is that of a slab magnetised in proportion to the turns that enclose each point.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.constants import mu_0
from scipy.ndimage import map_coordinates

from heatfield.arrays import Array
from heatfield.generator.magnets import WorkingPoint
from heatfield.geometry.builders.generator.machine import Machine

PHASES = 3
PIXELS_ACROSS = 12  # of a magnet's narrower side or a coil's leg, which gives the EMF to about 0.1 %
MOST_PIXELS = 1024
PADDING = 1.0  # in pole pitches and gaps round the machine, over which its field dies away
HARMONICS = np.array([1, 3, 5, 7])
POINTS_ACROSS_MAGNET = 9  # each way, at which its working point is looked for
FACE_DEPTH = 0.04  # of a magnet's thickness: just under its free face, where the pixels' ripple has died away
ROTOR_POSITIONS = 49  # over three coils, for the worst of the winding's field
NO_STEEL = 100.0  # in radii: where the plane lies that is not there


@dataclass(frozen=True, eq=False)
class GapField:
    """A machine's magnetic field, for magnets of 1 T and coils of one turn, with a phase's coils in series.

    A pattern is an array (m, m) of pixels in x and y, and its spectrum has the shape (m, m // 2 + 1).
    """

    machine: Machine

    @functools.cached_property
    def _grid_axis(self) -> Array:
        """The coordinates (m,) of the pixels' centres, in x and in y alike."""
        machine = self.machine
        coils = machine.coils
        magnets = machine.magnets
        reach = max(magnets.corner_radius, float(np.hypot(*coils.window.T).max()) + coils.leg_width)
        half = reach + PADDING * (2 * math.pi * reach / magnets.count + machine.disc_face)
        pixel = min(magnets.width, magnets.length, coils.leg_width) / PIXELS_ACROSS
        count = fft.next_fast_len(min(math.ceil(2 * half / pixel), MOST_PIXELS), real=True)
        return (np.arange(count) - count // 2) * 2 * half / count

    @property
    def _pixel(self) -> float:
        return float(self._grid_axis[1] - self._grid_axis[0])

    @functools.cached_property
    def _waves(self) -> tuple[Array, Array, Array]:
        """The wave numbers along x and y, and their magnitude; which for the uniform wave is tiny, not zero."""
        count = len(self._grid_axis)
        x = 2 * np.pi * fft.fftfreq(count, self._pixel)
        y = 2 * np.pi * fft.rfftfreq(count, self._pixel)
        return x[:, None], y[None], np.maximum(np.hypot(x[:, None], y), 1e-4 * y[1])

    @property
    def _planes(self) -> tuple[float, float]:
        """The heights of the steel below and above."""
        machine = self.machine
        below = {"double": machine.disc_face, "single-with-disc": machine.magnet_face}
        return -below.get(machine.rotor.topology, NO_STEEL * machine.rotor.radius), machine.disc_face

    def _folded(self, count: int, radii: tuple[float, float]) -> tuple[Array, Array, Array]:
        """Fold a ring of pixels onto the first of `count` equal sectors.

        Return the ring's mask (m, m), the sector (n,) of each pixel in it, and the pixel's position (n, 2) once that
        sector is turned onto the +x axis.
        """
        place = self._grid_axis[:, None] + 1j * self._grid_axis
        within = (np.abs(place) > radii[0] - 2 * self._pixel) & (np.abs(place) < radii[1] + 2 * self._pixel)
        number = np.round(np.angle(place[within]) * count / (2 * np.pi)).astype(int) % count
        turned = place[within] * np.exp(-2j * np.pi * np.arange(count) / count)[number]
        return within, number, np.column_stack([turned.real, turned.imag])

    def _spectrum(self, within: Array, values: Array) -> Array:
        pattern = np.zeros(within.shape)
        pattern[within] = values
        return fft.rfft2(pattern)

    @functools.cached_property
    def _magnet_spectrum(self) -> Array:
        magnets = self.machine.magnets
        within, number, local = self._folded(magnets.count, (magnets.inner_radius, magnets.corner_radius))
        halves = np.array([magnets.length, magnets.width]) / 2
        inside = halves - np.abs(local - [magnets.inner_radius + halves[0], 0])
        covered = np.clip(inside / self._pixel + 0.5, 0, 1).prod(axis=1)
        # Averaging over a pixel smooths the edges a little, and this undoes it.
        x, y, _ = self._waves
        smoothing = np.sinc(x * self._pixel / (2 * np.pi)) * np.sinc(y * self._pixel / (2 * np.pi))
        return self._spectrum(within, covered * (-1.0) ** number) / smoothing

    def _profiles(self, height: float) -> tuple[Array, Array]:
        """Return the axial field and the scalar potential of each of the magnets' waves, at a height in the stator."""
        k = self._waves[2]
        below, above = self._planes
        strength = np.expm1(-2 * k * self.machine.magnets.thickness) / np.expm1(-2 * k * (above - below)) / 2
        axial = np.zeros_like(k)
        potential = np.zeros_like(k)
        for side in (1, -1)[: self.machine.rotor.magnet_discs]:
            direct = strength * np.exp(-k * (self.machine.magnet_face - side * height))
            image = direct * np.exp(-2 * k * (side * height - below))
            axial = axial + direct + image
            potential = potential - side * (direct - image) / k
        return axial, potential

    def _sample(self, spectrum: Array, places: Array) -> Array:
        """Return the pattern that has this spectrum, interpolated at the complex places x + iy."""
        grid = fft.irfft2(spectrum, (len(self._grid_axis),) * 2)
        return map_coordinates(grid, (np.array([places.real, places.imag]) - self._grid_axis[0]) / self._pixel, order=3)

    def flux_density(self, places: Array, height: float) -> Array:
        """Return the flux density's x, y and z components (3, ...) at places x + iy, at a height within the stator."""
        x, y, _ = self._waves
        axial, potential = self._profiles(height)
        factors = -1j * x * potential, -1j * y * potential, axial
        return np.array([self._sample(self._magnet_spectrum * factor, places) for factor in factors])

    @functools.cached_property
    def _gauss_points(self) -> list[tuple[float, float]]:
        """The heights and weights of Gauss–Legendre quadrature through the coils. The weights sum to 1."""
        points, weights = np.polynomial.legendre.leggauss(4)
        return list(zip(points * self.machine.coils.thickness / 2, weights / 2, strict=True))

    @functools.cached_property
    def _polar_grid(self) -> tuple[Array, Array]:
        """Radii across the coils, and angles round a pair of poles."""
        coils = self.machine.coils
        pixel = self._pixel
        outermost = float(np.hypot(*coils.window.T).max()) + coils.leg_width
        radii = np.arange(max(coils.window_radius - coils.leg_width, 0) + pixel / 4, outermost, pixel / 2)
        return radii, np.arange(64) / 64 * 4 * np.pi / self.machine.magnets.count

    def _enclosing(self, points: Array) -> Array:
        """Return the share of its turns with which the coil on +x encloses each of the points (n, 2) of its sector."""
        coils = self.machine.coils
        outside = np.where(coils.in_window(points), 0.0, np.hypot(*coils.from_window(points).T))
        return np.maximum(1 - outside / coils.leg_width, 0)

    @functools.cached_property
    def _sector(self) -> tuple[Array, Array, Array]:
        """The angles (a,) across a coil's sector, its grid's points (r·a, 2), and their enclosing share (r, a)."""
        angles = ((np.arange(96) + 0.5) / 96 - 0.5) * 2 * np.pi / self.machine.coils.count
        places = self._polar_grid[0][:, None] * np.exp(1j * angles)
        points = np.column_stack([places.real.ravel(), places.imag.ravel()])
        return angles, points, self._enclosing(points).reshape(places.shape)

    @functools.cached_property
    def connections(self) -> tuple[Array, Array] | None:
        """Each coil's phase and its sense in it, by the star of slots. None if three equal phases cannot be made."""
        coils = self.machine.coils.count
        magnets = self.machine.magnets.count
        sixths = (6 * np.arange(coils) * (magnets // 2)) // coils % 6
        if magnets % 2 or coils % (PHASES * math.gcd(coils, magnets // 2)):
            return None
        return 2 * sixths % PHASES, (-1.0) ** sixths

    @functools.cached_property
    def emfs(self) -> Array:
        """The rms volts of a phase at 1 rad/s, for each of the HARMONICS."""
        assert self.connections is not None
        radii, angles = self._polar_grid
        sector, _, enclosing = self._sector
        mean_axial = sum(weight * self._profiles(height)[0] for height, weight in self._gauss_points)
        field = self._sample(self._magnet_spectrum * mean_axial, radii[:, None] * np.exp(1j * angles))
        amplitudes = 2 * fft.rfft(field)[:, HARMONICS].real / len(angles)
        orders = HARMONICS * self.machine.magnets.count // 2
        phases, senses = self.connections
        areas = radii * self._pixel / 2 * (sector[1] - sector[0])
        linked = areas @ (amplitudes * (enclosing @ np.cos(np.outer(sector, orders))))
        positions = 2 * np.pi * np.arange(len(phases)) / len(phases)
        first_phase = np.where(phases == 0, senses, 0.0)
        in_series = np.abs(first_phase @ np.exp(1j * np.outer(positions, orders)))
        return orders * np.abs(linked) * in_series / math.sqrt(2)

    @functools.cached_property
    def _winding(self) -> tuple[Array, Array, Array]:
        """The pixels under the coils; and for each of them the phase, and the signed share of the turns round it.

        Where three equal phases cannot be made, the phases are taken to follow each other round the stator.
        """
        count = self.machine.coils.count
        phases, senses = self.connections or (np.arange(count) % PHASES, np.ones(count))
        within, number, local = self._folded(count, (self._polar_grid[0][0], self._polar_grid[0][-1]))
        return within, phases[number], self._enclosing(local) * senses[number]

    @functools.cached_property
    def inductances(self) -> tuple[float, float]:
        """A phase's inductance in H, with the mutual part: for balanced currents, and for zero-sequence ones."""
        coils = self.machine.coils
        k = self._waves[2]
        within, phases, turns = self._winding
        below, above = self._planes
        half = coils.thickness / 2

        def green(low: float, high: float) -> Array:
            """Return the Green's function of each wave between two heights, with the potential zero on the steel."""
            ends = np.expm1(-2 * k * (low - below)) * np.expm1(-2 * k * (above - high))
            return -np.exp(-k * (high - low)) * ends / (2 * k * np.expm1(-2 * k * (above - below)))

        stored_share = 1 - (green(half, half) + green(-half, -half) - 2 * green(-half, half)) / coils.thickness

        def inductance(currents: Array) -> float:
            spectrum = self._spectrum(within, turns * currents[phases])
            linked = (turns * currents[phases]) @ fft.irfft2(spectrum * stored_share, within.shape)[within]
            return float(mu_0 / coils.thickness * linked * self._pixel**2 / (currents @ currents))

        return inductance(np.array([1, -0.5, -0.5])), inductance(np.ones(PHASES))

    @functools.cached_property
    def mean_square_change(self) -> float:
        """The mean square of dB/dθ across the wire, in (T/rad)², over the winding and over a turn of the rotor."""
        radii, angles = self._polar_grid
        _, points, enclosing = self._sector
        outward = self.machine.coils.wire_axes(points)[:, 1, :2]
        radial = (np.sum(outward * points, axis=1) ** 2 / np.sum(points**2, axis=1)).reshape(enclosing.shape)
        in_wire = (enclosing > 0) & (enclosing < 1)
        areas = np.where(in_wire, radii[:, None], 0.0)
        # The weights (3, r) of the radial, the tangential and the axial field: only what crosses the wire counts.
        weights = np.array([areas * radial, areas * (1 - radial), areas]).sum(axis=2) / areas.sum()
        orders = np.arange(len(angles) // 2 + 1) * self.machine.magnets.count // 2
        total = 0.0
        for height, weight in self._gauss_points:
            x, y, z = self.flux_density(radii[:, None] * np.exp(1j * angles), height)
            in_plane = (x + 1j * y) * np.exp(-1j * angles)
            amplitudes = 2 * np.abs(fft.rfft([in_plane.real, in_plane.imag, z])) / len(angles)
            total += weight * float(np.sum(weights * (amplitudes**2 @ orders**2 / 2)))
        return total

    @functools.cached_property
    def working_points(self) -> tuple[WorkingPoint, WorkingPoint]:
        """The working points of a magnet's core, halfway through it, and of its free face, which is the weakest."""
        return self._working_point(0.5), self._working_point(FACE_DEPTH)

    def _working_point(self, depth: float) -> WorkingPoint:
        """Return the worst working point in the layer at this share of the magnet's thickness from its free face."""
        machine = self.machine
        magnets = machine.magnets
        height = machine.magnet_face + depth * magnets.thickness
        shares = np.linspace(-0.4, 0.4, POINTS_ACROSS_MAGNET)  # the edges are better off than the middle
        places = (magnets.inner_radius + magnets.length * (0.5 + shares[:, None]) + 1j * magnets.width * shares).ravel()
        # The poles on a magnet's back are cancelled by the steel, so only the free faces count.
        faces = self._above_sheet(machine.magnet_face, height)
        if machine.rotor.magnet_discs == 2:
            faces = faces - self._above_sheet(-machine.magnet_face, height)
        self_field = self._sample(self._magnet_spectrum * faces, places)
        # The phases' currents are the real part of a complex amplitude, so the largest field is that of its modulus.
        within, phases, turns = self._winding
        amplitudes = math.sqrt(2) / machine.coils.thickness * turns * np.exp(2j * np.pi / PHASES * phases)
        half = machine.coils.thickness / 2
        slab = self._above_sheet(half, height) - self._above_sheet(-half, height)
        swept_places = np.outer(
            np.exp(2j * np.pi * np.linspace(0, PHASES / machine.coils.count, ROTOR_POSITIONS)), places
        )
        real = self._sample(self._spectrum(within, amplitudes.real) * slab, swept_places)
        imaginary = self._sample(self._spectrum(within, amplitudes.imag) * slab, swept_places)
        return WorkingPoint(float(self_field.max()), float(np.hypot(real, imaginary).max()))

    def _above_sheet(self, sheet: float, height: float) -> Array:
        """Return each wave's axial field at a height, from a sheet of unit pole density below it."""
        k = self._waves[2]
        below, above = self._planes
        from_below = np.expm1(-2 * k * (sheet - below)) / np.expm1(-2 * k * (above - below))
        return from_below * np.exp(-k * (height - sheet)) * (1 + np.exp(-2 * k * (above - height))) / 2
