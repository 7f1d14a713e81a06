"""A rating's findings in a builder's words."""

from collections.abc import Callable, Iterator

import numpy as np

from heatfield.generator.ageing import BURNT
from heatfield.generator.electrical_figures import POWER_WORDS, powers
from heatfield.generator.electrics.blades import STALL
from heatfield.generator.rating import rule_of_thumb
from heatfield.generator.rating.brake import HURRICANE
from heatfield.generator.rating.findings import KILOWATT_HOUR, Findings
from heatfield.generator.rating.turbine import Steady
from heatfield.results.display import Cell, Curve, Plot, Table

LONGEST_LIFE = 100  # years; beyond it, something else fails first
LEAP = 3.0  # K: a rating this far short of its limit stands before a leap in temperature
PLOTTED_PAST_FURLING = 1.6
_LIMITS = {
    "wire": "the wire's insulation ages fast",
    "resin": "the resin softens",
    "magnets": "the magnets weaken for good",
    "uncured_resin": "resin softens that was never post-cured",
}
_VERDICTS = {"safe": "SAFE", "marginal": "MARGINAL: probably safe, but not surely", "unsafe": "NOT SAFE"}
_PAIR = ["", "Likely", "Safe"]


def tables(found: Findings) -> list[Table]:
    every = [_sentences("Verdict", _verdict(found)), _hottest(found), _continuous(found), _year(found)]
    every += [_changes(found), _brake(found), _power(found), _sentences("What this rests on", _assumptions(found))]
    return [table for table in every if table]


def _sentences(title: str, sentences: Iterator[str]) -> Table:
    return Table(title, [""], [(sentence,) for sentence in sentences])


def _degrees(found: Findings, value: float) -> str:
    burnt = found.limits["wire"] + BURNT
    return f"{value:.0f} °C" if value <= burnt else f"over {burnt:.0f} °C"


def _verdict(found: Findings) -> Iterator[str]:
    state, name = found.turbine.hottest, found.nearest
    (likely, safe), limit = found.margins[name], f"the {found.limits[name]:g} °C at which {_LIMITS[name]}"
    yield _VERDICTS[found.verdict] + "."
    where = f"In a steady {state.wind[0]:.3g} m/s on a day of {found.turbine.ambient:.0f} °C"
    if found.hot_spot > found.limits["wire"] + BURNT:
        yield f"{where}, the winding burns out."
    else:
        yield (
            f"{where}, the winding reaches about {found.hot_spot:.0f} °C, and at most {_degrees(found, state.high[0])}."
        )
        if name == "magnets":
            limit = f"their limit of {found.limits[name]:g} °C"
        subject = "The magnets are" if name == "magnets" else "That is"
        yield f"{subject} {_side(likely)} {limit}, and at worst {_side(safe)} it."
    if found.unstalled:
        yield "The load holds the blades in stall, and when they break out of it is hard to foretell."
        yield f"If they do, the winding reaches {_degrees(found, found.unstalled.hottest.temperatures.hot_spot[0])}."
    if found.turbine.excess(found.curves, safely=True)[0] > 0:
        yield "It may pass a limit even when it stands still in a calm, so furling cannot cure it."
    elif found.verdict != "safe" and (rated := found.continuous[1]) and not found.unstalled:
        yield f"To be safe, the tail must have furled by {_floor(rated.wind[0]):g} m/s."
    best = found.changes[0]
    yield f"Of three changes, this one helps most: {best.words[0].lower()}{best.words[1:]}."


def _side(margin: float) -> str:
    return f"{abs(margin):.0f} K {'below' if margin >= 0 else 'above'}"


def _floor(value: float) -> float:
    """A rating is rounded to its safe side."""
    return float(np.floor(10 * value + 1e-6) / 10)


