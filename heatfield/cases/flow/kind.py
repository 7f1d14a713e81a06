"""What a flow case hands over to the framework."""

from heatfield.cases.flow.run import run
from heatfield.cases.flow.spec import Spec
from heatfield.cases.kind import Kind

UNITS = {
    "pressure_drop": "Pa",
    "pressures.*": "Pa",
    "streams.*.pressure": "Pa",
    "streams.*.bulk": "degC",
    "streams.*.flow": "m^3/s",
    "streams.*.mass_flow": "kg/s",
    "walls.*.h": "W/(m^2 K)",
    "walls.*.heat_flow": "W",
}

KIND = Kind(spec=Spec, run=run, units=UNITS)
