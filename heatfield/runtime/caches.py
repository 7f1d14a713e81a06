"""Give the libraries a place for their caches, when the user's home cannot be written."""

import atexit
import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path


def provide_caches() -> None:
    """Point the cache variables of the environment at a writable folder. Child processes inherit the choice.

    Without one, numba refuses to compile and matplotlib complains.
    """
    usual_folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if _is_writable(usual_folder):
        return
    folder = _private_folder()
    os.environ["XDG_CACHE_HOME"] = str(folder)
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    package_folder = Path(__file__).parents[1]  # numba's first choice is beside the source
    if not os.environ.get("NUMBA_CACHE_DIR") and not _is_writable(package_folder):
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
        if "numba" in sys.modules:
            sys.modules["numba"].config.reload_config()


def _is_writable(folder: Path) -> bool:
    """Return whether a folder can be written, or made. Only an attempt tells: permissions mean nothing to root."""
    with contextlib.suppress(OSError, StopIteration):
        existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))
        with tempfile.TemporaryFile(dir=existing):
            return folder.is_absolute()  # "~" stays as it is for a user who has no home
    return False


def _private_folder() -> Path:
    """Return a temporary folder that only this user can write, because a cache holds code.

    It is the same folder in every run where that is safe, and otherwise a new one that is removed at exit.
    """
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"heatfield-cache-{os.getuid()}")
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                return folder
    folder = Path(tempfile.mkdtemp(prefix="heatfield-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
