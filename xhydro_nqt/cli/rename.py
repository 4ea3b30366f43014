"""Renaming that never replaces. `os.rename` would replace a file or an empty folder."""

import ctypes
import errno
import os
import sys
from contextlib import suppress

_AT_FDCWD = -100
_RENAME_NOREPLACE = 1  # Linux
_RENAME_EXCL = 4  # macOS


def rename_new(source: str, target: str) -> None:
    """Rename, or raise FileExistsError. Nothing can take the name between check and renaming."""
    if sys.platform == "win32":
        os.rename(source, target)  # which never replaces there
    elif not _rename_exclusively(source, target):
        _claim_and_rename(source, target)


def _rename_exclusively(source: str, target: str) -> bool:
    """Use the system's call for this. False if there is none, or it fails, as it does on NFS."""
    library = ctypes.CDLL(None)
    old, new = os.fsencode(source), os.fsencode(target)
    if hasattr(library, "renameat2"):
        return library.renameat2(_AT_FDCWD, old, _AT_FDCWD, new, _RENAME_NOREPLACE) == 0
    return hasattr(library, "renamex_np") and library.renamex_np(old, new, _RENAME_EXCL) == 0


def _claim_and_rename(source: str, target: str) -> None:
    """Take the name with an empty placeholder, which only one process can make, and replace it."""
    if os.path.islink(source) or not os.path.isdir(source):
        os.link(source, target, follow_symlinks=False)
        os.unlink(source)
        return
    os.mkdir(target)
    try:
        os.rename(source, target)
    except OSError as error:
        with suppress(OSError):
            os.rmdir(target)
        if error.errno == errno.ENOTEMPTY:
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target) from error
        raise