def _hottest(found: Findings) -> Table:
    state, flux = found.turbine.hottest, found.heat_flux
    rows: list[tuple[Cell, ...]] = [("Hot spot", _degrees(found, found.hot_spot), _degrees(found, state.high[0]))]
    if found.hot_spot <= found.limits["wire"] + BURNT:
        rows += [
            (f"Margin to {found.limits[name]:g} °C, where {_LIMITS[name]}", *(f"{each:+.0f} K" for each in margins))
            for name, margins in found.margins.items()
        ]
    beyond = "" if rule_of_thumb.SEEN[0] <= flux <= rule_of_thumb.SEEN[1] else ", beyond where it is known"
    rows.append(
        (f"OpenAFPM's rule of thumb for {flux:.2f} W/cm²{beyond}", _degrees(found, rule_of_thumb.temperature(flux)), "")
    )
    return Table("At its hottest", _PAIR, rows)


def _continuous(found: Findings) -> Table:
    def row(words: str, unit: str, read: Callable[[Steady], np.ndarray], digits: int = 1) -> tuple[Cell, ...]:
        return words, *(f"{_floor(read(s)[0]):.{digits}f} {unit}" if s else "no limit" for s in found.continuous)

    has_battery = bool(found.turbine.circuit.battery)
    rows = [row("Into the battery", "A", lambda state: state.point.battery_current)] * has_battery + [
        row("Into the battery" if has_battery else "Into the resistors", "W", lambda state: state.point.delivered, 0),
        row("In each phase", "A", lambda state: state.point.current),
        row("Speed", "rpm", lambda state: state.point.speed, 0),
        row("The tail must have furled by", "m/s", lambda state: state.wind),
    ]
    states = zip(found.continuous, (False, True), strict=True)
    if any(state and found.turbine.excess(state, safely=safely)[0] < -LEAP for state, safely in states):
        rows.append(("In more wind, the blades break out of stall", "", ""))
    return Table("What it can give for hours on end", _PAIR, rows)


def _year(found: Findings) -> Table | None:
    if not (year := found.year) or not found.weather:
        return None

    def life(used: float, peak: float) -> str:
        if peak > found.limits["wire"] + BURNT:
            return "it burns"
        return f"over {LONGEST_LIFE} years" if used * LONGEST_LIFE < 1 else f"{1 / used:.2g} years"

    rows: list[tuple[Cell, ...]] = [
        ("Energy", f"{year.energy / KILOWATT_HOUR:.0f} kWh", ""),
        ("Hottest", *(_degrees(found, peak) for peak in year.peak)),
        *(
            (
                f"Above {found.limits[name]:g} °C, where {_LIMITS[name]}",
                *(f"{each:.{int(0 < each < 10)}f} h" for each in hours),
            )
            for name, hours in year.hours_above.items()
        ),
        ("Life of the wire's insulation", *map(life, year.life_used, year.peak)),
    ]
    source = "the record's mean" if found.weather.is_record else "a mean"
    gusts = ", with gusts" * bool(found.turbine.spec.site and found.turbine.spec.site.turbulence)
    return Table(f"A year in {source} wind of {found.weather.winds.mean():.1f} m/s{gusts}", _PAIR, rows)


def _changes(found: Findings) -> Table:
    rows = []
    for change in found.changes:
        is_known = max(change.hot_spot, found.hot_spot) <= found.limits["wire"] + BURNT
        cooler = f"{change.hot_spot - found.hot_spot:+.0f} K" if is_known else ""
        energy = (
            f"{change.energy / found.year.energy - 1:+.1%}"
            if change.energy and found.year and found.year.energy
            else ""
        )
        rows.append((change.words, _degrees(found, change.hot_spot), cooler, energy))
    return Table("What would help", ["", "Hot spot", "Change", "Energy" * bool(found.year)], rows)


def _brake(found: Findings) -> Table:
    def wind(value: float | None) -> str:
        return f"over {HURRICANE:g} m/s" if value is None else f"{_floor(value):.1f} m/s"

    brake = found.brake
    rows = [
        ("It stops a running rotor in winds up to", wind(brake.stops), ""),
        ("The braked stator stays within its limits up to", *map(wind, brake.overheats)),
        ("However hot it gets, a stopped rotor breaks away above", *map(wind, brake.holds)),
    ]
    return Table("The short-circuit brake", _PAIR, rows)


