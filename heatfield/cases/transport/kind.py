"""What a transport case hands over to the framework."""

from heatfield.cases.kind import Kind
from heatfield.cases.transport.run import run
from heatfield.cases.transport.spec import Spec

KIND = Kind(spec=Spec, run=run, units={"*": ""})  # φ may be anything
