"""The mesh of a conduction case: from a file, a built-in shape, or parts."""

from dataclasses import replace
from pathlib import Path

from heatfield.cases.conduction.spec import Spec
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.joints.unmatched import default_join
from heatfield.geometry.builders.assemblies import parts_mesh
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.readers.cad.strategy import FIRST_LONE_FACE
from heatfield.geometry.readers.files import MESHED_HERE, read_mesh
from heatfield.geometry.selectors import REST, Where


def join_distance(spec: Spec, mesh: Mesh) -> float | None:
    """Return the distance within which bodies are bonded. By default a mesh that was made elsewhere has none."""
    if spec.mesh.join is not None:
        return spec.mesh.join
    is_drawn = spec.parts or (spec.mesh.file is not None and spec.mesh.file.suffix.lower() in MESHED_HERE)
    return default_join(mesh) if is_drawn else None


def recipe(spec: Spec) -> object:
    """Return all that `build_mesh` depends on, as the key of the mesh's cache."""
    file = spec.mesh.file
    settings = spec.mesh.model_copy(update={"accuracy": None, "join": None})
    requests = (settings, _sizes(spec), _shell_selectors(spec), _names_glued_faces(spec))
    if file is None or not file.is_file():
        return (
            spec.geometry,
            spec.parts,
            requests,
            _file_stamps([part.file for part in spec.parts.values() if part.file]),
        )
    # Scripts and decks may include the files beside them.
    beside = sorted(file.parent.iterdir()) if file.suffix.lower() in (".geo", ".inp") else [file]
    return requests, _file_stamps(beside)


def _file_stamps(paths: list[Path]) -> list[tuple[int, int]]:
    return [(path.stat().st_mtime_ns, path.stat().st_size) for path in paths if path.is_file()]


def build_mesh(spec: Spec) -> Mesh:
    settings = spec.mesh
    sizes = _sizes(spec)
    shells = _shell_selectors(spec)
    if settings.file is not None:
        return read_mesh(
            settings.file,
            unit=settings.unit,
            size=settings.size,
            order=None,
            axisymmetric=settings.axisymmetric,
            merge=settings.merge,
            shells=bool(shells),
            sizes=sizes,
            patient=_names_glued_faces(spec),
        )
    if spec.parts:
        named = _named_parts(spec)
        thin = {name for name in spec.parts if name in shells or (REST in shells and name not in named)}
        # 2D parts that all have a thickness are a flat sheet. Otherwise the case is a section, and its shells lines.
        is_section = settings.axisymmetric or any(
            part.is_line or not (part.cut or name in thin) for name, part in spec.parts.items()
        )
        parts = {}
        for name, section in spec.parts.items():
            with prefixed(f"parts.{name}"):
                parts[name] = section.part(shell=name in thin and (section.is_solid_in_space or is_section))
        return parts_mesh(parts, size=settings.size, sizes=sizes, axisymmetric=bool(settings.axisymmetric))
    if sizes:
        warn("A region's size has no effect on a built-in shape. Use mesh.size, or build it from [parts].")
    with prefixed("geometry"):
        return replace(spec.geometry.mesh(settings.size), axisymmetric=bool(settings.axisymmetric))


def _names_glued_faces(spec: Spec) -> bool:
    """Tell whether a boundary selects a face by a number that it has only if the bodies of a CAD file are glued."""
    selectors = [one for name, boundary in spec.boundaries.items() for one in _as_list(boundary.where or name)]
    return any(str(selector).isdecimal() and int(str(selector)) < FIRST_LONE_FACE for selector in selectors)


def _as_list(where: Where) -> list[Where]:
    return where if isinstance(where, list) else [where]


def _selectors(spec: Spec, name: str) -> list[Where]:
    where = spec.regions[name].where
    return _as_list(name if where is None else where)


def _named_parts(spec: Spec) -> list[Where]:
    return [each for name, region in spec.regions.items() if region.material for each in _selectors(spec, name)]


def _shell_selectors(spec: Spec) -> list[Where]:
    return [each for name, region in spec.regions.items() if region.thickness for each in _selectors(spec, name)]


def _sizes(spec: Spec) -> list[tuple[Where, float]]:
    sizes = [(_selectors(spec, name), region.size) for name, region in spec.regions.items() if region.size]
    if any(REST in selectors for selectors, _ in sizes):
        raise InputError('A region with where = "*" takes no size. Use mesh.size.')
    return list(sizes)
