"""Let IPython draw a Mesh and a Plot. Their layers lie below the pictures, so they cannot draw themselves."""

import sys
from typing import Any


def register_pictures() -> None:
    """Register the pictures with IPython, if it is running. The types are named as text, so they are not imported."""
    if "IPython" not in sys.modules:
        return
    shell = sys.modules["IPython"].get_ipython()
    if shell:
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
