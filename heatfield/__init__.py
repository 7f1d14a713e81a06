"""heatfield: how hot does it get, where, and how sure is that number?

The public interface is listed in __init__.pyi, where type checkers and editors read it. Each name is imported on
first use, so start-up stays quick.
"""

import lazy_loader as _lazy_loader

from heatfield.notebooks.showing import register_pictures as _register_pictures
from heatfield.runtime.caches import provide_caches as _provide_caches

_provide_caches()
_register_pictures()

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
