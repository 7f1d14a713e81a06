"""Draw docs/images/dimensions.png, which names each dimension of a generator by its key."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "dimensions.png"
RESIN, COPPER, STEEL, MAGNET = "#efe6c8", "#d98c4a", "#aab2bb", "#5b8fd1"


def measure(axes, start, end, text, place, **alignment):
    """A double arrow, and a leader from its middle to its name."""
    axes.annotate("", start, end, arrowprops={"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8})
    leader = {"arrowstyle": "-", "color": "#777", "linewidth": 0.6, "shrinkB": 0}
    middle = np.mean([start, end], axis=0)
    axes.annotate(text, middle, place, arrowprops=leader, family="monospace", size=9.5, va="center", **alignment)


def plan(axes):
    for radius, colour in ((192, RESIN), (76, "white")):
        axes.add_patch(Circle((0, 0), radius, facecolor=colour, edgecolor="#555"))
    window = np.array([104 - 10j, 150 - 22j, 150 + 22j, 104 + 10j])
    normals = np.unwrap(np.angle((np.roll(window, -1) - window) / 1j))
    turns = zip(window, np.append(normals[-1] - 2 * np.pi, normals[:-1]), normals, strict=True)
    outline = np.concatenate([corner + 21 * np.exp(1j * np.linspace(a, b, 12)) for corner, a, b in turns])
    for turn in np.exp(2j * np.pi * np.arange(9) / 9):
        for line, colour in ((outline * turn, COPPER), (window * turn, RESIN)):
            axes.add_patch(Polygon(np.column_stack([line.real, line.imag]), facecolor=colour, edgecolor="#555"))
    axes.add_patch(Rectangle((104, -15), 46, 30, angle=40, rotation_point=(0, 0), color=MAGNET, alpha=0.75))
    along, across = (np.array([np.cos(angle), np.sin(angle)]) for angle in np.radians([40, 130]))
    measure(axes, 104 * along - 7 * across, 150 * along - 7 * across, "magnets.length", (200, 75))
    measure(axes, 140 * along - 15 * across, 140 * along + 15 * across, "magnets.width", (200, 110))
    measure(axes, (0, 0), (104, 0), "coils.window_radius", (0, 18))
    measure(axes, (104, 0), (150, 0), "coils.window_length", (200, -50))
    measure(axes, (107, -11), (107, 11), "coils.window_inner_width", (200, -75))
    measure(axes, (147, -21), (147, 21), "coils.window_outer_width", (200, -25))
    measure(axes, (150, 12), (171, 12), "coils.leg_width", (200, 25))
    axes.plot(0, 0, "k+")
    axes.set(xlim=(-30, 345), ylim=(-95, 135))
    axes.set_title("The stator, seen along the axis, with one magnet over it", loc="left")


def section(axes):
    blocks = [(76, 192, -7, 7, RESIN), (83, 104, -5.5, 5.5, COPPER), (150, 171, -5.5, 5.5, COPPER)]
    for side in (1, -1):
        blocks += [(104, 150, 13 * side, 23 * side, MAGNET), (32, 152, 23 * side, 33 * side, STEEL)]
    for left, right, low, high, colour in blocks:
        axes.add_patch(Rectangle((left, low), right - left, high - low, facecolor=colour, edgecolor="#555"))
    axes.plot([0, 0], [-55, 55], "k-.", linewidth=0.8)
    measure(axes, (0, 42), (152, 42), "rotor.radius", (76, 51), ha="center")
    measure(axes, (0, 28), (32, 28), "rotor.bore_radius", (3, 16))
    measure(axes, (0, 0), (76, 0), "stator.inner_radius", (3, -10))
    measure(axes, (0, -42), (192, -42), "stator.outer_radius", (96, -51), ha="center")
    measure(axes, (147, 23), (147, 33), "rotor.thickness", (215, 40))
    measure(axes, (144, 13), (144, 23), "magnets.thickness", (215, 26))
    measure(axes, (140, 7), (140, 13), "rotor.gap", (215, 13))
    measure(axes, (186, -7), (186, 7), "stator.thickness", (215, 0))
    measure(axes, (160, -5.5), (160, 5.5), "coils.thickness", (215, -20))
    axes.set(xlim=(-30, 345), ylim=(-60, 60))
    axes.set_title("A section from the axis through a coil and a pair of magnets", loc="left")


if __name__ == "__main__":
    figure = Figure(figsize=(9, 9), dpi=110, layout="constrained")
    for draw, axes in zip((plan, section), figure.subplots(2, height_ratios=[230, 120]), strict=True):
        draw(axes)
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.savefig(PICTURE)
