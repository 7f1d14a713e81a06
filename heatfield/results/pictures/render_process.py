"""The process that draws fields. Without a working OpenGL, VTK takes its whole process down, so that is a child."""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from heatfield.runtime.isolation import Child

Submit = Callable[..., Future[Any]]
_open: contextvars.ContextVar[Submit | None] = contextvars.ContextVar("studio", default=None)


@contextlib.contextmanager
def studio() -> Iterator[Submit]:
    """It takes a function and its arguments, and works meanwhile. Opened early, it loads while a case is solved."""
    if submit := _open.get():
        yield submit
        return
    with ThreadPoolExecutor(1) as caller, contextlib.closing(Child()) as child:

        def submit_to_child(*call: Any) -> Future[Any]:
            # The context says where warnings go.
            return caller.submit(contextvars.copy_context().run, functools.partial(child.call, *call))

        submit_to_child(_warm_up)
        outer = _open.set(submit_to_child)
        try:
            yield submit_to_child
        finally:
            _open.reset(outer)


def _warm_up() -> None:
    import io

    import pyvista

    from heatfield.results.pictures import stills  # noqa: F401
    from heatfield.results.pictures.rendering import OBLIQUE, Colouring, solid_figure

    cube = pyvista.Cube().triangulate()
    cube["x"] = cube.points[:, 0]
    solid_figure(cube, Colouring("x", "", (0, 1)), "", OBLIQUE, pixels=50).savefig(io.BytesIO(), format="raw", dpi=20)
