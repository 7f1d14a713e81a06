"""The collector as a kind of case, for the framework's commands and studies."""

from heatfield.cases.kind import Kind
from heatfield.devices.collector.run import evaluate, is_vectorised, run
from heatfield.devices.collector.spec import Spec

UNITS = {
    "efficiency": "",
    "useful_power": "W",
    **dict.fromkeys(("outlet", "mean_*", "covers.*", "stagnation"), "degC"),
    **dict.fromkeys(("U_*", "film_coefficient"), "W/(m^2 K)"),
}
KIND = Kind(spec=Spec, run=run, units=UNITS, watched=["efficiency"], evaluate=evaluate, is_vectorised=is_vectorised)
