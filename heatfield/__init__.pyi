from . import analytic, fvm
from .cases.case import Case, load
from .cases.conduction.discs import disc_convection
from .cases.flow.laminar_flow import LaminarFlow
from .cases.matrices import matrices
from .cases.opening import open_result
from .cases.problems import solve
from .errors import ConvergenceError, HeatfieldError, HeatfieldWarning, InputError, RunawayError
from .fem.problem import Boundary, Contact, Convection, Correlation, HeatProblem, Radiation, Region
from .generator.rating.rate import rate
from .geometry.builders.assemblies import parts_mesh
from .geometry.builders.boxes import box_mesh
from .geometry.builders.fins import disc_mesh, fin_mesh, heat_sink_mesh, rod_mesh
from .geometry.builders.solids import Part
from .geometry.mesh import Mesh
from .geometry.readers.files import read_mesh
from .inputs.functions import tabulated
from .lumped.network import Link, Network, Node
from .lumped.thermostats import Thermostat
from .notebooks.progress import progress_bar
from .physics.materials import Material
from .results.export.formats import export
from .results.result import Result
from .solvers.time.stepping import Transient
from .studies.calibration import Measurement, Parameter, calibrate
from .studies.comparison import compare
from .studies.limit_search import find_limit
from .studies.propagation import uncertainty
from .studies.sweeps import sweep
from .version import __version__

__all__ = [
    "Boundary",
    "Case",
    "Contact",
    "Convection",
    "ConvergenceError",
    "Correlation",
    "HeatProblem",
    "HeatfieldError",
    "HeatfieldWarning",
    "InputError",
    "LaminarFlow",
    "Link",
    "Material",
    "Measurement",
    "Mesh",
    "Network",
    "Node",
    "Parameter",
    "Part",
    "Radiation",
    "Region",
    "Result",
    "RunawayError",
    "Thermostat",
    "Transient",
    "__version__",
    "analytic",
    "box_mesh",
    "calibrate",
    "compare",
    "disc_convection",
    "disc_mesh",
    "export",
    "fin_mesh",
    "find_limit",
    "fvm",
    "heat_sink_mesh",
    "load",
    "matrices",
    "open_result",
    "parts_mesh",
    "progress_bar",
    "rate",
    "read_mesh",
    "rod_mesh",
    "solve",
    "sweep",
    "tabulated",
    "uncertainty",
]
