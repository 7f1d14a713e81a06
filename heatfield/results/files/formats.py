"""The formats of a result folder's data files."""

import contextlib
import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.results.fields import MOST_MODAL_FRAMES, Fields, Modes, Scene
from heatfield.results.files.folder import atomic, write_bytes, write_text
from heatfield.results.files.vtu import Cells, Encoder

SCENE = "fields/scene.json"
MODES = "fields/modes.npz"


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False, default=_from_numpy) + "\n")


def _from_numpy(value: Any) -> Any:
    return value.tolist()


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Return the rows as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@", "'")) else value
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.12g}"
        return value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue()


def columns_text(columns: Mapping[str, Array | Sequence[Any]]) -> str:
    return csv_text([list(columns), *zip(*columns.values(), strict=True)])


def read_columns(path: Path) -> dict[str, Array]:
    """Read the columns that `columns_text` wrote, as numbers wherever a whole column allows that."""
    with path.open(encoding="utf-8", newline="") as file:
        columns = {name.removeprefix("'"): cells for name, *cells in zip(*csv.reader(file), strict=True)}

    def parsed(cells: list[str]) -> Array:
        with contextlib.suppress(ValueError):
            if any(cells):
                return np.array([float(cell or "nan") for cell in cells])
        return np.array([cell.removeprefix("'") for cell in cells])

    return {name: parsed(cells) for name, cells in columns.items()}


def write_fields(folder: Path, fields: Fields) -> None:
    """Write one VTK file for each time, and fields.pvd, which lists them. No frame's file depends on a later one.

    A long reduced run gets only some frames, and its modes, from which any other frame is rebuilt.
    """
    write_scene(folder, fields.scene)
    chosen = fields.spread(MOST_MODAL_FRAMES if fields.modes else len(fields.times))
    names = [frame_name(index, fields.scene) for index in chosen]
    for index, name in zip(chosen, names, strict=True):
        if fields.written and _try_hard_link(*fields.written[index], folder / name):
            continue
        content = fields.encoded(index) if fields.encoded else frame_bytes(fields.mesh(index))
        write_bytes(folder / name, content)
    if fields.modes:
        with atomic(folder / MODES) as temporary:
            modes = fields.modes
            np.savez(
                temporary,
                times=fields.times,
                weights=modes.weights,
                temperature=modes.temperature,
                heat_flux=modes.heat_flux(),
            )
    write_collection(folder, fields.times[chosen], names)


def _try_hard_link(source: Path, as_written: os.stat_result, target: Path) -> bool:
    """Link to a frame that is already on disk, unless another run has replaced it since. Tell whether that worked."""
    with contextlib.suppress(OSError):
        current = source.stat()
        if (current.st_ino, current.st_mtime_ns) == (as_written.st_ino, as_written.st_mtime_ns):
            os.link(source, target)
            return True
    return False


def write_scene(folder: Path, scene: Scene) -> None:
    (folder / "fields").mkdir(exist_ok=True)
    write_json(folder / SCENE, asdict(scene))


def frame_name(index: int, scene: Scene) -> str:
    return f"fields/{index:06}.{'vtr' if scene.is_of_volumes else 'vtu'}"


def frame_bytes(grid: Any) -> bytes:
    if grid.IsA("vtkUnstructuredGrid"):
        return Encoder(Cells.of(grid))(dict(grid.point_data))
    from vtkmodules.vtkIOXML import vtkXMLRectilinearGridWriter

    writer = vtkXMLRectilinearGridWriter()
    writer.SetInputData(grid)
    writer.SetCompressorTypeToZLib()  # LZ4 is quicker, but meshio and older ParaView lack it
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()  # VTK itself would only log a full disk, and go on
    writer.Write()
    return str(writer.GetOutputString()).encode()


def read_frame(path: Path) -> Any:
    import pyvista

    grid = pyvista.read(path) if path.is_file() else None
    if grid is None or not grid.n_points:
        raise InputError(f"{path} is missing or damaged. Run the case again, without --resume.")
    return grid


def write_collection(folder: Path, times: Iterable[float], names: Iterable[str]) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, name in zip(times, names, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.12g}", part="0", file=name)
    ElementTree.indent(root)
    write_text(folder / "fields.pvd", ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n")


def read_fields(folder: Path) -> Fields:
    entries = ElementTree.parse(folder / "fields.pvd").findall(".//DataSet")
    paths = [folder.absolute() / entry.attrib["file"] for entry in entries]
    scene = Scene(**json.loads((folder / SCENE).read_text(encoding="utf-8")))
    if not (folder / MODES).is_file():
        times = np.array([float(entry.attrib["timestep"]) for entry in entries])
        return Fields(times, scene, lambda index: read_frame(paths[index]))
    with np.load(folder / MODES) as stored:
        times = stored["times"]
        fluxes = stored["heat_flux"]
        modes = Modes(stored["weights"], stored["temperature"], lambda: fluxes)

    def frame(index: int) -> Any:
        grid = read_frame(paths[0])
        grid["temperature"] = modes.weights[index] @ modes.temperature
        grid["heat_flux"] = np.tensordot(modes.weights[index], fluxes, 1).astype(np.float32)
        return grid

    return Fields(times, scene, frame, modes=modes)
