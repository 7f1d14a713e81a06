"""Run every topic, and write the verification page."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from heatfield.results.display import Plot, Table
from heatfield.results.report.markdown import save_page
from heatfield.solvers.driver import Progress
from heatfield.verification.benchmarks import benchmarks
from heatfield.verification.checks import Check, Topic
from heatfield.verification.convection import convection
from heatfield.verification.elements import elements
from heatfield.verification.exact import cooling_bodies, walls
from heatfield.verification.fins import fins
from heatfield.verification.laminar.topics import laminar_flows
from heatfield.verification.radiation import enclosures, view_factors
from heatfield.verification.shells import shells
from heatfield.verification.transport import flows, schemes, worked_problems

TOPICS: tuple[Callable[[], Topic], ...] = (
    fins,
    walls,
    cooling_bodies,
    benchmarks,
    elements,
    shells,
    view_factors,
    enclosures,
    convection,
    worked_problems,
    schemes,
    flows,
    laminar_flows,
)
_HEADERS = ("Case", "Reference", "Result", "Error", "Allowed", "Observed order", "")


@dataclass(frozen=True)
class Verification:
    topics: list[Topic]

    @property
    def misses(self) -> list[Check]:
        return [check for topic in self.topics for check in topic.checks if not check.passed]

    @property
    def verdict(self) -> str:
        count = sum(len(topic.checks) for topic in self.topics)
        return f"{len(self.misses)} of {count} checks missed." if self.misses else f"All {count} checks passed."

    @property
    def tables(self) -> list[Table]:
        return [Table(topic.title, _HEADERS, [check.row for check in topic.checks]) for topic in self.topics]

    def save(self, folder: Path, pictures: bool = True) -> Path:
        blocks: list[str | Table | Plot] = ["# Verification", f"`heatfield verify` writes this page. {self.verdict}"]
        for topic, table in zip(self.topics, self.tables, strict=True):
            blocks += [f"## {topic.title}", topic.method, table, *topic.plots]
        return save_page(folder, "verification.md", blocks, pictures)


def run_verification(progress: Progress | None = None) -> Verification:
    topics = []
    for topic in TOPICS:
        topics.append(topic())
        if progress:
            progress(len(topics) / len(TOPICS))
    return Verification(topics)
