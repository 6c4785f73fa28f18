"""The one place where files become bytes and bytes become text."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from spider_infer.errors import InputError

#: For timing files and run files, which people write by hand.
MAX_SETTINGS_BYTES = 20_000_000

#: Digits and keys are the same in every legacy code page, so the Western one stands for them all.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or zip archive. Save the table as CSV",
    (b"PAR1\x15", b"\x89HDF", b"\x93NUMPY"): "a Parquet, HDF5 or NumPy file. Save it as CSV",
    (b"BZh9", b"\xfd7zXZ"): "packed with bzip2 or xz. Unpack it first",
}
_PAGES = ("<!doctype", "<html", "<head", "<body", "<?xml", "<h1", "<title")
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-", "\x1a": ""}
_BLOCK = 1 << 20


@contextmanager
def open_bytes(path: Path, limit: int) -> Iterator[BinaryIO]:
    """The content of a file, unpacked if it is gzipped. It can be read more than once."""
    megabytes = limit // 10**6
    too_large = InputError(f"{path}: larger than the limit of {megabytes:,} MB for such a file.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            content: Any = file if path.is_file() else io.BytesIO(file.read(limit + 1))
            if opening(content, 2) == b"\x1f\x8b":
                content = gzip.GzipFile(fileobj=content)
            if content.seek(limit) == limit and content.read(1):
                raise too_large
            content.seek(0)
            yield content
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: a damaged or truncated gzip file. Fetch it again.") from None
    except OSError as error:
        raise InputError(f"{path!s:.300}: cannot be read ({error.strerror}).") from None


def read_bytes(path: Path, limit: int) -> bytes:
    with open_bytes(path, limit) as content:
        return content.read()


def opening(content: BinaryIO, size: int) -> bytes:
    content.seek(0)
    found = content.read(size)
    content.seek(0)
    return found


def read_settings_text(path: Path) -> str:
    with open_bytes(path, MAX_SETTINGS_BYTES) as content, open_text(content, str(path)) as text:
        return "".join(text)


def typed_text(text: str, source: str) -> str:
    """Text that was given in place of a file, as that file would be read."""
    with open_text(io.BytesIO(text.encode(errors="replace")), source) as blocks:
        return "".join(blocks)


@contextmanager
def open_text(content: BinaryIO, source: str) -> Iterator[Iterator[str]]:
    """As runs of whole lines, so that a large file is never in memory."""
    start = opening(content, _BLOCK)
    for marks, cause in _NOT_TEXT.items():
        if start.startswith(marks):
            raise InputError(f"{source}: {cause}.")
    with io.TextIOWrapper(content, _encoding(start), errors="replace") as stream:
        runs = (text + stream.readline() for text in iter(lambda: stream.read(_BLOCK), ""))
        blocks = (_plain(text, source) for text in runs)
        if not (first := next(blocks, "")).strip():
            raise InputError(f"{source}: the file is empty.")
        if (top := first.lstrip()[:4096].lower()).startswith(_PAGES) and "<votable" not in top:
            cause = "an HTML or XML page; probably a server's error page"
            raise InputError(f"{source}: {cause}. Download the file again.")
        yield chain([first], blocks)


def _encoding(start: bytes) -> str:
    """What opens as ASCII may go on as UTF-8."""
    # chardet's models take 35 MB, and ASCII needs none. UTF-16 has zeros among such bytes.
    if start.isascii() and b"\0" not in start:
        return "utf-8"
    import chardet

    found = chardet.detect(start, include_encodings=_ENCODINGS)["encoding"]
    return found if found and found != "ascii" else "utf-8"


def _plain(text: str, source: str) -> str:
    if "\0" in text:
        raise InputError(f"{source}: holds binary data where text was expected.")
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return text
