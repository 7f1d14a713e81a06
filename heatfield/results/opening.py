"""Open a result folder."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from heatfield.errors import InputError, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.results.fields import Fields
from heatfield.results.files.formats import read_columns, read_fields
from heatfield.results.result import FORMAT, Result

_SUMMARY_KEYS = (
    "kind",
    "unknowns",
    "probes",
    "regions",
    "boundaries",
    "nodes",
    "outputs",
    "warnings",
    "solver",
    "seconds",
    "ranks",
)


def read_result(folder: str | Path) -> Result:
    """Read the figures, history and fields of a saved result. Frames are read when they are asked for.

    An interrupted run opens too, with a warning: it has its history and fields, and `finished` is false.
    """
    folder = Path(folder)
    if not any((folder / name).is_file() for name in ("summary.json", "fields.pvd")):
        raise InputError(f"{folder} is not a result folder: it has no summary.json.")
    try:
        return Result(**_contents(folder))
    except (ValueError, LookupError, TypeError, ParseError, FileNotFoundError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"The result in {folder} is damaged ({error!r:.200}). Run its case.toml again.") from None


def _contents(folder: Path) -> dict[str, Any]:
    """Read the arguments of `Result` from a folder."""
    contents: dict[str, Any] = {}
    if (folder / "case.toml").is_file():
        contents["case"] = tomllib.loads((folder / "case.toml").read_text(encoding="utf-8"))
    if (folder / "summary.json").is_file():
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        if summary["format"] != FORMAT:
            raise InputError(f"{folder} has format {summary['format']}; this heatfield reads format {FORMAT}.")
        contents |= {key: summary[key] for key in _SUMMARY_KEYS}
        contents["energy"] = EnergyBalance(**summary["energy"])
        contents["peaks"] = summary.get("peaks", {})
    else:
        warn(f"The run in {folder} is not finished. heatfield run --resume goes on with it.")
        contents["kind"] = contents["case"]["kind"]
        contents["finished"] = False
    for name in ("history", "samples"):
        if (folder / f"{name}.csv").is_file():
            contents[name] = read_columns(folder / f"{name}.csv")
    if (folder / "fields.pvd").is_file():
        contents["fields"] = _guarded(read_fields(folder), folder.absolute())
    return contents


def _guarded(fields: Fields, folder: Path) -> Fields:
    """Frames are read late, so make them refuse a folder that has come to hold another run's."""
    opened = _fingerprint(folder)

    def frame(index: int) -> Any:
        if opened is not None and _fingerprint(folder) != opened:
            raise InputError(f"The result in {folder} was replaced after it was opened, so its old field is gone.")
        return fields.frame(index)

    return replace(fields, frame=frame)


def _fingerprint(folder: Path) -> str | None:
    """Return figures that tell one run from another, and that saving the same result again leaves as they are."""
    if not (folder / "summary.json").is_file():
        return None
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    return json.dumps([summary["regions"], summary["boundaries"], summary["energy"]], sort_keys=True)
