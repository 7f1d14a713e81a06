"""What a CAD file states besides its shapes: its unit, and the other files that it needs."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from heatfield.errors import InputError, warn
from heatfield.inputs.tables.rows import read_text

STEP = (".step", ".stp")
IGES = (".iges", ".igs")
CAD = (*STEP, *IGES, ".brep")

# Metres per unit, by STEP's SI prefixes and by IGES's names of units.
_METRES = {
    "": 1.0,
    "M": 1.0,
    "MILLI": 1e-3,
    "MM": 1e-3,
    "CENTI": 1e-2,
    "CM": 1e-2,
    "MICRO": 1e-6,
    "UM": 1e-6,
    "KILO": 1e3,
    "KM": 1e3,
    "DECI": 0.1,
    "NANO": 1e-9,
    "INCH": 0.0254,
    "IN": 0.0254,
    "FT": 0.3048,
}
_IGES_UNIT = re.compile(r",\d\d?H(INCH|IN|FT|MM|CM|UM|KM|M),", re.IGNORECASE)


def cad_scale(path: Path, given: float | None) -> float:
    """Return the metres per unit of the model. gmsh has already converted STEP and IGES to millimetres."""
    if path.suffix.lower() == ".brep":
        return given or 1.0
    if given is None:
        return 1e-3
    text = read_text(path)
    stated = _iges_unit(text) if path.suffix.lower() in IGES else _step_unit(text)
    if not np.isclose(given, stated, atol=0):
        warn(f"{path.name} states a unit of {stated:g} m, but mesh.unit overrides it with {given:g} m.")
    return 1e-3 * given / stated


def require_whole(path: Path) -> None:
    """Refuse a STEP assembly whose parts are in other files."""
    if path.suffix.lower() in STEP:
        others = re.findall(r"DOCUMENT_FILE\s*\(\s*'([^']*\.ste?p)'", read_text(path), re.IGNORECASE)
        if others:
            raise InputError(f"Its parts are in other files, such as {others[0]}. Export the assembly as one file.")


def _iges_unit(text: str) -> float:
    """Return the unit that the file's global section names, in metres."""
    global_section = "".join(line[:72].strip() for line in text.splitlines() if line[72:73] == "G")
    names = _IGES_UNIT.findall(global_section)
    return _METRES[names[-1].upper()] if names else 1e-3


def _step_unit(text: str) -> float:
    """Return the unit of length of the shapes' contexts, in metres. A file may define others, as for a density."""
    entities = dict(re.findall(r"#(\d+)=([^;]*);", "".join(text.split()).upper()))

    def metres(number: str, depth: int = 0) -> float:
        entity = entities.get(number, "")
        if prefix := re.search(r"SI_UNIT\((?:\*,)?(?:\.(\w+)\.|\$),\.METRE", entity):
            return _METRES.get(prefix[1] or "", np.nan)
        base = re.search(r"CONVERSION_BASED_UNIT\('[^']*',#(\d+)", entity)
        if not base or depth >= 4:
            return np.nan
        factor = re.search(r"\((\d+\.?\d*(?:E[-+]?\d+)?)\),#(\d+)", entities.get(base[1], ""))
        if not factor:
            return np.nan
        return float(factor[1]) * metres(factor[2], depth + 1)

    contexts = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)", ";".join(entities.values()))
    lengths = [metres(number) for context in contexts for number in re.findall(r"#(\d+)", context)]
    units = Counter(float(f"{length:.6g}") for length in lengths if np.isfinite(length))
    if len(units) > 1:
        raise InputError("Its parts state different units, which are understood. Leave mesh.unit out.")
    return next(iter(units), 1e-3)
