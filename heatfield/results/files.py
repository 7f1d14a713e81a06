"""The formats of a result folder's data files."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from heatfield.arrays import Array
from heatfield.results.fields import Fields, Scene
from heatfield.results.folder import atomic, write_text

SCENE = "fields/scene.json"


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False, default=_plain) + "\n")


def _plain(value: Any) -> Any:
    return value.tolist()


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@", "'")) else value
        return ("" if math.isnan(value) else f"{value:.12g}") if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue()


def columns_text(columns: Mapping[str, Array | Sequence[Any]]) -> str:
    return csv_text([list(columns), *zip(*columns.values(), strict=True)])


def write_fields(folder: Path, fields: Fields) -> None:
    """fields.pvd lists one VTK file per time, so a frame that is written stays readable whatever follows."""
    (folder / "fields").mkdir(exist_ok=True)
    write_json(folder / SCENE, asdict(fields.scene))
    names = [write_frame(folder, index, fields.mesh(index)) for index in range(len(fields.times))]
    write_collection(folder, fields.times, names)


def write_frame(folder: Path, index: int, grid: Any) -> str:
    name = f"fields/{index:06}.{'vtr' if hasattr(grid, 'dimensions') else 'vtu'}"
    with atomic(folder / name) as temporary:
        grid.save(temporary, compression="lz4")
    return name


def write_collection(folder: Path, times: Iterable[float], names: Iterable[str]) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, name in zip(times, names, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.12g}", part="0", file=name)
    ElementTree.indent(root)
    write_text(folder / "fields.pvd", ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n")


def read_fields(folder: Path) -> Fields:
    entries = ElementTree.parse(folder / "fields.pvd").findall(".//DataSet")

    def frame(index: int) -> Any:
        import pyvista

        return pyvista.read(folder / entries[index].attrib["file"])

    scene = Scene(**json.loads((folder / SCENE).read_text(encoding="utf-8")))
    return Fields(np.array([float(entry.attrib["timestep"]) for entry in entries]), scene, frame)
