"""Keep the last meshes made, so that runs that differ only in their loads share one."""

import threading
from collections.abc import Callable
from time import perf_counter

from heatfield.cases.options import RunOptions
from heatfield.errors import collected_warnings, warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.geometry.refinement import refined

KEPT = 3
_made: dict[str, tuple[Mesh, list[str]]] = {}
_keeping = threading.Lock()


def prepared_mesh(recipe: object, build: Callable[[], Mesh], order: int, options: RunOptions) -> tuple[Mesh, float]:
    """The mesh, and the seconds that it took. The text of `recipe` must tell apart all that `build` depends on."""
    began, key = perf_counter(), repr((recipe, order, options.refine))
    if (made := _made.get(key)) is None:
        with collected_warnings() as messages:
            made = with_order(refined(build()) if options.refine else build(), order), messages
        with _keeping:
            if len(_made) >= KEPT:
                del _made[next(iter(_made))]
            _made[key] = made
    mesh, messages = made
    for message in messages:
        warn(message)
    return mesh, perf_counter() - began
