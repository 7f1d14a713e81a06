"""Let IPython draw the types that stand below the pictures, and so cannot draw themselves."""

import sys
from typing import Any


def register_pictures() -> None:
    """Outside IPython this does nothing. The types are named as text, so nothing is imported for it."""
    if "IPython" in sys.modules and (shell := sys.modules["IPython"].get_ipython()):
        formatter = shell.display_formatter.formatters["image/png"]
        formatter.for_type_by_name("heatfield.geometry.mesh", "Mesh", _mesh_picture)
        formatter.for_type_by_name("heatfield.results.display", "Plot", _plot_picture)


def _mesh_picture(mesh: Any) -> bytes | None:
    from heatfield.results.pictures.groups import mesh_figure
    from heatfield.runtime.isolation import isolated

    return isolated(mesh_figure, mesh)._repr_png_() if mesh.dimension > 1 else None


def _plot_picture(plot: Any) -> bytes:
    from heatfield.results.pictures.plots import plot_figure

    return plot_figure(plot)._repr_png_()
