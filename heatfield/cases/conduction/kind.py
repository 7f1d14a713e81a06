"""What a conduction case hands over to the framework."""

from heatfield.cases.conduction.run import run
from heatfield.cases.conduction.spec import Spec
from heatfield.cases.kind import Kind

KIND = Kind(
    spec=Spec, run=run, units={"*efficiency": "", "correlations.*.mean_h": "W/(m^2 K)", "correlations.*.outlet": "degC"}
)
