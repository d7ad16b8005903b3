"""Writing a file whole or not at all, and never over an input."""

import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from varzoo.errors import InputError, printable

StrPath = str | os.PathLike[str]

_OWNER_ONLY = 0o600
"""The mode of a file's replacement while it is written, since the old file may be private."""
_AS_UMASK_ALLOWS = 0o666
"""The mode that `open` asks for when it makes a file."""
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_STANDARD_OUTPUTS = (1, 2)
"""The descriptors of standard output and standard error."""


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path, whose contents go to `path` once the block has written them.

    A symbolic link is followed, and an old file hands on its permissions. A device or a pipe is
    written to, and stays what it is. Any failure of the system is raised as an `InputError`.
    """
    with writing_to(path), _staged(Path(os.path.expanduser(path))) as temporary:
        yield temporary


@contextmanager
def writing_to(path: StrPath) -> Iterator[None]:
    """Raise a failure of the system, such as a full disk, as an `InputError` that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {printable(path)}: {error.strerror or error}.") from None


def check_writable(path: StrPath) -> None:
    """Refuse a path that `replacing` would refuse, before any time is spent on its contents."""
    given = Path(os.path.expanduser(path))
    with writing_to(path):
        old = _old_file(given)
        if old is None or not _is_stream(old):
            _new_file_beside(given, _OWNER_ONLY).unlink()


def check_not_input(path: StrPath, inputs: Iterable[StrPath]) -> None:
    """Refuse to write to a file that is among `inputs`, under whatever name."""
    target = file_identity(path)
    if target is None:
        return
    for each in inputs:
        if file_identity(each) == target:
            raise InputError(
                f"Writing {printable(path)} would overwrite the input {printable(each)}. "
                "Give another path."
            )


def file_identity(file: StrPath | int) -> tuple[int, int] | None:
    """The device and inode of a path or a descriptor. None unless it is a regular file."""
    try:
        status = os.stat(file if isinstance(file, int) else os.path.expanduser(file))
    except (OSError, ValueError):
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    return status.st_dev, status.st_ino


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    """Yield a temporary file, and then move or copy it to `path`."""
    old = _old_file(path)
    if old is not None and _is_stream(old):
        with tempfile.TemporaryDirectory() as folder:
            temporary = Path(folder, f"staged{path.suffix}")
            temporary.touch()
            yield temporary
            with temporary.open("rb") as written, path.open("ab") as stream:
                shutil.copyfileobj(written, stream)
        return
    temporary = _new_file_beside(path, _AS_UMASK_ALLOWS if old is None else _OWNER_ONLY)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if old is not None:
            _hand_on_permissions(path, old, temporary)
        temporary.replace(os.path.realpath(path))
    finally:
        temporary.unlink(missing_ok=True)


def _old_file(path: Path) -> os.stat_result | None:
    """The status of what is at `path` now, if anything is. It must be open to writing."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, "It is a folder")
    # A rename needs no right to the file, and root has every right, so neither would stop us.
    if not (status.st_mode & _WRITE_BITS and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "It is read-only")
    return status


def _is_stream(status: os.stat_result) -> bool:
    """Whether this is a device, a pipe, or the file to which our own output is redirected."""
    if not stat.S_ISREG(status.st_mode):
        return True
    return (status.st_dev, status.st_ino) in map(file_identity, _STANDARD_OUTPUTS)


def _new_file_beside(path: Path, mode: int) -> Path:
    """An empty hidden file in the folder of what `path` leads to, from where a rename is atomic."""
    folder = Path(os.path.realpath(path)).parent
    temporary = folder / f".{os.urandom(16).hex()}{path.suffix}"
    temporary.touch(mode, exist_ok=False)
    return temporary


def _hand_on_permissions(path: Path, old: os.stat_result, new: Path) -> None:
    """Give `new` the group, mode, access lists and owner of the old file, as far as is allowed."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, old.st_gid)
    with suppress(OSError):  # some file systems have no modes
        if new.stat().st_gid == old.st_gid:
            shutil.copystat(path, new)
            os.utime(new)  # the old times were copied too
        else:  # another group must not gain the old one's rights
            new.chmod(stat.S_IMODE(old.st_mode) & ~stat.S_IRWXG)
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, old.st_uid, -1)
