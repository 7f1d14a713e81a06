"""Keep a second run out of a result folder. The system drops the lock with its process, so none goes stale."""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from heatfield.errors import InputError

LOCK = ".heatfield-lock"

# The folders held, by process and thread; and whether the holder lets the steps of its own work in.
_held: dict[tuple[int, int, Path], bool] = {}


def require_writable(folder: Path) -> None:
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write results to {folder}: {existing} is not a writable folder.")


@contextlib.contextmanager
def locked(folder: Path, for_steps: bool = False) -> Iterator[None]:
    """Hold the folder, or raise. `for_steps` holds it round steps that lock it too, such as a run and its save."""
    key = os.getpid(), threading.get_ident(), folder.resolve()
    outer = _held.get(key)
    if outer is False:
        raise _in_use(folder)
    with contextlib.nullcontext() if outer else _file_lock(folder):
        _held[key] = for_steps
        try:
            yield
        finally:
            if outer:
                _held[key] = outer
            else:
                del _held[key]


@contextlib.contextmanager
def _file_lock(folder: Path) -> Iterator[None]:
    """It leaves nothing behind: neither its file, nor the folders made for it, if they have stayed empty."""
    from filelock import FileLock, Timeout

    require_writable(folder)
    place = folder.resolve()
    made = [path for path in (place, *place.parents) if not path.exists()]
    place.mkdir(parents=True, exist_ok=True)
    lock = FileLock(place / LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise _in_use(folder) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            (place / LOCK).unlink()  # while it is held, so that it cannot be the next run's
        lock.release()
        with contextlib.suppress(OSError):
            for path in made:
                path.rmdir()


def _in_use(folder: Path) -> InputError:
    return InputError(f"{folder} is in use by another run. Wait for that to end, or choose another folder with -o.")
