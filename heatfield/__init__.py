"""heatfield: how hot does it get, where, and how sure is that number?

The names here are the public interface. Each is imported on first use, so start-up stays quick.
"""

import importlib
from typing import Any

from heatfield.caches import provide_caches as _provide_caches
from heatfield.version import __version__

_provide_caches()

_EXPORTS = {
    "cases.case": "Case load",
    "errors": "ConvergenceError HeatfieldError HeatfieldWarning InputError RunawayError",
    "cases.problems": "solve",
    "fem.problem": "Boundary Contact Convection HeatProblem Radiation Region",
    "geometry.boxes": "box_mesh",
    "geometry.fins": "disc_mesh fin_mesh heat_sink_mesh rod_mesh",
    "geometry.mesh": "Mesh",
    "geometry.readers.files": "read_mesh",
    "lumped.network": "Link Network Node",
    "lumped.thermostats": "Thermostat",
    "physics.functions": "tabulated",
    "physics.materials": "Material",
    "solvers.stepping": "Transient",
    "studies.calibration": "Measurement Parameter calibrate",
    "studies.limits": "find_limit",
    "studies.propagation": "uncertainty",
    "studies.sweeps": "sweep",
    "results.opening": "open_result",
    "results.result": "Result",
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
_PACKAGES = ("analytic", "fvm")
__all__ = ["__version__"]
__all__.extend(sorted([*_MODULES, *_PACKAGES]))


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"heatfield.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'heatfield' has no attribute '{name}'")
    return getattr(importlib.import_module(f"heatfield.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
