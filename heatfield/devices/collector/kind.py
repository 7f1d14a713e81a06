"""What the collector hands over to the framework."""

from heatfield.cases.kind import Kind
from heatfield.devices.collector.run import evaluate, is_vectorised, run
from heatfield.devices.collector.spec import Spec

KIND = Kind(spec=Spec, run=run, watched=["efficiency"], evaluate=evaluate, is_vectorised=is_vectorised)
