"""Write a result's field in another program's format."""

import contextlib
import io
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.splitting import PATTERNS
from heatfield.results.export.frame_meshes import frame_mesh, upright_blocks
from heatfield.results.export.stress_decks import deck_lines, deck_nodes, interpolation, temperature_lines
from heatfield.results.fields import Fields
from heatfield.results.files.formats import columns_text
from heatfield.results.opening import read_result

# Those of meshio's formats that hold a field.
FORMATS = {".vtu": "vtu", ".vtk": "vtk42", ".xdmf": "xdmf", ".xmf": "xdmf", ".msh": "gmsh22", ".med": "med"}
FORMATS |= {".dat": "tecplot", ".tec": "tecplot", ".avs": "avsucd"}
_LINEAR_ONLY = ("tecplot", "avsucd")


def export(
    folder: Path, file: Path, time: float | None, series: bool, metres: float = 1.0, onto: Path | None = None
) -> str:
    """Returns what was done, in words. `metres` is the unit of length in `file`, and in `onto`."""
    suffix, fields = file.suffix.lower(), read_result(folder).fields
    if suffix not in (*FORMATS, ".inp"):
        raise InputError(f"{file.name}: heatfield exports these kinds of file: {' '.join(FORMATS)} .inp")
    if fields is None:
        raise InputError(f"The result in {folder} has no field. Its numbers are in summary.json and history.csv.")
    if series and time is not None:
        raise InputError("Give either --time or --series.")
    if (onto and suffix != ".inp") or (suffix == ".inp" and fields.scene.quantity != "temperature"):
        raise InputError("--onto writes an .inp file, and an .inp file takes the temperatures of finite elements.")
    if not file.absolute().parent.is_dir():
        raise InputError(f"There is no folder {file.parent}.")
    frames = list(range(len(fields.times))) if series else [-1 if time is None else fields.index_at(time)]
    with tempfile.TemporaryDirectory(dir=file.absolute().parent, prefix=".part-") as scratch:
        _write(fields=fields, frames=frames, file=Path(scratch, file.name), series=series, metres=metres, onto=onto)
        written = {path: file.with_name(path.name) for path in sorted(Path(scratch).iterdir())}
        if taken := [target for target in written.values() if target.exists()]:
            raise InputError(f"{taken[0]} exists already. Remove it, or choose another name.")
        for source, target in written.items():
            os.replace(source, target)
    first, *others = sorted(written.values(), key=lambda path: path != file)
    moments = f"{len(frames)} frames" if series else f"the frame at t = {fields.times[frames[0]]:g} s"
    return f"Wrote {moments} to {first}" + (f" and {len(others)} file(s) beside it." if others else ".")


def _write(fields: Fields, frames: list[int], file: Path, series: bool, metres: float, onto: Path | None) -> None:
    kind = FORMATS.get(file.suffix.lower())
    if kind is None and onto is None:
        _write_lines(file, deck_lines(fields, frames, metres))
    elif kind == "xdmf" and series:
        _write_xdmf_series(fields, file, metres)
    else:
        files = [file.with_stem(f"{file.stem}-{frame:04}") for frame in frames] if series else [file]
        if onto:
            numbers, points = deck_nodes(onto)
            weights = interpolation(fields, points * metres)
        for frame, path in zip(frames, files, strict=True):
            if kind is None:
                _write_lines(path, temperature_lines(numbers, weights @ fields.mesh(frame, whole=True)["temperature"]))
            else:
                _write_frame(_as_meshio(fields, frame, kind, metres), path, kind)
        if series:
            listing = columns_text({"time": fields.times, "file": [path.name for path in files]})
            file.with_name(f"{file.stem}-times.csv").write_text(listing, encoding="utf-8")


def _write_lines(file: Path, lines: Iterable[str]) -> None:
    with file.open("w", encoding="ascii") as text:
        text.writelines(line + "\n" for line in lines)


def _write_frame(mesh: Any, file: Path, kind: str) -> None:
    import meshio

    if kind in _LINEAR_ONLY and any(block.type[-1].isdigit() for block in mesh.cells):
        raise InputError(f"{file.suffix} files hold only linear elements. Choose .vtu, or run with mesh.order = 1.")
    try:
        # Some writers print NumPy's scalars with repr, and chatter on the terminal.
        with np.printoptions(legacy="1.25"), contextlib.redirect_stderr(io.StringIO()):
            meshio.write(file, mesh, kind)
    except (meshio.WriteError, KeyError) as error:
        raise InputError(f"{file.suffix} files cannot hold these elements ({error}). Choose .vtu.") from None


def _write_xdmf_series(fields: Fields, file: Path, metres: float) -> None:
    import meshio

    first = _as_meshio(fields, 0, "xdmf", metres)
    meshes = (_as_meshio(fields, frame, "xdmf", metres) for frame in range(len(fields.times)))
    folder = file.parent  # meshio puts the .h5 file in the working folder, so frames must be read by absolute paths
    with contextlib.chdir(folder), meshio.xdmf.TimeSeriesWriter(file.name) as writer:
        writer.write_points_cells(first.points, first.cells)
        for time, mesh in zip(fields.times.tolist(), meshes, strict=True):
            writer.write_data(time, mesh.point_data, mesh.cell_data)


def _as_meshio(fields: Fields, frame: int, kind: str, metres: float) -> Any:
    import meshio
    from meshio._vtk_common import vtk_to_meshio_type

    grid = fields.mesh(frame, whole=True)
    if fields.scene.is_of_volumes:
        grid = grid.cast_to_structured_grid().cast_to_unstructured_grid()
    if not grid.n_cells or grid.get_cell(0).dimension < 2:
        raise InputError("A field along a line is not exported. The result folder has it as a table.")
    # meshio misnumbers quadratic wedges, and VTK's releases differ on linear ones, so those stay cut up.
    mesh, sources = frame_mesh(grid, rejoin=kind in ("gmsh22", "med") and grid.get_cell(0).is_linear)
    blocks = upright_blocks(mesh, -1 if kind == "med" and mesh.dimension == 3 else 1)
    cells = []
    for block, _ in blocks:
        width, number = block.shape.vtk_type
        cells.append((vtk_to_meshio_type[number], block.nodes[:, :width].astype(np.int64)))
    cell_data = {
        name: [np.asarray(grid.cell_data[name])[sources[numbers]] for _, numbers in blocks]
        for name in grid.cell_data
        if name != PATTERNS
    }
    point_data = {name: np.asarray(grid.point_data[name], float) for name in grid.point_data}
    return meshio.Mesh(np.asarray(grid.points, float) / metres, cells, point_data, cell_data)
