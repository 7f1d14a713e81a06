"""The child process that draws fields. It is separate because VTK crashes its process if OpenGL does not work."""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from heatfield.runtime.isolation import Child

Submit = Callable[..., Future[Any]]
_active: contextvars.ContextVar[Submit | None] = contextvars.ContextVar("render_process", default=None)


@contextlib.contextmanager
def render_process() -> Iterator[Submit]:
    """Yield a function that submits a call to the process and returns a future. Nested uses share one process.

    Enter it early, so that the process loads its libraries while a case is solved.
    """
    if submit := _active.get():
        yield submit
        return
    with ThreadPoolExecutor(1) as caller, contextlib.closing(Child()) as child:

        def submit_to_child(*call: Any) -> Future[Any]:
            # The context says where warnings go.
            return caller.submit(contextvars.copy_context().run, functools.partial(child.call, *call))

        submit_to_child(_warm_up)
        token = _active.set(submit_to_child)
        try:
            yield submit_to_child
        finally:
            _active.reset(token)


def _warm_up() -> None:
    """Draw a tiny picture, to load VTK, OpenGL and matplotlib."""
    import io

    import pyvista

    from heatfield.results.pictures import stills  # noqa: F401
    from heatfield.results.pictures.rendering import OBLIQUE, Colouring, solid_figure

    cube = pyvista.Cube().triangulate()
    cube["x"] = cube.points[:, 0]
    solid_figure(cube, Colouring("x", "", (0, 1)), "", OBLIQUE, pixels=50).savefig(io.BytesIO(), format="raw", dpi=20)
