"""Open a result folder, with what its kind of case adds."""

from dataclasses import replace
from pathlib import Path

from heatfield.cases.kinds import KINDS, find_kind
from heatfield.results.opening import read_result
from heatfield.results.result import Result


def open_result(folder: str | Path) -> Result:
    """DOC"""
    result = read_result(folder)
    style = result.fields.scene.style if result.fields else None
    return replace(result, views=find_kind(style).views) if style in KINDS else result
