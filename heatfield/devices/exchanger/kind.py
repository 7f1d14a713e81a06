"""What the exchanger hands over to the framework."""

from heatfield.cases.kind import Kind
from heatfield.devices.exchanger.run import evaluate, run
from heatfield.devices.exchanger.spec import Spec

KIND = Kind(spec=Spec, run=run, watched=["duty"], evaluate=evaluate)
