"""Keep a second run out of a result folder. The system drops the lock with its process, so none goes stale."""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from heatfield.errors import InputError

LOCK = ".heatfield-lock"

# The keys are the process, the thread and the folder of each lock. The value tells whether it may be nested.
_locks: dict[tuple[int, int, Path], bool] = {}


def require_writable(folder: Path) -> None:
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write results to {folder}: {existing} is not a writable folder.")


@contextlib.contextmanager
def locked(folder: Path, for_steps: bool = False) -> Iterator[None]:
    """Lock the folder, or raise. With `for_steps`, steps within the block may lock it again, as a run and a save do."""
    key = (os.getpid(), threading.get_ident(), folder.resolve())
    is_nested = key in _locks
    if is_nested and not _locks[key]:
        raise _in_use(folder)
    with contextlib.nullcontext() if is_nested else _file_lock(folder):
        _locks[key] = for_steps
        try:
            yield
        finally:
            if is_nested:
                _locks[key] = True
            else:
                del _locks[key]


@contextlib.contextmanager
def _file_lock(folder: Path) -> Iterator[None]:
    """Lock the folder against other processes. Afterwards, remove the lock file and any empty folders made for it."""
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
            (place / LOCK).unlink()  # before the release, so that this cannot remove the next run's lock
        lock.release()
        with contextlib.suppress(OSError):
            for path in made:
                path.rmdir()


def _in_use(folder: Path) -> InputError:
    return InputError(f"{folder} is in use by another run. Wait for that to end, or choose another folder with -o.")
