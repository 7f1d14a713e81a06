"""Write docs/case-reference.md from the schema. A test checks that the page is up to date."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from heatfield.cases.catalogue import materials_table
from heatfield.cases.kinds import KINDS, find_kind
from heatfield.cases.network.spec import ThermostatSection
from heatfield.cases.schema.addressing import marks
from heatfield.cases.schema.fields import CaseFile, ColumnSection, Section, Series, Unit, Variants
from heatfield.cases.schema.sections import MaterialSection, SolverSection, TimeSection
from heatfield.inputs.units import unit_symbol
from heatfield.physics.materials import SOURCES
from heatfield.results.display import Table
from heatfield.studies import calibration_file
from heatfield.studies.distributions import LawSection
from heatfield.studies.propagation import UncertaintySection
from heatfield.studies.sweeps import SweepSection

PAGE = Path(__file__).parents[1] / "docs" / "case-reference.md"
SHARED: dict[type[Section], str] = {
    TimeSection: "time",
    MaterialSection: "materials.NAME",
    ThermostatSection: "thermostats.NAME",
    SolverSection: "solver",
    ColumnSection: "A column",
    Series: "A table of values",
    SweepSection: "sweep",
    UncertaintySection: "uncertainty",
    LawSection: 'uncertainty.vary."KEY"',
}
MATERIALS = """\
The values are for room temperature. The source is that of the conductivity, density and specific heat. Each emissivity
is a usual handbook figure for the form that is named, and a metal's may be several times higher once it has tarnished.
"Highest" is a round figure for where the material begins to melt, soften or decompose; a run warns above it."""
INTRODUCTION = """# Case-file reference

This page is written from the schema. [Case files](case-files.md) explains units, expressions
and selectors. Every file starts with `format = 1` and its `kind`, and may hold `[sweep]` and `[uncertainty]` tables.
"Unit" is that of a bare number. A value that "varies with" something may be an expression or a table of values.
"""


def blocks(section: type[Section], kind: str, path: str, known: set[str]) -> Iterator[str]:
    """The section's own keys, without those `known` from a base, and then its sub-tables."""
    rows, below = [], []
    for name, field in section.model_fields.items():
        if name in known:
            continue
        parts = list(marks(field))
        unit = next((part for part in parts if isinstance(part, Unit)), Unit(""))
        tables = [
            part for part in parts if inspect.isclass(part) and not get_origin(part) and issubclass(part, Section)
        ]
        tables += [each for part in parts if isinstance(part, Variants) for each in part.sections]
        choices = [json.dumps(each) for part in parts if get_origin(part) is Literal for each in get_args(part)]
        key = (field.alias or name) + {dict: ".NAME", list: "[]"}.get(get_origin(field.annotation), "") * bool(tables)
        words = [field.description or "", f"One of {', '.join(choices)}." * (len(choices) > 1)]
        words.append(f"Varies with {', '.join(unit.variables)}." * bool(unit.variables))
        words += [f"See {_link(SHARED[table])}." for table in tables if table in SHARED]
        below += [(table, f"{path}.{key}".lstrip(".")) for table in tables if table not in SHARED]
        default = choices[0] if len(choices) == 1 else "required" if field.is_required() else _shown(field.default)
        if len(choices) == 1 and not field.description:
            words.append("It chooses this form of the table.")
        own = [table for table in tables if table not in SHARED]
        links = [_link(_title(kind, f"{path}.{key}".lstrip("."), table)) for table in own]
        words += [f"See {', '.join(links)}."] * bool(links)
        rows.append((f"`{key}`", unit_symbol(unit.symbol), default, " ".join(filter(None, words))))
    about = " ".join((section.__doc__ or "").split())
    heading = [f"### {_title(kind, path, section)}"] if path else []
    yield from (
        *heading,
        *filter(None, [about]),
        Table("", ["Key", "Unit", "Default", "Meaning"], rows).markdown().rstrip(),
    )
    for table, place in below:
        yield from blocks(table, kind, place, set())


def _title(kind: str, path: str, section: type[Section]) -> str:
    """No two are alike: a table that has several forms is named with the value that chooses each."""
    chooser = next((section.model_fields[key] for key in ("shape", "correlation") if key in section.model_fields), None)
    forms = [each for part in marks(chooser) if get_origin(part) is Literal for each in get_args(part)]
    return f"{kind} {path}".strip() + f" ({', '.join(forms)})" * bool(forms)


def _link(title: str) -> str:
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    return f"[`{title}`](#{anchor})"


def _shown(default: Any) -> str:
    return json.dumps(default) if isinstance(default, str | int | float) else ""


def page() -> str:
    parts = [INTRODUCTION.rstrip()]
    for kind, spec in {**{kind: find_kind(kind).spec for kind in KINDS}, "calibration": calibration_file.Spec}.items():
        parts += [f"## {kind}", *blocks(spec, kind, "", set(CaseFile.model_fields))]
    parts.append("## Shared tables")
    for section, title in SHARED.items():
        parts += blocks(section, "", title, set(ColumnSection.model_fields) if section is Series else set())
    sources = "\n".join(f"- {name}: {text}." for name, text in SOURCES.items())
    return "\n\n".join([*parts, "## Built-in materials", MATERIALS, materials_table().markdown(), sources])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
