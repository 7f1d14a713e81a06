"""Address the values of a case, or of a summary, by dotted keys."""

import copy
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heatfield.errors import InputError


def parse_setting(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. A value that is not valid TOML is taken as a string."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"'{text}' is not KEY=VALUE. An example: --set operation.current=8")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()


def _slot(container: Any, part: str, key: str) -> Any:
    """Return the index or the key that one part of a dotted key stands for in a list or a table."""
    if isinstance(container, list) and part.isdecimal() and int(part) < len(container):
        return int(part)
    if not isinstance(container, Mapping):
        raise InputError(f"{key}: the value before '{part}' is {container!r:.40}, which has no such part.")
    return part


def with_values(data: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a changed copy. A number in a key is an index into a list, and the value None removes the key."""
    result = copy.deepcopy(dict(data))
    for key, value in values.items():
        *path, last = key.split(".")
        table: Any = result
        for part in path:
            slot = _slot(table, part, key)
            table = table.setdefault(slot, {}) if isinstance(table, dict) else table[slot]
        slot = _slot(table, last, key)
        if value is not None:
            table[slot] = value.tolist() if hasattr(value, "tolist") else value
        elif isinstance(table, dict):
            table.pop(slot, None)
    return result


def with_absolute_paths(data: Any, folder: Path) -> Any:
    """Return a copy in which every `file` is absolute, so that the case means the same wherever it is saved."""
    if isinstance(data, list | tuple):
        return [with_absolute_paths(item, folder) for item in data]
    if not isinstance(data, Mapping):
        return data
    table = {}
    for key, value in data.items():
        if key == "file" and isinstance(value, str | Path):
            table[key] = str((folder / Path(value).expanduser()).resolve())
        else:
            table[key] = with_absolute_paths(value, folder)
    return table
