"""report.html: one page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import Table, flattened
from heatfield.version import __version__

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { margin-top: 2rem; border-bottom: 1px solid #d0d7de }
.note { color: #57606a; margin-top: 0 }
.tables { display: flex; flex-wrap: wrap; gap: 1.5rem 3rem; align-items: flex-start; overflow-x: auto }
table { border-collapse: collapse } caption { text-align: left; font-weight: 600; padding-bottom: .3rem }
th, td { padding: .15rem 1rem .15rem 0; text-align: left; border-top: 1px solid #e4e8ec }
th { color: #57606a; font-weight: 500 } .number { text-align: right; font-variant-numeric: tabular-nums }
.warnings { background: #fff4d6; border-left: 4px solid #d99a00; padding: .6rem 1rem .6rem 2rem }
img { max-width: 100%; display: block; margin: 1.5rem auto }
"""


@dataclass(frozen=True, kw_only=True)
class Report:
    """What the page says. `notes` stand under the title, and `inputs` are the tables of the case."""

    title: str
    notes: Sequence[str]
    warnings: Sequence[str]
    tables: Sequence[Table]
    energy: EnergyBalance
    is_transient: bool
    inputs: Mapping[str, Any] | None


def report_page(report: Report, images: Sequence[Path]) -> str:
    title, note = escape(report.title), " · ".join(filter(None, [f"Version {__version__}", *report.notes]))
    parts = [f"<h1>{title}</h1><p class='note'>{escape(note)}</p>"]
    if report.warnings:
        items = "".join(f"<li>{escape(message)}</li>" for message in report.warnings)
        parts.append(f"<h2>Warnings</h2><ul class='warnings'>{items}</ul>")
    parts.append(_section("Key figures", report.tables))
    if images:
        parts += ["<h2>Pictures</h2>", *map(_image, images)]
    if report.energy != EnergyBalance():
        parts.append(_section("Energy balance", [_balance_table(report.energy, report.is_transient)]))
    if report.inputs is not None:
        rows = [(key, _brief(value)) for key, value in flattened(report.inputs)]
        parts.append(_section("Inputs", [Table("", ["Key", "Value"], rows)]))
    head = f"<meta charset='utf-8'><meta name='viewport' content='width=device-width'><title>{title}</title>"
    body = "\n".join(parts)
    return f"<!doctype html>\n<html lang='en'><head>{head}<style>{_STYLE}</style></head><body>{body}</body></html>"


def _balance_table(energy: EnergyBalance, transient: bool) -> Table:
    rows = [("Generated", energy.generated), ("Entered, net", energy.entered), ("Stored", energy.stored)]
    return Table("", ["Term", "J" if transient else "W"], [*rows, ("Relative error", energy.error)])


def _brief(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) < 300 else text[:300] + " …"


def _section(heading: str, tables: Sequence[Table]) -> str:
    return f"<h2>{heading}</h2><div class='tables'>{''.join(map(_table, tables))}</div>"


def _table(table: Table) -> str:
    classes = [" class='number'" if table.is_numeric(column) else "" for column in range(len(table.headers))]

    def row(cells: Sequence[str], tag: str) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag}{c}>{escape(text)}</{tag}>" for c, text in zip(classes, cells, strict=True))
            + "</tr>"
        )

    header = row(table.headers, "th") if any(table.headers) else ""
    body = "".join(row(cells, "td") for cells in table.text_rows())
    return f"<table><caption>{escape(table.title)}</caption>{header}{body}</table>"


def _image(path: Path) -> str:
    data = base64.b64encode(path.read_bytes()).decode()
    return f"<img alt='{escape(path.stem.replace('-', ' '))}' src='data:image/{path.suffix[1:]};base64,{data}'>"
