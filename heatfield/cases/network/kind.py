"""What a network case hands over to the framework."""

from heatfield.cases.kind import Kind
from heatfield.cases.network.run import run
from heatfield.cases.network.spec import Spec

KIND = Kind(spec=Spec, run=run)
