"""What the generator hands over to the framework."""

from heatfield.cases.kind import DefaultLimit, Kind
from heatfield.generator.overload import require_steady_load, with_overload_chart
from heatfield.generator.run import run
from heatfield.generator.spec import Spec
from heatfield.generator.views import VIEWS

KIND = Kind(
    spec=Spec,
    run=run,
    watched=["peak_hot_spot"],
    views=VIEWS,
    limit=DefaultLimit(
        key="operation.current",
        label="Continuous current, A",
        output="hot_spot",
        target="coils.insulation",
        peak="peak_hot_spot",
        course="regions.winding.max",
        require_steady=require_steady_load,
        extend=with_overload_chart,
    ),
)
