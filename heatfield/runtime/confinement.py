"""Give up, for good, the rights to start programs and to write outside one folder, where the system allows.

This uses Landlock, the sandbox that Linux offers to unprivileged processes.
"""

import ctypes
import os
import struct
import sys
from pathlib import Path

# From <linux/landlock.h> and <linux/prctl.h>. The system calls have the same numbers on x86 and ARM.
_CREATE_RULESET = 444
_ADD_RULE = 445
_RESTRICT_SELF = 446
_CREATE_RULESET_VERSION = 1  # a flag that asks for the version in place of a ruleset
_RULE_PATH_BENEATH = 1
_PR_SET_NO_NEW_PRIVS = 38

# Access rights.
_EXECUTE = 1
_WRITE_FILE = 1 << 1
_REMOVE_OR_MAKE = 0b111111111 << 4  # the nine rights to remove or make an entry of a folder
_TRUNCATE = 1 << 14  # known from version 3


def landlock_version() -> int:
    """Return the version of the system's Landlock interface, or 0 if it has none."""
    if sys.platform != "linux":
        return 0
    return max(_syscall(_CREATE_RULESET, None, 0, _CREATE_RULESET_VERSION), 0)


def confine(scratch: Path) -> None:
    """Forbid starting programs, and writing outside `scratch`. Without Landlock, this does nothing.

    It binds the calling thread and all that it starts, so it is only for a child process.
    """
    version = landlock_version()
    if not version:
        return
    writes = _WRITE_FILE | _REMOVE_OR_MAKE
    if version >= 3:
        writes |= _TRUNCATE
    # A ruleset denies the rights that it names, except where a rule grants them.
    denied = struct.pack("=Q", writes | _EXECUTE)
    rules = _syscall(_CREATE_RULESET, denied, len(denied), 0)
    _require_success(min(rules, 0))
    folder = os.open(scratch, os.O_RDONLY)
    try:
        granted = struct.pack("=Qi", writes, folder)
        _require_success(_syscall(_ADD_RULE, rules, _RULE_PATH_BENEATH, granted, 0))
        _require_success(ctypes.CDLL(None).prctl(_PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0))))
        _require_success(_syscall(_RESTRICT_SELF, rules, 0))
    finally:
        os.close(folder)
        os.close(rules)


def _require_success(status: int) -> None:
    if status != 0:
        raise OSError("the system has Landlock, but refused to apply it")


def _syscall(*arguments: int | bytes | None) -> int:
    c_arguments = [ctypes.c_long(argument) if isinstance(argument, int) else argument for argument in arguments]
    return int(ctypes.CDLL(None).syscall(*c_arguments))
