"""The heat paths as a Sankey diagram, in SVG: each band is as wide as its heat flow."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from textwrap import wrap

from heatfield.results.display import HeatPath

# Lengths are in pixels.
WIDTH = 960
FLOW_HEIGHT = 180  # the sum of the bands in the column that carries most heat
NODE_WIDTH = 8
NODE_SPACING = 56
LABEL_WIDTH = 150

MAX_PATHS = 40
MIN_SHARE = 1e-3  # of the largest flow; smaller flows are left out


@dataclass(kw_only=True)
class _Node:
    """A place that heat flows into or out of. The flows are in W, and `top` is in pixels."""

    column: int = 0
    inflow: float = 0.0
    outflow: float = 0.0
    top: float = 0.0

    @property
    def watts(self) -> float:
        return max(self.inflow, self.outflow)


def paths_html(paths: Sequence[HeatPath]) -> str:
    largest = max(path.watts for path in paths)
    shown = sorted((path for path in paths if path.watts > MIN_SHARE * largest), key=lambda path: -path.watts)
    shown = shown[:MAX_PATHS]
    nodes = _nodes(shown)
    columns = [[node for node in nodes.values() if node.column == index] for index in range(len(nodes))]
    last_column = max(node.column for node in nodes.values())
    pixels_per_watt = FLOW_HEIGHT / max(sum(node.watts for node in column) for column in columns)
    pitch = max((WIDTH - LABEL_WIDTH) / max(last_column, 1), LABEL_WIDTH)
    height = 0.0
    for column in columns:
        top = float(NODE_SPACING)
        for node in column:
            node.top = top
            top = top + pixels_per_watt * node.watts + NODE_SPACING
        height = max(height, top)

    shapes = _band_shapes(shown, nodes, pitch, pixels_per_watt)
    for name, node in nodes.items():
        shapes += _node_shapes(name, node, pitch, pixels_per_watt)
    note = "Net heat flows at the last time, from left to right."
    if len(shown) < len(paths):
        note += f" The smallest {len(paths) - len(shown)} are left out."
    view_box = f"0 0 {last_column * pitch + LABEL_WIDTH:.0f} {height - NODE_SPACING + 5:.0f}"
    diagram = f"<svg viewBox='{view_box}' role='img'>{''.join(shapes)}</svg>"
    return f"<div class='diagram'>{diagram}</div><p class='note'>{note}</p>"


def _band_shapes(paths: Sequence[HeatPath], nodes: dict[str, _Node], pitch: float, pixels_per_watt: float) -> list[str]:
    # Bands are stacked downwards on each side of a node. These are the heights at which the next ones attach.
    next_outflow = {name: node.top for name, node in nodes.items()}
    next_inflow = dict(next_outflow)
    shapes = []
    for path in sorted(paths, key=lambda path: (nodes[path.source].top, nodes[path.target].top)):
        width = pixels_per_watt * path.watts
        x0 = nodes[path.source].column * pitch + NODE_WIDTH
        x1 = nodes[path.target].column * pitch
        y0 = next_outflow[path.source] + width / 2
        y1 = next_inflow[path.target] + width / 2
        middle = (x0 + x1) / 2
        next_outflow[path.source] += width
        next_inflow[path.target] += width
        curve = f"M{x0:.1f} {y0:.1f} C{middle:.1f} {y0:.1f} {middle:.1f} {y1:.1f} {x1:.1f} {y1:.1f}"
        shapes.append(
            f"<path d='{curve}' fill='none' stroke='#e8590c' opacity='.3' stroke-width='{max(width, 1):.1f}'>"
            f"<title>{escape(path.source)} to {escape(path.target)}: {path.watts:.4g} W</title></path>"
        )
    return shapes


def _node_shapes(name: str, node: _Node, pitch: float, pixels_per_watt: float) -> list[str]:
    x = node.column * pitch
    height = max(pixels_per_watt * node.watts, 1)
    shapes = [
        f"<rect x='{x:.1f}' y='{node.top:.1f}' width='{NODE_WIDTH}' height='{height:.1f}' fill='#444'/>",
        f"<text x='{x:.1f}' y='{node.top - 4:.1f}' font-weight='600'>{node.watts:.4g} W</text>",
    ]
    lines = wrap(name.replace("_", " "), 19, max_lines=2, placeholder="…")
    for row, line in enumerate(reversed(lines)):
        shapes.append(f"<text x='{x:.1f}' y='{node.top - 20 - 15 * row:.1f}'>{escape(line)}</text>")
    return shapes


def _nodes(paths: Sequence[HeatPath]) -> dict[str, _Node]:
    """Return the nodes, each in a column to the right of all that feed it, except round a loop."""
    nodes = {name: _Node() for path in paths for name in (path.source, path.target)}
    for path in paths:
        nodes[path.source].outflow += path.watts
        nodes[path.target].inflow += path.watts

    def place(name: str, column: int, upstream: frozenset[str]) -> None:
        nodes[name].column = column
        for path in paths:
            if path.source == name and path.target not in upstream and nodes[path.target].column <= column:
                place(path.target, column + 1, upstream | {name})

    for name in sorted(nodes, key=lambda name: nodes[name].inflow):
        if not nodes[name].column:
            place(name, 0, frozenset({name}))
    # A pure source moves up to the nearest node that it feeds.
    for name, node in nodes.items():
        if not node.inflow:
            nearest = min(nodes[path.target].column for path in paths if path.source == name)
            node.column = max(0, nearest - 1)
    return nodes
