"""Writing files so that they survive a power cut, and saying plainly when the disk refuses."""

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from asktell_imfwa.errors import StorageError

_NO_ROOM = "make room, and the study goes on where it was"
_READ_ONLY = "to write to a read-only study, copy it or change its permissions"
_REMEDIES = {
    errno.ENOSPC: _NO_ROOM,
    errno.EDQUOT: _NO_ROOM,
    errno.EFBIG: _NO_ROOM,
    errno.EROFS: _READ_ONLY,
    errno.EACCES: _READ_ONLY,
    errno.EPERM: _READ_ONLY,
}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read `path` into our error."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror or error}") from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into our error, with a remedy if we know one."""
    try:
        yield
    except OSError as error:
        remedy = f"; {_REMEDIES[error.errno]}" if error.errno in _REMEDIES else ""
        raise StorageError(f"cannot write to {path}: {error.strerror or error}{remedy}") from error


def exists(path: Path) -> bool:
    """Whether a file is there now. NFS remembers that a name was missing, but lists a folder anew."""
    try:
        return path.exists() or path.name in os.listdir(path.parent)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return False


def open_fresh(path: Path) -> BinaryIO:
    """Open a file for reading, even if another machine has only just made it."""
    try:
        return path.open("rb")
    except FileNotFoundError:
        if not exists(path):
            raise
    # A call that may create the file has to ask the server.
    return os.fdopen(os.open(path, os.O_RDONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666), "rb")


def sync_file(descriptor: int) -> None:
    """Wait until the file's bytes are on the disk."""
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the bytes in the drive's cache. Network shares lack the stronger call.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Wait until the names in the folder are on the disk, where the system can promise that."""
    if sys.platform == "win32":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Make the folder and its missing parents, durably."""
    with writing(folder):
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        for path in missing:
            sync_folder(path.parent)


def replace_file(path: Path, chunks: Iterable[bytes]) -> None:
    """Give `path` new contents, all or nothing. The caller holds a lock, so the draft's name is free."""
    draft = path.with_name(f".{path.name}.new")
    with writing(path):
        try:
            with draft.open("wb") as file:
                file.writelines(chunks)
                file.flush()
                sync_file(file.fileno())
            with suppress(OSError):
                shutil.copymode(path, draft)  # those who share the study must still be able to write
            draft.replace(path)
        except BaseException:
            with suppress(OSError):
                draft.unlink()
            raise
        sync_folder(path.parent)
