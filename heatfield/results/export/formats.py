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
from heatfield.inputs.arguments import in_unit
from heatfield.inputs.units import convert
from heatfield.results.export.frame_meshes import frame_mesh, oriented_blocks
from heatfield.results.export.stress_decks import deck_lines, deck_nodes, interpolation, temperature_lines
from heatfield.results.fields import Fields
from heatfield.results.files.formats import columns_text
from heatfield.results.opening import read_result
from heatfield.results.result import Result

# Those of meshio's formats that hold a field, by suffix.
FORMATS = {
    ".vtu": "vtu",
    ".vtk": "vtk42",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".msh": "gmsh22",
    ".med": "med",
    ".dat": "tecplot",
    ".tec": "tecplot",
    ".avs": "avsucd",
}
_LINEAR_ONLY = ("tecplot", "avsucd")


def export(
    result: Result | str | Path,
    file: str | Path,
    *,
    time: float | str | None = None,
    series: bool = False,
    unit: str = "m",
    onto: str | Path | None = None,
) -> list[Path]:
    """Write a field for another program, or temperatures for a stress analysis, as `heatfield export` does.

    Args:
        result: A `Result`, or the path of a result folder.
        file: The file to write. Its suffix chooses the format: .vtu, .vtk, .xdmf, .msh, .med, .dat (Tecplot), .avs, or
            .inp for CalculiX and Abaqus.
        time: Write the frame nearest to this, in s. By default the last.
        series: Write every frame.
        unit: The unit of the lengths in `file`, and in the deck `onto`.
        onto: An .inp deck with a mesh of its own, at whose nodes to give the temperatures.

    Returns:
        The paths of the files that were written. `file` is the first, unless a series needs a file for each frame.

    Raises:
        InputError: The result has no field, the format cannot hold it, or a file exists already.

    Example:
        >>> import heatfield as hf
        >>> [path.name for path in hf.export(hf.load("rod").run(), "rod.inp", unit="mm")]
        ['rod.inp']
    """
    return write_export(result, Path(file), time=time, series=series, unit=unit, onto=onto)[0]


def write_export(
    result: Result | str | Path,
    file: Path,
    *,
    time: float | str | None,
    series: bool,
    unit: str,
    onto: str | Path | None,
) -> tuple[list[Path], str]:
    """Export a result, and return the files that were written and a sentence that says so."""
    if not isinstance(result, Result | str | Path):
        raise InputError(f"export takes a Result or the path of its folder, but was given a {type(result).__name__}.")
    seconds = in_unit("time", time, "s")
    metres = float(convert(1.0, unit, "m"))
    deck = None if onto is None else Path(onto)
    suffix = file.suffix.lower()
    fields = result.fields if isinstance(result, Result) else read_result(result).fields
    if suffix not in (*FORMATS, ".inp"):
        raise InputError(f"{file.name}: heatfield exports these kinds of file: {' '.join(FORMATS)} .inp")
    if fields is None and isinstance(result, Result):
        raise InputError("This result has no field. Its numbers are in its summary and its history.")
    if fields is None:
        raise InputError(f"The result in {result} has no field. Its numbers are in summary.json and history.csv.")
    if series and time is not None:
        raise InputError("Give either --time or --series.")
    if deck and suffix != ".inp":
        raise InputError("--onto writes an .inp file.")
    if suffix == ".inp" and (fields.scene.quantity != "temperature" or fields.scene.is_of_volumes):
        raise InputError("An .inp file takes the temperatures of finite elements, and this result has finite volumes.")
    if not file.absolute().parent.is_dir():
        raise InputError(f"There is no folder {file.parent}.")
    chosen = -1 if seconds is None else fields.index_at(seconds)
    frames = list(range(len(fields.times))) if series else [chosen]
    # The files are written aside and then moved, so that a failure leaves none behind.
    with tempfile.TemporaryDirectory(dir=file.absolute().parent, prefix=".part-") as scratch:
        _write(fields=fields, frames=frames, file=Path(scratch, file.name), series=series, metres=metres, onto=deck)
        targets = {path: file.with_name(path.name) for path in sorted(Path(scratch).iterdir())}
        for target in targets.values():
            if target.exists():
                raise InputError(f"{target} exists already. Remove it, or choose another name.")
        for source, target in targets.items():
            os.replace(source, target)
    first, *others = sorted(targets.values(), key=lambda path: path != file)
    what = f"{len(frames)} frames" if series else f"the frame at t = {fields.times[frames[0]]:g} s"
    ending = f" and {len(others)} file(s) beside it." if others else "."
    return [first, *others], f"Wrote {what} to {first}{ending}"


def _write(fields: Fields, frames: list[int], file: Path, series: bool, metres: float, onto: Path | None) -> None:
    """Write the frames to `file` or beside it. `metres` is the unit of length in `file`, and in `onto`."""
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
    """Return a frame of the whole body as a meshio mesh, with elements that the format `kind` can hold."""
    import meshio
    from meshio._vtk_common import vtk_to_meshio_type

    grid = fields.mesh(frame, whole=True)
    if fields.scene.is_of_volumes:
        grid = grid.cast_to_structured_grid().cast_to_unstructured_grid()
    if not grid.n_cells or grid.get_cell(0).dimension < 2:
        raise InputError("A field along a line is not exported. The result folder has it as a table.")
    # meshio misnumbers quadratic wedges, and VTK's releases differ on linear ones, so those stay cut up.
    mesh, sources = frame_mesh(grid, rejoin=kind in ("gmsh22", "med") and grid.get_cell(0).is_linear)
    is_left_handed = kind == "med" and mesh.dimension == 3
    blocks = oriented_blocks(mesh, -1 if is_left_handed else 1)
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
