"""The changes that a builder might make. Each is rated in full, and they are combined where one is not enough."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from heatfield.cases.schema.sections import find_solid
from heatfield.generator.ageing import BURNT
from heatfield.generator.keys.spec import Spec
from heatfield.generator.magnets import NEODYMIUM
from heatfield.generator.materials import SOFTENING
from heatfield.generator.rating.assessment import Assessment

THICKER = 92 ** (1 / 39)  # in diameter: one step of American Wire Gauge
FULLEST = 0.6  # of a coil that is wound by hand; thicker wire than that allows needs a thicker stator
EARLIER = 1.0  # m/s
USUAL_FURLING = 10.0  # m/s
LOWEST_FURLING = 4.0  # m/s: a turbine that must furl below this gives next to nothing
MOST_FURLING_TRIALS = 4
COOLER_RESIN = 2.0  # times the conductivity, as from a filler of alumina in place of talc
THICKER_FERRITE = 1.5  # times


class Proposal(NamedTuple):
    """Words for a change, and the values that make it."""

    words: str
    values: Mapping[str, Any]

    def joined(self, other: "Proposal") -> "Proposal":
        return Proposal(f"{self.words}; {other.words[0].lower()}{other.words[1:]}", {**self.values, **other.values})


@dataclass(frozen=True)
class Change:
    """`energy` is that of a year, in J."""

    name: str
    proposal: Proposal
    assessment: Assessment
    energy: float | None

    @property
    def is_safe(self) -> bool:
        return self.assessment.verdict.word == "safe"


Assess = Callable[[Mapping[str, Any]], Assessment]  # of the case with these values
Energy = Callable[[Mapping[str, Any], Assessment], float | None]  # of a year, for that case and its assessment


def try_changes(own: Assessment, assess: Assess, energy: Energy) -> list[Change]:
    """The best comes first: of those that are safe the one that gives most, or else the one with the most margin."""
    tried = {name: (proposal, assess(proposal.values)) for name, proposal in _rebuilds(own)}
    if own.verdict.word != "safe" and all(found.verdict.word != "safe" for _, found in tried.values()):
        helpful = [proposal for proposal, found in tried.values() if _helps(found, own)]
        if combined := _combined(helpful, assess):
            tried["combined"] = combined
    tried["earlier_furling"] = _with_earlier_furling(own, None, assess)
    changes = [Change(name, each, found, energy(each.values, found)) for name, (each, found) in tried.items()]

    def merit(change: Change) -> tuple[bool, float]:
        if change.is_safe and own.verdict.word != "safe":
            return True, change.energy or float(change.assessment.turbine.hottest.point.delivered[0])
        return False, change.assessment.verdict.margin.safe

    return sorted(changes, key=merit, reverse=True)


def _helps(changed: Assessment, own: Assessment) -> bool:
    """Whether it widens a margin that falls short."""
    before, after = own.verdict.approaches, changed.verdict.approaches
    return any(before[name].margin.safe < min(after[name].margin.safe - 1, 0) for name in before)


def _combined(proposals: list[Proposal], assess: Assess) -> tuple[Proposal, Assessment] | None:
    """All of them together, and earlier furling if that is still not enough."""
    if not proposals:
        return None
    together = proposals[0]
    for proposal in proposals[1:]:
        together = together.joined(proposal)
    found = assess(together.values)
    if found.verdict.word != "safe" and _safe_furling(found):
        return _with_earlier_furling(found, together, assess)
    return (together, found) if len(proposals) > 1 else None


def _safe_furling(found: Assessment) -> float | None:
    """The value of turbine.furling at which the limits should hold, if an earlier one than the case's does that."""
    spec = found.turbine.spec
    if found.safe_wind is None or found.safe_wind >= (spec.furling_wind or math.inf):
        return None
    furling = math.floor(10 * found.safe_wind / spec.furling_delay + 1e-6) / 10
    return furling if furling >= LOWEST_FURLING else None


