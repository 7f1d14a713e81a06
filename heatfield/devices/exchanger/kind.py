"""The exchanger as a kind of case, for the framework's commands and studies."""

from heatfield.cases.kind import Kind
from heatfield.devices.exchanger.run import evaluate, run
from heatfield.devices.exchanger.spec import Spec

UNITS = {
    "duty": "W",
    "U": "W/(m^2 K)",
    "*_outlet": "degC",
    "length": "m",
    "area": "m^2",
    "effectiveness": "",
    "log_mean_difference": "delta_degC",
    "resistance_shares.*": "",
    "*.film_coefficient": "W/(m^2 K)",
    "*.capacity_rate": "W/K",
}
KIND = Kind(spec=Spec, run=run, units=UNITS, watched=["duty"], evaluate=evaluate)
