"""Rate a wind turbine's stator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.cases.case import Case, repeat_warnings
from heatfield.cases.options import RunOptions
from heatfield.cases.schema.sections import find_solid
from heatfield.cases.workspace import Workspace
from heatfield.errors import InputError, collected_warnings, prefixed, warn
from heatfield.generator.keys.spec import Spec
from heatfield.generator.materials import SOFTENING_UNCURED
from heatfield.generator.rating.brake import assess_brake
from heatfield.generator.rating.changes import changes
from heatfield.generator.rating.findings import Change, Findings
from heatfield.generator.rating.page import plots, tables
from heatfield.generator.rating.turbine import Turbine
from heatfield.generator.rating.year import YEAR, Weather, run_year
from heatfield.inputs.functions import Function, as_function
from heatfield.results.result import Result, records_warnings
from heatfield.solvers.driver import Progress

SHORT_RECORD = YEAR / 4
_NEEDED = {"turbine": 'diameter = "2.4 m", furling = "10 m/s"', "load": "battery = 24"}


@records_warnings
def rate(case: Case, *, progress: Progress | None = None) -> Result:
    """Give the verdict on a wind turbine's stator, as `heatfield rate` does.

    The case needs the tables [turbine] and [load]; with [site], a year there is run too.

    Args:
        case: A `Case` of kind "generator".
        progress: Called from time to time with the share of the work that is done, from 0 to 1.

    Returns:
        A `Result`. Its `outputs` have the "verdict", the "margin" in K and the ratings, each likely and safe; its
        `samples` have the curves against the wind.

    Raises:
        InputError: The case is no generator, or lacks a table.
        ConvergenceError: A solver failed.

    Example:
        >>> import heatfield as hf
        >>> case = hf.load("openafpm-2.4m", {"site": None, "turbine.furling": "8 m/s", "mesh.order": 1})
        >>> hf.rate(case).outputs["verdict"]
        'safe'
    """
    with prefixed(case.source):
        _require_a_turbine(case)
        repeat_warnings(case)
        spec, options, report = case.spec, RunOptions(Workspace()), progress or (lambda share: None)
        _warn_of_conditions(spec)
        weather = Weather.of(spec.site) if spec.site else None
        if weather and np.ptp(weather.edges) < SHORT_RECORD:
            warn(
                f"The record of the wind covers {np.ptp(weather.edges) / 86400:.3g} days. The year's figures repeat it."
            )
        limits = {"wire": spec.coils.insulation, "resin": spec.stator.softening, "magnets": spec.magnets.grade}
        if spec.stator.softening > SOFTENING_UNCURED:
            limits["uncured_resin"] = SOFTENING_UNCURED
        turbine = Turbine(_at_its_hottest(spec, weather), options)
        report(0.2)
        continuous = turbine.continuous(safely=False), turbine.continuous(safely=True)
        year, tried = run_year(turbine, spec, weather, limits) if weather else None, list[Change]()
        for name, words, values in changes(spec, find_solid(spec.stator.resin, spec.materials).conductivity):
            report(0.5 + 0.15 * len(tried))
            with collected_warnings():  # they would be about a machine that the user never chose
                changed = case.with_values(values).spec
                other = Turbine(_at_its_hottest(changed, weather), options)
                energy = run_year(other, changed, weather, {}).energy if weather else None
            tried.append(Change(name, words, float(other.hottest.temperatures.hot_spot[0]), energy))
        findings = Findings(
            turbine=turbine,
            unstalled=Turbine(turbine.spec, options, can_stall=False) if turbine.is_stalled else None,
            limits=limits,
            curves=turbine.running(turbine.winds, turbine.scaling),
            continuous=continuous,
            brake=assess_brake(turbine),
            weather=weather,
            year=year,
            changes=sorted(tried, key=lambda change: change.hot_spot),
        )
    return Result(
        "rating",
        outputs=findings.outputs(),
        case=case.data,
        tables=tables(findings),
        plots=plots(findings),
        samples=findings.columns(),
    )


def _require_a_turbine(case: Case) -> None:
    if case.kind != "generator":
        raise InputError(f"only a generator can be rated, and this is a case of kind {case.kind}. Try heatfield limit.")
    if missing := [f"[{table}] with {keys}" for table, keys in _NEEDED.items() if not getattr(case.spec, table)]:
        raise InputError(
            f"a rating needs the whole turbine. Add a table {' and a table '.join(missing)}, with your own figures; "
            "'heatfield new openafpm-2.4m' writes an example. For the continuous current alone, run heatfield limit."
        )
    if case.spec.load.brake:
        raise InputError("load.brake: leave it out. A rating covers the brake as well as the load.")
    cooling = case.spec.cooling
    given = [cooling.air_flow, *(dict(cooling.stator).values() if cooling.stator else ())]
    if any("t" in each.variables for each in given if each):
        raise InputError("cooling: a rating needs an air flow and a film that do not vary with time.")


def _warn_of_conditions(spec: Spec) -> None:
    if idle := [name for name in ("speed", "current", "copper_loss", "curve") if getattr(spec.operation, name)]:
        warn(f"A rating works out the speed and the current in every wind, so operation.{idle[0]} has no effect on it.")
    if spec.operation.wind and spec.operation.wind.variables:
        warn("A rating does not read operation.wind. For a year in that record, give it as site.mean_wind.")


def _at_its_hottest(spec: Spec, weather: Weather | None) -> Spec:
    """With the highest ambient temperature and sunshine that the case has, and with the full model."""

    def highest(name: str, value: Function) -> Function:
        times = weather.edges if weather and weather.is_record else value.breakpoints
        if value.variables and not len(times):
            raise InputError(f"operation.{name}: an expression needs a record under site.mean_wind. Give one number.")
        return as_function(float(np.max(value(t=times))))

    given: Mapping[str, Any] = {"ambient": spec.operation.ambient, "sun": spec.operation.sun}
    operation = spec.operation.model_copy(update={name: highest(name, value) for name, value in given.items() if value})
    return spec.model_copy(update={"operation": operation, "model": "full"})