def _with_earlier_furling(found: Assessment, before: Proposal | None, assess: Assess) -> tuple[Proposal, Assessment]:
    """As early as safety needs. Where furling is not needed or is no cure, it is a little earlier than now."""
    turbine = found.turbine.spec.turbine
    assert turbine is not None
    needed = _safe_furling(found)
    furling = needed or (max(turbine.furling - EARLIER, 1.0) if turbine.furling else USUAL_FURLING)
    for _ in range(MOST_FURLING_TRIALS):
        proposal = Proposal(f"Furl at {furling:.3g} m/s", {"turbine.furling": furling})
        proposal = before.joined(proposal) if before else proposal
        changed = assess(proposal.values)
        if not needed or changed.verdict.word == "safe":
            break
        # The wind was read from curves, so the rating in full may fall just short; or the blades may now stall.
        again = _safe_furling(changed)
        if again is None and changed.verdict.margin.safe >= 0:
            break
        furling = min(again or furling, round(furling - 0.1, 1))
    return proposal, changed


def _rebuilds(own: Assessment) -> Iterator[tuple[str, Proposal]]:
    """The changes to the machine itself, by name."""
    spec, approaches = own.turbine.spec, own.verdict.approaches
    yield "thicker_wire", _thicker_wire(spec)
    cooler = COOLER_RESIN * find_solid(spec.stator.resin, spec.materials).conductivity
    words = f"A resin that conducts twice as well, {cooler:.2g} W/(m K)"
    yield "cooler_resin", Proposal(words, {f"materials.{spec.stator.resin}.conductivity": cooler})
    if approaches["resin"].margin.safe < 0 and spec.resin_limit < SOFTENING:
        words = f"Post-cured vinyl ester, which holds to {SOFTENING:g} °C"
        yield "post_cured_resin", Proposal(words, {"stator.softening": SOFTENING})
    magnets_fall_short = min(approaches[name].margin.safe for name in ("magnets", "shorted_magnets")) < 0
    # The magnets of a machine that burns out are too hot as well, but furling cures both.
    furling_is_due = approaches["wire"].margin.likely < -BURNT and _safe_furling(own)
    if magnets_fall_short and not furling_is_due and (better := _better_magnets(own)):
        yield "better_magnets", better


def _thicker_wire(spec: Spec) -> Proposal:
    coils = spec.coils
    fill = min(coils.fill * THICKER**2, max(FULLEST, coils.fill))
    more = coils.thickness * (coils.fill * THICKER**2 / fill - 1)
    values: dict[str, Any] = {}
    if coils.fill_factor:
        values["coils.fill_factor"] = fill
    if coils.wire_diameter:
        values["coils.wire_diameter"] = coils.wire_diameter * THICKER
    if coils.phase_resistance:
        values["coils.phase_resistance"] = coils.phase_resistance / THICKER**2
    if spec.losses and spec.states_eddy_loss:
        values["losses.eddy"] = spec.losses.eddy * THICKER**4
    words = f"Wire of {1e3 * coils.wire_diameter * THICKER:.2f} mm" if coils.wire_diameter else "Wire one gauge thicker"
    if more < 1e-9:
        return Proposal(f"{words}, in the same coils", values)
    values["coils.thickness"] = coils.thickness + more
    values["stator.thickness"] = spec.stator.thickness + more
    return Proposal(f"{words}, in a stator {1e3 * more:.1f} mm thicker", values)


def _better_magnets(own: Assessment) -> Proposal | None:
    """Thicker ferrite; or neodymium of the same strength, two classes higher."""
    magnets = own.turbine.spec.magnets
    if own.turbine.limits.magnets.weakens_when_cold:
        thickness = THICKER_FERRITE * magnets.thickness
        return Proposal(f"Magnets {1e3 * thickness:.3g} mm thick", {"magnets.thickness": thickness})
    higher = [suffix for suffix, each in NEODYMIUM.items() if each.limit > magnets.grade][:2]
    if not higher:
        return None
    better = NEODYMIUM[higher[-1]]
    values = {
        "magnets.grade": better.limit,
        "magnets.remanence": magnets.remanence,
        "magnets.coercivity": better.coercivity,
    }
    return Proposal(f"Magnets of class {higher[-1]}", values)
