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
FULLEST = 0.6  # the fill of a coil that is wound by hand; thicker wire than that allows needs a thicker stator
EARLIER = 1.0  # m/s
USUAL_FURLING = 10.0  # m/s
LOWEST_FURLING = 4.0  # m/s: a turbine that must furl below this gives next to nothing
MOST_FURLING_TRIALS = 4
COOLER_RESIN = 2.0  # times the conductivity, as from a filler of alumina in place of talc
THICKER_FERRITE = 1.5  # times


class Proposal(NamedTuple):
    """The description of a change, and the case's values that make it."""

    words: str
    values: Mapping[str, Any]

    def joined(self, other: "Proposal") -> "Proposal":
        return Proposal(f"{self.words}; {other.words[0].lower()}{other.words[1:]}", {**self.values, **other.values})


@dataclass(frozen=True)
class Change:
    """A proposal that has been rated. `energy` is that of a year, in J."""

    name: str
    proposal: Proposal
    assessment: Assessment
    energy: float | None

    @property
    def is_safe(self) -> bool:
        return self.assessment.verdict.word == "safe"


Assess = Callable[[Mapping[str, Any]], Assessment]  # of the case with these values
Energy = Callable[[Mapping[str, Any], Assessment], float | None]  # of a year, for that case and its assessment


def try_changes(original: Assessment, assess: Assess, energy: Energy) -> list[Change]:
    """Return the rated changes, best first: the safe one that gives most energy, or else that with the most margin."""
    tried = {name: (proposal, assess(proposal.values)) for name, proposal in _machine_changes(original)}
    if original.verdict.word != "safe" and all(assessment.verdict.word != "safe" for _, assessment in tried.values()):
        helpful = [proposal for proposal, assessment in tried.values() if _helps(assessment, original)]
        if combined := _combined(helpful, assess):
            tried["combined"] = combined
    tried["earlier_furling"] = _with_earlier_furling(original, None, assess)
    changes = [
        Change(name, proposal, assessment, energy(proposal.values, assessment))
        for name, (proposal, assessment) in tried.items()
    ]

    def merit(change: Change) -> tuple[bool, float]:
        if change.is_safe and original.verdict.word != "safe":
            return True, change.energy or float(change.assessment.turbine.hottest.point.delivered[0])
        return False, change.assessment.verdict.margin.safe

    return sorted(changes, key=merit, reverse=True)


def _helps(changed: Assessment, original: Assessment) -> bool:
    """Return whether the change widens a margin that falls short."""
    before = original.verdict.approaches
    after = changed.verdict.approaches
    return any(before[name].margin.safe < min(after[name].margin.safe - 1, 0) for name in before)


def _combined(proposals: list[Proposal], assess: Assess) -> tuple[Proposal, Assessment] | None:
    """Rate all the proposals together, with earlier furling if they are still not enough."""
    if not proposals:
        return None
    together = proposals[0]
    for proposal in proposals[1:]:
        together = together.joined(proposal)
    assessment = assess(together.values)
    if assessment.verdict.word != "safe" and _safe_furling(assessment):
        return _with_earlier_furling(assessment, together, assess)
    return (together, assessment) if len(proposals) > 1 else None


def _safe_furling(assessment: Assessment) -> float | None:
    """Return the value of turbine.furling at which the limits should hold, if one earlier than the case's does that."""
    spec = assessment.turbine.spec
    if assessment.safe_wind is None or assessment.safe_wind >= (spec.furling_wind or math.inf):
        return None
    furling = math.floor(10 * assessment.safe_wind / spec.furling_delay + 1e-6) / 10
    return furling if furling >= LOWEST_FURLING else None


def _with_earlier_furling(
    assessment: Assessment, before: Proposal | None, assess: Assess
) -> tuple[Proposal, Assessment]:
    """Rate furling as early as safety needs. Where it is not needed or is no cure, furl a little earlier than now."""
    turbine = assessment.turbine.spec.turbine
    assert turbine is not None
    needed = _safe_furling(assessment)
    if needed:
        furling = needed
    elif turbine.furling:
        furling = max(turbine.furling - EARLIER, 1.0)
    else:
        furling = USUAL_FURLING
    for _ in range(MOST_FURLING_TRIALS):
        proposal = Proposal(f"Furl at {furling:.3g} m/s", {"turbine.furling": furling})
        if before:
            proposal = before.joined(proposal)
        changed = assess(proposal.values)
        if not needed or changed.verdict.word == "safe":
            break
        # The wind was read from curves, so the rating in full may fall just short; or the blades may now stall.
        again = _safe_furling(changed)
        if again is None and changed.verdict.margin.safe >= 0:
            break
        furling = min(again or furling, round(furling - 0.1, 1))
    return proposal, changed


def _machine_changes(original: Assessment) -> Iterator[tuple[str, Proposal]]:
    """Yield the changes to the machine itself, with their names."""
    spec = original.turbine.spec
    approaches = original.verdict.approaches
    yield "thicker_wire", _thicker_wire(spec)
    cooler = COOLER_RESIN * find_solid(spec.stator.resin, spec.materials).conductivity
    words = f"A resin that conducts twice as well, {cooler:.2g} W/(m K)"
    yield "cooler_resin", Proposal(words, {f"materials.{spec.stator.resin}.conductivity": cooler})
    if approaches["resin"].margin.safe < 0 and spec.resin_limit < SOFTENING:
        words = f"Post-cured vinyl ester, which holds to {SOFTENING:g} °C"
        yield "post_cured_resin", Proposal(words, {"stator.softening": SOFTENING})
    magnets_fall_short = min(approaches[name].margin.safe for name in ("magnets", "shorted_magnets")) < 0
    # The magnets of a machine that burns out are too hot as well, but furling cures both.
    furling_is_due = approaches["wire"].margin.likely < -BURNT and _safe_furling(original)
    if magnets_fall_short and not furling_is_due:
        better = _better_magnets(original)
        if better:
            yield "better_magnets", better


def _thicker_wire(spec: Spec) -> Proposal:
    coils = spec.coils
    fill = min(coils.fill * THICKER**2, max(FULLEST, coils.fill))
    added_thickness = coils.thickness * (coils.fill * THICKER**2 / fill - 1)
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
    if added_thickness < 1e-9:
        return Proposal(f"{words}, in the same coils", values)
    values["coils.thickness"] = coils.thickness + added_thickness
    values["stator.thickness"] = spec.stator.thickness + added_thickness
    return Proposal(f"{words}, in a stator {1e3 * added_thickness:.1f} mm thicker", values)


def _better_magnets(original: Assessment) -> Proposal | None:
    """Propose thicker ferrite; or neodymium of the same strength, two classes higher."""
    magnets = original.turbine.spec.magnets
    if original.turbine.limits.magnets.weakens_when_cold:
        thickness = THICKER_FERRITE * magnets.thickness
        return Proposal(f"Magnets {1e3 * thickness:.3g} mm thick", {"magnets.thickness": thickness})
    higher = [suffix for suffix, candidate in NEODYMIUM.items() if candidate.limit > magnets.grade][:2]
    if not higher:
        return None
    better = NEODYMIUM[higher[-1]]
    values = {
        "magnets.grade": better.limit,
        "magnets.remanence": magnets.remanence,
        "magnets.coercivity": better.coercivity,
    }
    return Proposal(f"Magnets of class {higher[-1]}", values)
