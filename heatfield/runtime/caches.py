"""Give the libraries a place for their caches, when the user's home cannot be written."""

import atexit
import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path


def provide_caches() -> None:
    """numba refuses to compile without one, and matplotlib complains. Child processes inherit the choice."""
    if _is_writable(Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))):
        return
    folder = _private_folder()
    os.environ["XDG_CACHE_HOME"] = str(folder)
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    if not os.environ.get("NUMBA_CACHE_DIR") and not _is_writable(Path(__file__).parents[1]):
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
        if "numba" in sys.modules:
            sys.modules["numba"].config.reload_config()


def _is_writable(folder: Path) -> bool:
    """Whether it can be written, or made. Only an attempt tells: permissions mean nothing to root."""
    with contextlib.suppress(OSError, StopIteration):
        existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))
        with tempfile.TemporaryFile(dir=existing):
            return folder.is_absolute()  # "~" stays as it is for a user who has no home
    return False


def _private_folder() -> Path:
    """The same one in every run, if nobody else can write to it: a cache holds code."""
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
