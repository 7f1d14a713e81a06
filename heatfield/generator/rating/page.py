"""A rating's findings in a builder's words."""

from collections.abc import Callable, Iterator

import numpy as np

from heatfield.generator.ageing import BURNT
from heatfield.generator.caveats import assumptions
from heatfield.generator.electrical_figures import POWER_WORDS, powers
from heatfield.generator.electrics.blades import STALL
from heatfield.generator.limits import CONSEQUENCES
from heatfield.generator.materials import SOFTENING_UNCURED
from heatfield.generator.rating import rule_of_thumb
from heatfield.generator.rating.events import HURRICANE
from heatfield.generator.rating.findings import KILOWATT_HOUR, Findings
from heatfield.generator.rating.turbine import STORM, Steady
from heatfield.results.display import Cell, Curve, Plot, Table, sentences

LONGEST_LIFE = 100  # years; beyond it, something else fails first
LEAP = 3.0  # K: a rating this far short of its limit stands before a leap in temperature
PLOTTED_PAST_FURLING = 1.6
_PAIR_HEADERS = ["", "Likely", "Worst case"]
_SHORT_VERDICTS = {"safe": "SAFE", "marginal": "MARGINAL", "unsafe": "NOT SAFE"}


def tables(findings: Findings) -> list[Table]:
    candidates = [
        sentences("Verdict", [*_verdict(findings), *_advice(findings)]),
        _hottest(findings),
        _continuous(findings),
        _year(findings),
        _changes(findings),
        _brake(findings),
        _running_free(findings),
        _power(findings),
        sentences("What this rests on", _assumptions(findings)),
    ]
    return [table for table in candidates if table]


def _burnt(findings: Findings) -> float:
    """Return the temperature above which a figure means only that the winding burns out."""
    return findings.turbine.limits.wire + BURNT


def _degrees(findings: Findings, value: float) -> str:
    return f"{value:.0f} °C" if value <= _burnt(findings) else f"over {_burnt(findings):.0f} °C"


def _verdict(findings: Findings) -> Iterator[str]:
    assessment = findings.assessment
    verdict = assessment.verdict
    state = findings.turbine.hottest
    yield verdict.headline + "."
    where = f"In a steady {state.wind[0]:.3g} m/s on a day of {findings.turbine.ambient:.0f} °C"
    if assessment.hot_spot > _burnt(findings):
        yield f"{where}, the winding burns out."
    else:
        at_most = _degrees(findings, state.high[0])
        yield f"{where}, the winding reaches about {assessment.hot_spot:.0f} °C, and at most {at_most}."
        yield _nearest_limit(findings)
        nearest = verdict.limited_by
        if findings.turbine.spec.operation.sun and "magnets" in nearest and not verdict.approaches[nearest].is_cold:
            yield "In sunshine the magnets may be hottest in a calm, when they stand still. Shade or white paint helps."
    yield from verdict.doubts
    if assessment.unstalled:
        yield "The load holds the blades in stall, and when they break out of it is hard to foretell."
        hot_spot = assessment.unstalled.hottest.temperatures.hot_spot[0]
        yield f"If they do, the winding reaches {_degrees(findings, hot_spot)}."


def _nearest_limit(findings: Findings) -> str:
    name = findings.assessment.verdict.limited_by
    approach = findings.assessment.verdict.approaches[name]
    likely, safe = approach.margin
    if name in ("wire", "resin"):
        return f"That is {_side(likely)} {approach.words(name)}, and at worst {_side(safe)} it."
    day = f"On the coldest day, of {findings.turbine.extremes.coldest:.0f} °C, the" if approach.is_cold else "The"
    return f"{day} magnets' margin is {likely:+.0f} K to {approach.words(name)}, and {safe:+.0f} K to the worst knee."


def _advice(findings: Findings) -> Iterator[str]:
    assessment = findings.assessment
    spec = findings.turbine.spec
    best = findings.changes[0]
    words = best.proposal.words[0].lower() + best.proposal.words[1:]
    if assessment.verdict.word == "safe":
        yield f"For more margin, this change helps most: {words}."
    else:
        furling = next(change for change in findings.changes if change.name == "earlier_furling")
        if furling.is_safe:
            setting = furling.proposal.values["turbine.furling"]
            here = f", which is {setting * spec.furling_delay:.1f} m/s in this air" if spec.furling_delay != 1 else ""
            yield f"To be safe as it is built, the tail must have furled by {setting:g} m/s{here}."
        else:
            yield "Furling earlier does not make it safe."
        if not best.is_safe:
            yield f"None of the changes below makes it safe. This one gives the most margin: {words}."
        elif best is not furling:
            yield f"Of the changes that make it safe, this one gives the most energy: {words}."
    overheats = findings.brake.overheats[1]
    if overheats is not None and overheats < STORM:
        yield f"The brake is no refuge: above {_floor(overheats):.1f} m/s the braked machine may pass a limit."