def _power(found: Findings) -> Table:
    point, turbine = found.turbine.hottest.point, found.turbine
    rows: list[tuple[Cell, ...]] = [(POWER_WORDS[name], round(watts[0])) for name, watts in powers(point).items()]
    title = f"Where the power goes in {turbine.hottest.wind[0]:.3g} m/s, at {point.speed[0]:.0f} rpm"
    return Table(title, ["", "W"], rows)


def _assumptions(found: Findings) -> Iterator[str]:
    spec, blades, turbine = found.turbine.spec, found.turbine.blades, found.turbine
    basis = "your own heat runs" if spec.calibration.runs else "two measured machines; one heat run of yours narrows it"
    yield f'"Safe" is the hot end of a 90 % interval, which rests on {basis}.'
    furls = f"no more above {blades.furling:g} m/s" if blades.furling else "never furl"
    yield (
        f"The blades are taken at their word: they give {blades.power_coefficient:.0%} of the wind's power, and "
        f"{furls}. Better blades or a late tail make it hotter."
    )
    ratio = blades.tip_speed_ratio
    yield f"They are carved for a tip-speed ratio of {ratio:g}, and stall below {STALL * ratio:.2g}."
    if turbine.circuit.battery:
        yield (
            f"Charging begins at {turbine.circuit.cut_in_speed(turbine.ambient):.0f} rpm, and the battery takes all "
            "that comes."
        )
    sun = f"{float(spec.operation.sun()):g} W/m² of sun" if spec.operation.sun else "no sun"
    all_year = ", all year" if found.weather and not found.weather.is_record else " at most"
    yield f"The air is at {turbine.ambient:.0f} °C{all_year}, with {sun}."
    if "uncured_resin" in found.limits:
        yield f"The resin holds to {found.limits['resin']:g} °C. Vinyl ester does so only if it is post-cured."
    if unmeasured := ["a single rotor"] * (spec.rotor.topology != "double") + ["cast magnets"] * spec.rotor.cast:
        yield f"No machine with {' or '.join(unmeasured)} has been measured, so the interval is wider."
    if not found.weather:
        yield "Add a table [site] with mean_wind, for a year's hours, life and energy."


def plots(found: Findings) -> list[Plot]:
    curves, point = found.curves, found.curves.point
    top = found.limits["wire"] + BURNT
    shown = curves.wind <= PLOTTED_PAST_FURLING * (found.turbine.blades.furling or np.inf)
    ends = curves.wind[shown][[0, -1]]

    def against_wind(name: str, title: str, unit: str, lines: dict[str, np.ndarray], *more: Curve) -> Plot:
        drawn = [Curve(label, curves.wind[shown], values[shown]) for label, values in lines.items()]
        return Plot(name, title, "Steady wind (m/s)", unit, [*drawn, *more])

    hot = {"Likely": curves.temperatures.hot_spot, "At most (90 %)": curves.high}
    limits = [Curve(f"Limit of the {name}", ends, [found.limits[name]] * 2, "dashed") for name in ("resin", "wire")]
    currents = {"Into the battery": point.battery_current} if found.turbine.circuit.battery else {}
    power = {
        "From the blades": point.shaft_power,
        "Into the load": point.delivered,
        "Heat in the winding": point.winding_loss,
    }
    return [
        against_wind(
            "hot-spot",
            "The winding's hot spot",
            "°C",
            {k: np.where(v <= top, v, np.nan) for k, v in hot.items()},
            *limits,
        ),
        against_wind("power", "Power", "W", power),
        against_wind("current", "Current", "A", currents | {"In each phase, rms": point.current}),
        against_wind("speed", "Speed", "rpm", {"": point.speed}),
    ]
