"""report.html: one page that needs no other file."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import HeatPath, Table
from heatfield.results.report.paths import paths_html
from heatfield.results.report.view import asset, view_html
from heatfield.version import __version__

INPUT_SERIES = "input-series.png"
MAX_PNG_BYTES = 200_000  # a larger picture is mostly smooth colour, so the page takes it as a JPEG
# The page may fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


@dataclass(frozen=True, kw_only=True)
class Report:
    """The content of a page. `notes` and the `answer` stand under the title. `text` is shown verbatim, for copying."""

    title: str
    notes: Sequence[str] = ()
    answer: str = ""
    warnings: Sequence[str] = ()
    tables: Sequence[Table]
    energy: EnergyBalance = field(default_factory=EnergyBalance)
    is_transient: bool = False
    inputs: Table | None = None
    heat_paths: Sequence[HeatPath] = ()
    heading: str = "Key figures"
    text: str = ""


def report_page(report: Report, images: Sequence[Path], view: Mapping[str, Any] | None = None) -> str:
    """Return the whole page, with the images embedded. `view` is the data of the 3D view."""
    title = escape(report.title)
    note = " · ".join(filter(None, [date.today().isoformat(), f"heatfield {__version__}", *report.notes]))
    parts = [f"<h1>{title}</h1><p class='note'>{escape(note)}</p>"]
    if report.answer:
        parts.append(f"<p class='answer'>{escape(report.answer)}</p>")
    if report.warnings:
        items = "".join(f"<li>{escape(message)}</li>" for message in report.warnings)
        parts.append(f"<h2>Warnings</h2><ul class='warnings'>{items}</ul>")
    if view:
        parts.append(view_html(view))
    parts.append(_section(report.heading, report.tables))
    if report.text:
        parts.append(f"<pre>{escape(report.text)}</pre>")
    if report.heat_paths:
        parts += ["<h2>Heat paths</h2>", paths_html(report.heat_paths)]
    if pictures := [path for path in images if path.name != INPUT_SERIES]:
        parts += ["<h2>Pictures</h2>", *map(_image, pictures)]
    if report.energy != EnergyBalance():
        parts.append(_section("Energy balance", [_balance_table(report.energy, report.is_transient)]))
    if report.inputs is not None:
        parts += [_section("Inputs", [report.inputs]), *(_image(path) for path in images if path.name == INPUT_SERIES)]
    head = f"<meta charset='utf-8'><meta name='viewport' content='width=device-width'><title>{title}</title>"
    head += f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><style>{asset("page.css")}</style>'
    body = "\n".join(parts)
    return f"<!doctype html>\n<html lang='en'><head>{head}</head><body><main>{body}</main></body></html>"


def _balance_table(energy: EnergyBalance, transient: bool) -> Table:
    rows = [("Generated", energy.generated), ("Entered, net", energy.entered), ("Stored", energy.stored)]
    return Table("", ["Term", "J" if transient else "W"], [*rows, ("Relative error", energy.error)])


def _section(heading: str, tables: Sequence[Table]) -> str:
    return f"<h2>{heading}</h2><div class='tables'>{''.join(table.html() for table in tables)}</div>"


def _image(path: Path) -> str:
    data = path.read_bytes()
    kind = path.suffix[1:]
    if kind == "png" and len(data) > MAX_PNG_BYTES:
        from PIL import Image

        jpeg = io.BytesIO()
        with Image.open(path) as image:
            image.convert("RGB").save(jpeg, "JPEG", quality=90, subsampling=0)
        data = jpeg.getvalue()
        kind = "jpeg"
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return f"<img alt='{escape(path.stem.replace('-', ' '))}' src='{source}'>"
