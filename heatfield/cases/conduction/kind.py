"""What a conduction case hands over to the framework."""

from heatfield.cases.conduction.run import run
from heatfield.cases.conduction.spec import Spec
from heatfield.cases.kind import Kind

UNITS = {"*efficiency": "", "correlations.*.mean_h": "W/(m^2 K)", "correlations.*.outlet": "degC"}

KIND = Kind(spec=Spec, run=run, units=UNITS)
