"""Give up, for good, the rights to start programs and to write outside one folder, where the system allows."""

import ctypes
import os
import struct
import sys
from pathlib import Path

# From <linux/landlock.h> and <linux/prctl.h>. The system calls have the same numbers on x86 and ARM.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_ASK_VERSION, _PATH_BENEATH, _NO_NEW_PRIVILEGES = 1, 1, 38
_EXECUTE, _TRUNCATE = 1, 1 << 14
_WRITE = 1 << 1 | 0b111111111 << 4  # to a file; and to remove or make anything in a folder


def landlock_version() -> int:
    """0 where the system has none."""
    return max(_call(_CREATE_RULESET, None, 0, _ASK_VERSION), 0) if sys.platform == "linux" else 0


def confine(scratch: Path) -> None:
    """This binds the calling thread and all that it starts, so it is only for a child process."""
    if not (version := landlock_version()):
        return
    writes = _WRITE | (_TRUNCATE if version >= 3 else 0)
    rules = _call(_CREATE_RULESET, struct.pack("=Q", writes | _EXECUTE), 8, 0)
    folder = os.open(scratch, os.O_RDONLY)
    try:
        if (
            _call(_ADD_RULE, rules, _PATH_BENEATH, struct.pack("=Qi", writes, folder), 0)
            or ctypes.CDLL(None).prctl(_NO_NEW_PRIVILEGES, *map(ctypes.c_ulong, (1, 0, 0, 0)))
            or _call(_RESTRICT_SELF, rules, 0)
        ):
            raise OSError("the system has Landlock, but refused to apply it")
    finally:
        os.close(folder)
        os.close(rules)


def _call(*arguments: int | bytes | None) -> int:
    return int(ctypes.CDLL(None).syscall(*(ctypes.c_long(a) if isinstance(a, int) else a for a in arguments)))
