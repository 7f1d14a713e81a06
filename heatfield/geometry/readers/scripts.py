"""A .geo file is a program. Before gmsh sees one, refuse it unless every statement is known to be harmless."""

import re
from pathlib import Path

from heatfield.errors import InputError
from heatfield.geometry.readers.statements import LOADERS, TOKEN, is_known, statement_starts

LONGEST_STRING = 1000  # gmsh reads what is beyond 1023 characters as statements
_BLOCK_END = re.compile(r"(EndIf|EndFor|ElseIf|Else|Return)(?![A-Za-z_])")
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
    tokens = [match for match in TOKEN.finditer(text) if not match[0].startswith(("//", "/*"))]
    words = [match[0] for match in tokens]
    seen = (*seen, path.resolve())
    _require_one_reading(path, text)

    def refuse(index: int, reason: str) -> InputError:
        line = text.count("\n", 0, tokens[index].start()) + 1
        return InputError(f"{path.name}, line {line}: '{words[index]}' {reason}. Remove it, or mesh the file yourself.")

    for index in sorted(set(statement_starts(words))):
        if not is_known(words, index):
            raise refuse(index, "begins a statement that is not known to be free of commands and of writing files")
        if index < len(words) and (word := words[index]) in LOADERS:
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


def _require_one_reading(path: Path, text: str) -> None:
    """Refuse text in which gmsh could find statements where this check finds a comment or a string."""

    def refuse(position: int, what: str) -> InputError:
        line = text.count("\n", 0, position) + 1
        return InputError(f"{path.name}, line {line}: gmsh misreads {what}. Remove it.")

    if found := re.search("\0|^\xef\xbb\xbf", text):
        raise refuse(found.start(), "a NUL character or a byte-order mark")
    # To skip a block, gmsh looks for its last word, and takes no notice of quotes.
    is_within = is_in_doubt = False
    for token in TOKEN.finditer(text):
        is_string = token[0][0] in "\"'"
        if is_string and not 1 < len(token[0]) < LONGEST_STRING:
            raise refuse(token.start(), "a string that is very long or has no end")
        if is_within and (is_string or (is_in_doubt and token[0][0] == "/")) and (found := _BLOCK_END.search(token[0])):
            raise refuse(token.start(), f"the word {found[0]} in a string or a comment")
        is_within |= token[0] in ("If", "ElseIf", "Else", "For", "Macro", "Function")
        is_in_doubt |= is_string and ("//" in token[0] or "/*" in token[0])