def _side(margin: float) -> str:
    return f"{abs(margin):.0f} K {'below' if margin >= 0 else 'above'}"


def _floor(value: float) -> float:
    """Round a rating down, which is its safe side, to a tenth."""
    return float(np.floor(10 * value + 1e-6) / 10)


def _hottest(findings: Findings) -> Table:
    state = findings.turbine.hottest
    flux = findings.heat_flux
    hot_spot = findings.assessment.hot_spot
    rows: list[tuple[Cell, ...]] = [("Hot spot", _degrees(findings, hot_spot), _degrees(findings, state.high[0]))]
    if hot_spot <= _burnt(findings):
        rows += [
            (f"Margin to {approach.words(name)}", *(f"{margin:+.0f} K" for margin in approach.margin))
            for name, approach in findings.assessment.verdict.approaches.items()
        ]
    beyond = "" if rule_of_thumb.SEEN[0] <= flux <= rule_of_thumb.SEEN[1] else ", beyond where it is known"
    rows.append(
        (
            f"OpenAFPM's rule of thumb for {flux:.2f} W/cm²{beyond}",
            _degrees(findings, rule_of_thumb.temperature(flux)),
            "",
        )
    )
    rows.append(("Share of a coil's leg that the wire fills", f"{findings.turbine.spec.coils.fill:.0%}", ""))
    return Table("At its hottest", _PAIR_HEADERS, rows)


def _continuous(findings: Findings) -> Table:
    continuous = findings.turbine.continuous

    def row(words: str, unit: str, read: Callable[[Steady], np.ndarray], digits: int = 1) -> tuple[Cell, ...]:
        cells = [f"{_floor(read(state)[0]):.{digits}f} {unit}" if state else "no limit" for state in continuous]
        return words, *cells

    has_battery = bool(findings.turbine.circuit.battery)
    rows = []
    if has_battery:
        rows.append(row("Into the battery", "A", lambda state: state.point.battery_current))
    rows += [
        row("Into the battery" if has_battery else "Into the resistors", "W", lambda state: state.point.delivered, 0),
        row("In each phase", "A", lambda state: state.point.current),
        row("Speed", "rpm", lambda state: state.point.speed, 0),
        row("In a steady wind of", "m/s", lambda state: state.wind),
    ]
    states = zip(continuous, (False, True), strict=True)
    if any(state and findings.turbine.excess(state, safely=safely)[0] < -LEAP for state, safely in states):
        rows.append(("In more wind, the blades break out of stall", "", ""))
    return Table("What it can give for hours on end", _PAIR_HEADERS, rows)


def _year(findings: Findings) -> Table | None:
    year = findings.year
    if not year or not findings.weather:
        return None

    def duration(hours: float) -> str:
        return f"{hours:.1f} h" if 0 < hours < 10 else f"{hours:.0f} h"

    def life(used: float, peak: float) -> str:
        if peak > _burnt(findings):
            return "it burns"
        return f"over {LONGEST_LIFE} years" if used * LONGEST_LIFE < 1 else f"{1 / used:.2g} years"

    limits = findings.turbine.limits
    past = {
        "wire": f"Above {limits.wire:g} °C, where {CONSEQUENCES['wire']}",
        "resin": f"Above {limits.resin:g} °C, where {CONSEQUENCES['resin']}",
        "magnets": f"Past the limit where {CONSEQUENCES['magnets']}",
        "uncured_resin": f"Above {SOFTENING_UNCURED:g} °C, where resin softens that was never post-cured",
    }
    rows: list[tuple[Cell, ...]] = [
        ("Energy", f"{year.energy / KILOWATT_HOUR:.0f} kWh", ""),
        ("Hottest", *(_degrees(findings, peak) for peak in year.peak)),
        *((past[name], *map(duration, hours)) for name, hours in year.hours_above.items()),
        ("Life of the wire's insulation", *map(life, year.life_used, year.peak)),
    ]
    source = "the record's mean" if findings.weather.is_record else "a mean"
    site = findings.turbine.spec.site
    gusts = ", with gusts" if site and site.turbulence else ""
    return Table(f"A year in {source} wind of {findings.weather.winds.mean():.1f} m/s{gusts}", _PAIR_HEADERS, rows)


def _changes(findings: Findings) -> Table:
    rows = []
    for change in findings.changes:
        hot_spot = change.assessment.hot_spot
        high = change.assessment.turbine.hottest.high[0]
        energy = ""
        if change.energy and findings.year and findings.year.energy:
            energy = f"{change.energy / findings.year.energy - 1:+.1%}"
        verdict = _SHORT_VERDICTS[change.assessment.verdict.word]
        rows.append((change.proposal.words, verdict, _degrees(findings, hot_spot), _degrees(findings, high), energy))
    return Table("What would help", ["", "Verdict", "Hot spot", "Worst case", "Energy" if findings.year else ""], rows)


