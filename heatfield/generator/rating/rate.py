"""Rate a wind turbine's stator."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case, repeat_warnings, require_case
from heatfield.cases.options import RunOptions
from heatfield.cases.workspace import Workspace
from heatfield.errors import InputError, collected_warnings, prefixed, warn
from heatfield.generator.caveats import warn_of_a_guessed_wire
from heatfield.generator.keys.spec import Spec
from heatfield.generator.keys.system import SiteSection
from heatfield.generator.rating.assessment import Assessment
from heatfield.generator.rating.changes import try_changes
from heatfield.generator.rating.events import assess_brake, assess_running_free
from heatfield.generator.rating.findings import Findings
from heatfield.generator.rating.page import plots, tables
from heatfield.generator.rating.turbine import STORM, Extremes
from heatfield.generator.rating.year import YEAR, Weather, run_year
from heatfield.inputs.functions import as_function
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
    require_case(case, "rate")
    with prefixed(case.source):
        _require_a_turbine(case)
        repeat_warnings(case)
        findings = _findings(case, progress or (lambda share: None))
    return Result(
        "rating",
        outputs=findings.outputs(),
        case=case.data,
        tables=tables(findings),
        plots=plots(findings),
        samples=findings.columns(),
    )


def _findings(case: Case, report: Progress) -> Findings:
    spec = case.spec
    options = RunOptions(Workspace())
    _warn_of_conditions(spec)
    weather = Weather.of(spec.mean_wind, spec.site) if spec.mean_wind else None
    if weather and np.ptp(weather.edges) < SHORT_RECORD:
        warn(f"The record of the wind covers {np.ptp(weather.edges) / 86400:.3g} days. The year's figures repeat it.")
    extremes = _extremes(spec, weather)
    assessment = Assessment(_at_its_hottest(spec, weather), options, extremes)
    turbine = assessment.turbine
    for doubt in assessment.doubts:
        warn(doubt)
    warn_of_a_guessed_wire(spec, turbine.curves.point.eddy_loss, turbine.curves.point.copper_loss)
    report(0.2)
    year = run_year(turbine, spec, weather) if weather else None
    trials = itertools.count()

    def assess(values: Mapping[str, Any]) -> Assessment:
        report(1 - 0.7 * 0.75 ** next(trials))
        return Assessment(_at_its_hottest(case.with_values(values).spec, weather), options, extremes)

    def energy(values: Mapping[str, Any], changed: Assessment) -> float | None:
        return run_year(changed.turbine, case.with_values(values).spec, weather).energy if weather else None

    with collected_warnings():  # they would be about machines that the user never chose
        changes = try_changes(assessment, assess, energy)
    return Findings(
        assessment=assessment,
        brake=assess_brake(turbine),
        running_free=assess_running_free(turbine),
        weather=weather,
        year=year,
        changes=changes,
    )


def _require_a_turbine(case: Case) -> None:
    if case.kind != "generator":
        raise InputError(f"only a generator can be rated, and this is a case of kind {case.kind}. Try heatfield limit.")
    missing = [f"[{table}] with {keys}" for table, keys in _NEEDED.items() if not getattr(case.spec, table)]
    if missing:
        raise InputError(
            f"a rating needs the whole turbine. Add a table {' and a table '.join(missing)}, with your own figures; "
            "'heatfield new openafpm-2.4m' writes an example. For the continuous current alone, run heatfield limit."
        )
    if case.spec.load.brake:
        raise InputError("load.brake: leave it out. A rating covers the brake as well as the load.")
    cooling = case.spec.cooling
    given = [cooling.air_flow]
    if cooling.stator:
        given += [cooling.stator.h, cooling.stator.ambient]
    if any("t" in function.variables for function in given if function):
        raise InputError("cooling: a rating needs an air flow and a film that do not vary with time.")


def _warn_of_conditions(spec: Spec) -> None:
    unused = [name for name in ("speed", "current", "copper_loss", "curve") if getattr(spec.operation, name)]
    if unused:
        warn(
            f"A rating works out the speed and the current in every wind, so operation.{unused[0]} has no effect on it."
        )
    if spec.operation.wind and spec.operation.wind.variables:
        warn("A rating does not read operation.wind. For a year in that record, give it as site.mean_wind.")


def _values_of(name: str, spec: Spec, weather: Weather | None) -> Array:
    """Return the values that a key of [operation] takes, at the times of the wind's record and at its breakpoints."""
    value = getattr(spec.operation, name)
    times = weather.moments if weather and weather.is_record else np.empty(0)
    times = np.append(times, value.breakpoints)
    if value.variables and not len(times):
        raise InputError(f"operation.{name}: an expression needs a record under site.mean_wind. Give one number.")
    return np.asarray(value(t=times))


def _extremes(spec: Spec, weather: Weather | None) -> Extremes:
    coldest = min((spec.site or SiteSection()).lowest_ambient, float(_values_of("ambient", spec, weather).min()))
    strongest = STORM
    if weather and weather.is_record:
        strongest = max(STORM, float(weather.winds.max()))
    return Extremes(strongest, coldest)


def _at_its_hottest(spec: Spec, weather: Weather | None) -> Spec:
    """Return the case with the highest ambient temperature and sunshine that it has, and with the full model."""
    names = [name for name in ("ambient", "sun") if getattr(spec.operation, name)]
    highest = {name: as_function(float(_values_of(name, spec, weather).max())) for name in names}
    return spec.model_copy(update={"operation": spec.operation.model_copy(update=highest), "model": "full"})
