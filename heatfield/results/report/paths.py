"""The heat paths as a Sankey diagram, in SVG: each band is as wide as its heat flow."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from textwrap import wrap

from heatfield.results.display import HeatPath

WIDTH, BANDS, BAR, SPACING = 960, 180, 8, 56  # pixels. BANDS is the height of the heaviest column's flow
LABEL = 150  # pixels that a name may take
MOST_PATHS = 40
LEAST_SHARE = 1e-3  # of the largest flow


@dataclass(kw_only=True)
class _Stop:
    column: int = 0
    entering: float = 0.0
    leaving: float = 0.0
    top: float = 0.0

    @property
    def watts(self) -> float:
        return max(self.entering, self.leaving)


def paths_html(paths: Sequence[HeatPath]) -> str:
    largest = max(path.watts for path in paths)
    shown = sorted((path for path in paths if path.watts > LEAST_SHARE * largest), key=lambda path: -path.watts)
    shown = shown[:MOST_PATHS]
    stops = _stops(shown)
    columns = [[stop for stop in stops.values() if stop.column == index] for index in range(len(stops))]
    last = max(stop.column for stop in stops.values())
    scale, pitch = (
        BANDS / max(sum(stop.watts for stop in own) for own in columns),
        max((WIDTH - LABEL) / max(last, 1), LABEL),
    )
    height = 0.0
    for own in columns:
        top = float(SPACING)
        for stop in own:
            stop.top, top = top, top + scale * stop.watts + SPACING
        height = max(height, top)
    filled = {(name, end): stop.top for name, stop in stops.items() for end in ("in", "out")}
    shapes = []
    for path in sorted(shown, key=lambda path: (stops[path.source].top, stops[path.target].top)):
        width = scale * path.watts
        x0, x1 = stops[path.source].column * pitch + BAR, stops[path.target].column * pitch
        y0, y1, middle = filled[path.source, "out"] + width / 2, filled[path.target, "in"] + width / 2, (x0 + x1) / 2
        filled[path.source, "out"] += width
        filled[path.target, "in"] += width
        shapes.append(
            f"<path d='M{x0:.1f} {y0:.1f} C{middle:.1f} {y0:.1f} {middle:.1f} {y1:.1f} {x1:.1f} {y1:.1f}' fill='none' "
            f"stroke='#e8590c' opacity='.3' stroke-width='{max(width, 1):.1f}'>"
            f"<title>{escape(path.source)} to {escape(path.target)}: {path.watts:.4g} W</title></path>"
        )
    for name, stop in stops.items():
        x, words = stop.column * pitch, wrap(name.replace("_", " "), 19, max_lines=2, placeholder="…")
        shapes.append(
            f"<rect x='{x:.1f}' y='{stop.top:.1f}' width='{BAR}' height='{max(scale * stop.watts, 1):.1f}' "
            "fill='#444'/>"
            f"<text x='{x:.1f}' y='{stop.top - 4:.1f}' font-weight='600'>{stop.watts:.4g} W</text>"
        )
        for row, line in enumerate(reversed(words)):
            shapes.append(f"<text x='{x:.1f}' y='{stop.top - 20 - 15 * row:.1f}'>{escape(line)}</text>")
    left_out = f" The smallest {len(paths) - len(shown)} are left out." * (len(shown) < len(paths))
    return (
        f"<div class='diagram'><svg viewBox='0 0 {last * pitch + LABEL:.0f} {height - SPACING + 5:.0f}' "
        f"role='img'>{''.join(shapes)}</svg></div>"
        f"<p class='note'>Net heat flows at the last time, from left to right.{left_out}</p>"
    )


def _stops(paths: Sequence[HeatPath]) -> dict[str, _Stop]:
    """Each stands to the right of all that feed it, except round a loop."""
    stops = {name: _Stop() for path in paths for name in (path.source, path.target)}
    for path in paths:
        stops[path.source].leaving += path.watts
        stops[path.target].entering += path.watts

    def push(name: str, column: int, behind: frozenset[str]) -> None:
        stops[name].column = column
        for path in paths:
            if path.source == name and path.target not in behind and stops[path.target].column <= column:
                push(path.target, column + 1, behind | {name})

    for name in sorted(stops, key=lambda name: stops[name].entering):
        if not stops[name].column:
            push(name, 0, frozenset({name}))
    for name, stop in stops.items():
        if not stop.entering:
            stop.column = max(0, min(stops[path.target].column for path in paths if path.source == name) - 1)
    return stops
