"""Write into an output folder without loss: files appear whole, and only those that heatfield wrote are replaced.

A manifest in the folder lists the files that heatfield owns.
"""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from heatfield.errors import InputError
from heatfield.results.files.locking import locked, require_writable

MANIFEST = ".heatfield-files"
STAGING = ".heatfield-staging"


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to. That file replaces `path` only if the block succeeds."""
    temporary = path.with_name(f".part-{path.name}")
    try:
        yield temporary
        _sync(temporary)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    """Flush a file, or a folder's list of names, to disk. Without this, a power cut can leave a renamed file empty."""
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # these mean that the file system has no fsync
            raise
    finally:
        os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)


def owned_files(folder: Path) -> set[str]:
    """Return the names of the files in the folder that an earlier run wrote."""
    manifest = folder / MANIFEST
    names = manifest.read_text(encoding="utf-8").splitlines() if manifest.is_file() else []
    return {name for name in names if name and (folder / name).resolve().is_relative_to(folder.resolve())}


def require_room(folder: Path, names: Iterable[str]) -> None:
    """Raise unless the folder can be written, and none of the names is taken by a file that heatfield does not own."""
    require_writable(folder)
    owned = owned_files(folder)
    foreign = sorted(name for name in names if name not in owned and os.path.lexists(folder / name))
    if foreign:
        raise InputError(
            f"{folder} holds {', '.join(foreign[:5])}, which heatfield did not write and will not replace. "
            "Choose another folder with -o."
        )


def claim(folder: Path, names: Sequence[str], even_if_foreign: bool = False) -> None:
    """Enter files in the manifest, before they are written."""
    require_room(folder, () if even_if_foreign else names)
    folder.mkdir(parents=True, exist_ok=True)
    _write_manifest(folder, owned_files(folder).union(names))


def disown(folder: Path, names: set[str]) -> None:
    """Take files out of the manifest, so that no later run replaces or removes them."""
    if not names:
        return
    owned = owned_files(folder)
    if not names.isdisjoint(owned):
        _write_manifest(folder, owned - names)


def _write_manifest(folder: Path, names: Iterable[str]) -> None:
    write_text(folder / MANIFEST, "\n".join(sorted(names)))


def clear(folder: Path) -> None:
    """Remove the files that heatfield owns, and the folders that this empties."""
    for name in (*owned_files(folder), MANIFEST):
        (folder / name).unlink(missing_ok=True)
    for emptied in (folder / "fields", folder):
        with contextlib.suppress(OSError):
            for part in emptied.glob(".part-*"):
                part.unlink()
            emptied.rmdir()


def files_in(folder: Path) -> list[str]:
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(path.as_posix() for path in paths if not path.name.startswith("."))


@contextlib.contextmanager
def staged(folder: Path, replace_all: bool = True) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` once all are written.

    With `replace_all`, files of the earlier run that the new one does not have are then removed.
    """
    with locked(folder):
        staging = folder / STAGING
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            publish(staging, folder, replace_all)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def publish(source: Path, folder: Path, replace_all: bool = True) -> None:
    """Move the files of `source` into `folder`."""
    old = owned_files(folder)
    new = files_in(source)
    claim(folder, new)
    for name in new:
        if (source / name).stat().st_nlink == 1:  # a hard link is to a frame that was synced when it was written
            _sync(source / name)
    for name in sorted(new, key=lambda name: name == "summary.json"):  # the summary comes last
        (folder / name).parent.mkdir(exist_ok=True)
        os.replace(source / name, folder / name)
    if replace_all:
        for name in old.difference(new):
            (folder / name).unlink(missing_ok=True)
        _write_manifest(folder, new)
    for changed in {folder, *((folder / name).parent for name in new)}:
        _sync(changed)
