"""From a path, a file object or standard input to unpacked bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from varzoo.data.files.limits import check_bytes
from varzoo.display import listed, quoted
from varzoo.errors import InputError, printable

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

ZIP = b"PK\x03\x04"
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_CHUNK = 2**22
"""Bytes read at a time: few reads, and little waste beyond the size limit."""


def load(source: Source) -> bytes | str:
    """The contents of `source`: text if it was opened as text, otherwise unpacked bytes."""
    content = _content(source)
    if not content:
        raise InputError("The file is empty. Export or download it again.")
    if isinstance(content, str):
        return content
    return _unpacked(content)


def drain(stream: Any) -> Any:
    """Read a stream to its end, stopping as soon as it passes the size limit."""
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        check_bytes(size)
        chunks.append(chunk)
    if not chunks:
        return b""
    empty = chunks[0][:0]  # of the stream's own type, bytes or text
    return empty.join(chunks)


@contextmanager
def unpacking() -> Iterator[None]:
    """Turn the many ways in which an archive can be broken into one `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (
        *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
        *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    ) as error:
        raise InputError(
            f"The file is damaged, cut short or encrypted ({printable(error)}). Save or download "
            "it again."
        ) from None


def _content(source: Source) -> bytes | str:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        return _file_content(os.fsdecode(source))
    if not hasattr(source, "read"):
        raise InputError(
            f"Expected a path or an open file, and got {type(source).__name__}. Data already in "
            "memory goes straight to a model, or to to_returns() if it holds prices."
        )
    try:
        return drain(source)
    except InputError:
        raise
    except UnicodeError:
        raise InputError("The file was opened in the wrong encoding. Open it with 'rb'.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"The file cannot be read: {printable(error)}.") from None


def _file_content(name: str) -> bytes:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise InputError(f"{quoted(name)} is a URL. Download the file, and pass its path.")
    try:
        with Path(os.path.expanduser(name)).open("rb") as file:
            check_bytes(os.fstat(file.fileno()).st_size)
            return drain(file)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read '{printable(name)}': {cause}. Check the path.") from None


def _unpacked(content: bytes) -> bytes:
    with unpacking():
        for magic, packer in _PACKERS.items():
            if content.startswith(magic):
                with packer.open(io.BytesIO(content)) as stream:
                    return drain(stream)
        if not content.startswith(ZIP):
            return content
        return _unzipped(content)


def _unzipped(content: bytes) -> bytes:
    """The one file inside a zip archive. A workbook is a zip archive too, and stays as it is."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return content
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
        if len(names) != 1:
            raise InputError(
                f"The zip archive holds {len(names)} files ({listed(names)}). Unpack it, and pass "
                "the one you want."
            )
        with archive.open(names[0]) as stream:
            return drain(stream)