def _brake(findings: Findings) -> Table:
    def wind(value: float | None) -> str:
        return f"over {HURRICANE:g} m/s" if value is None else f"{_floor(value):.1f} m/s"

    brake = findings.brake
    rows = [
        ("It stops a running rotor in winds up to", wind(brake.stops), ""),
        ("The braked stator stays within its limits up to", *map(wind, brake.overheats)),
        ("However hot it gets, a stopped rotor breaks away above", *map(wind, brake.holds)),
    ]
    return Table("The short-circuit brake", _PAIR_HEADERS, rows)


def _running_free(findings: Findings) -> Table:
    words = {"furled": "Furled at", "stuck_tail": "Not furled, in"}
    rows = []
    for name, state in findings.running_free.items():
        label = f"{words[name]} {state.wind:.3g} m/s"
        rows.append((label, f"{state.speed:.0f} rpm", f"{state.tip_speed:.0f} m/s", f"{state.peak_voltage:.0f} V"))
    title = "Never disconnect the load: the rotor then overspeeds, and the voltage rises"
    return Table(title, ["", "Speed", "Tips", "Peak between lines"], rows)


def _power(findings: Findings) -> Table:
    turbine = findings.turbine
    point = turbine.hottest.point
    rows: list[tuple[Cell, ...]] = [(POWER_WORDS[name], round(watts[0])) for name, watts in powers(point).items()]
    title = f"Where the power goes in {turbine.hottest.wind[0]:.3g} m/s, at {point.speed[0]:.0f} rpm"
    return Table(title, ["", "W"], rows)


def _assumptions(findings: Findings) -> Iterator[str]:
    turbine = findings.turbine
    spec = turbine.spec
    yield from assumptions(spec, with_blades=True)
    ratio = turbine.blades.tip_speed_ratio
    yield f"The blades are carved for a tip-speed ratio of {ratio:g}, and stall below {STALL * ratio:.2g}."
    if turbine.circuit.battery:
        yield f"Charging begins at {turbine.circuit.cut_in_speed(turbine.ambient):.0f} rpm."
    sun = f"{float(spec.operation.sun()):g} W/m² of sun" if spec.operation.sun else "no sun"
    all_year = " all year" if findings.weather and not findings.weather.is_record else " at most"
    yield f"The air is taken to be at {turbine.ambient:.0f} °C{all_year}, with {sun}."
    if turbine.limits.magnets.weakens_when_cold:
        yield (
            f"Ferrite weakens in the cold. It is checked at {turbine.extremes.coldest:.0f} °C, the lowest of "
            "site.lowest_ambient and operation.ambient."
        )
    if not findings.weather:
        yield "Add a table [site] with mean_wind, for a year's hours, life and energy."
    elif findings.weather.is_record:
        yield "The record is taken to be at the hub. A weather file has the wind at 10 m or lower."


def plots(findings: Findings) -> list[Plot]:
    curves = findings.turbine.curves
    point = curves.point
    top = _burnt(findings)
    shown = curves.wind <= PLOTTED_PAST_FURLING * (findings.turbine.blades.furling or np.inf)
    ends = curves.wind[shown][[0, -1]]

    def against_wind(name: str, title: str, unit: str, lines: dict[str, np.ndarray], *more: Curve) -> Plot:
        drawn = [Curve(label, curves.wind[shown], values[shown]) for label, values in lines.items()]
        return Plot(name, title, "Steady wind (m/s)", unit, [*drawn, *more])

    hot_spots = {"Likely": curves.temperatures.hot_spot, "At most (90 %)": curves.high}
    unburnt = {label: np.where(values <= top, values, np.nan) for label, values in hot_spots.items()}
    levels = {"resin": findings.turbine.limits.resin, "wire": findings.turbine.limits.wire}
    limits = [Curve(f"Limit of the {name}", ends, [level] * 2, "dashed") for name, level in levels.items()]
    currents = {"Into the battery": point.battery_current} if findings.turbine.circuit.battery else {}
    power = {
        "From the blades": point.shaft_power,
        "Into the load": point.delivered,
        "Heat in the winding": point.winding_loss,
    }
    return [
        against_wind("hot-spot", "The winding's hot spot", "°C", unburnt, *limits),
        against_wind("power", "Power", "W", power),
        against_wind("current", "Current", "A", currents | {"In each phase, rms": point.current}),
        against_wind("speed", "Speed", "rpm", {"": point.speed}),
    ]
