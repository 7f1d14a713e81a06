"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from heatfield.cases.case import Case

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A TOML file, or a name from 'heatfield list'.")]
Folder = Annotated[Path | None, typer.Option("-o", "--output", metavar="DIR", help="By default under results/.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes to run on. By default one per core, if that pays.")]
Watch = Annotated[list[str] | None, typer.Option(metavar="FIGURE", help="A figure of the summary to record.")]
Resume = Annotated[bool, typer.Option("--resume/--restart", help="Keep the samples of the same, interrupted study.")]
NoPictures = Annotated[bool, typer.Option("--no-pictures", help="Write the numbers only.")]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    from heatfield.cases.schema.keys import parse_setting

    return dict(map(parse_setting, settings or []))


def load_case(case: str, settings: list[str] | None) -> "Case":
    from heatfield.cases.case import load

    return load(case, parse_settings(settings))
