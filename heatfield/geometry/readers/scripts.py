"""A .geo file is a program. Refuse one that could run commands or write files, before gmsh sees it."""

import re
from pathlib import Path

from heatfield.errors import InputError

_TOKEN = re.compile(
    r"""//[^\n]*|/\*.*?\*/|"[^"]*"|'[^']*'|[A-Za-z_]\w*|\d+\.?\d*(?:[eE][-+]?\d+)?|\S""", re.DOTALL | re.ASCII
)
_COMMANDS = {
    *("System", "SystemCall", "NonBlockingSystemCall", "OnelabRun", "OnelabAction", "SendToServer", "Solver"),
    *("ExternalProcess", "CommandLine", "Plugin", "DeleteFile", "RenameFile", "CreateDir", "Print", "Save"),
    *("LogFileName", "ErrorFileName", "OptionsFileName", "SessionFileName", "TmpFileName", "WatchFilePattern"),
}
_LOADERS = {"Include", "Merge", "MergeWithBoundingBox"}
# gmsh parses these by their name alone. Any other file it may fall back to running as a script.
_DATA = {".step", ".stp", ".iges", ".igs", ".brep", ".stl", ".unv", ".med", ".bdf", ".nas", ".vtk"}
_RUN_BY_HELPERS = {".py", ".exe", ".pro", ".gz", ".zip", ".ol"}


def is_gmsh_mesh(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16).startswith((b"$MeshFormat", b"$NOD", b"$Comments"))


def require_harmless(path: Path, seen: tuple[Path, ...] = ()) -> None:
    """Check a script, everything that it includes or merges, and the option files that gmsh loads unasked."""
    if path.resolve() in seen:
        raise InputError(f"{path.name} includes itself.")
    text = path.read_bytes().decode("latin-1")
    tokens = [match for match in _TOKEN.finditer(text) if not match[0].startswith(("//", "/*"))]
    words = [match[0] for match in tokens]
    seen = (*seen, path.resolve())

    def refuse(index: int, reason: str) -> InputError:
        line = text.count("\n", 0, tokens[index].start()) + 1
        return InputError(f"{path.name}, line {line}: '{words[index]}' {reason}. Remove it, or mesh the file yourself.")

    for index, word in enumerate(words):
        if word in _COMMANDS or (word == ">" and _redirects(words, index)):
            raise refuse(index, "can run a command or write a file, which heatfield does not allow")
        if word in _LOADERS:
            name, end = [*words[index + 1 : index + 3], "", ""][:2]
            if name[:1] not in ('"', "'") or end != ";" or not name.isascii() or "\\" in name:
                raise refuse(index, "must be followed by a plain quoted file name, so that the file can be checked")
            target = path.parent / name[1:-1]
            if not target.is_file() or target.suffix.lower() in _RUN_BY_HELPERS:
                raise refuse(index, f"names {name}, which is missing or is a program")
            if word == "Include" or not (target.suffix in _DATA or (target.suffix == ".msh" and is_gmsh_mesh(target))):
                require_harmless(target, seen)
            else:
                _check_options(target, seen)
    _check_options(path, seen)


def _check_options(path: Path, seen: tuple[Path, ...]) -> None:
    if (options := path.with_name(path.name + ".opt")).is_file():
        require_harmless(options, seen)


def _redirects(words: list[str], index: int) -> bool:
    """Whether this ">" stands outside the brackets of a Printf statement."""
    depth = 0
    for word in reversed(words[max(index - 10_000, 0) : index]):
        depth += (word == ")") - (word == "(")
        if word == ";" or depth < 0:
            return False
        if word == "Printf" and depth == 0:
            return True
    return index > 10_000
