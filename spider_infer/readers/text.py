"""The one place where files become bytes and bytes become text."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from spider_infer.errors import InputError

#: For timing files and run files, which people write by hand.
MAX_SETTINGS_BYTES = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or zip archive. Save the table as CSV",
    (b"PAR1\x15", b"\x89HDF", b"\x93NUMPY"): "a Parquet, HDF5 or NumPy file. Save it as CSV",
    (b"BZh9", b"\xfd7zXZ"): "packed with bzip2 or xz. Unpack it first",
}
_PAGES = ("<!doctype", "<html", "<head", "<body", "<?xml", "<h1", "<title")
_BLOCK_BYTES = 1 << 20
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-", "\x1a": ""}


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


def blocks(content: BinaryIO) -> Iterator[bytes]:
    content.seek(0)
    return iter(lambda: content.read(_BLOCK_BYTES), b"")


class Text:
    """Lines with plain newlines, whatever the editor or spreadsheet that saved them.

    They are decoded anew for each pass, so that a large file is never in memory.
    """

    def __init__(self, content: BinaryIO, source: str, on_guess: Callable[[str], None]) -> None:
        self._content, self._source = content, source
        start = opening(content, 400)
        for marks, cause in _NOT_TEXT.items():
            if start.startswith(marks):
                raise InputError(f"{source}: {cause}.")
        self._encoding = _encoding(start)
        try:
            self.opening = self._check()
        except UnicodeDecodeError:
            if self._encoding != "utf-8":
                cause = f"not valid {self._encoding} text. Is it truncated?"
                raise InputError(f"{source}: {cause}") from None
            # Digits and keys are the same in every legacy code page; only labels could differ.
            self._encoding = "cp1252"
            self.opening = self._check()
            on_guess(f"{source}: not UTF-8, so it was read as Windows-1252. Labels may be garbled.")

    def __iter__(self) -> Iterator[str]:
        unfinished: list[str] = []
        for piece in self.pieces():
            first, *others = piece.split("\n")
            unfinished.append(first)
            if others:
                yield "".join(unfinished)
                unfinished = [others.pop()]
                yield from others
        yield "".join(unfinished)

    def pieces(self) -> Iterator[str]:
        errors = "replace" if self._encoding == "cp1252" else "strict"
        letters = codecs.getincrementaldecoder(self._encoding)(errors)
        decoder = io.IncrementalNewlineDecoder(letters, translate=True)
        for block in chain(blocks(self._content), [b""]):
            piece = decoder.decode(block, final=not block)
            for odd, plain in _LOOKALIKES.items():
                piece = piece.replace(odd, plain)
            yield piece

    def _check(self) -> str:
        """Gives the first characters that are not blank."""
        start = ""
        for piece in self.pieces():
            if "\0" in piece:
                raise InputError(f"{self._source}: holds binary data where text was expected.")
            start = start or piece.lstrip()[:4096]
        if not start:
            raise InputError(f"{self._source}: the file is empty.")
        if start.lower().startswith(_PAGES) and "<votable" not in start.lower():
            raise InputError(
                f"{self._source}: an HTML or XML page; probably a server's error page. "
                "Download the file again."
            )
        return start


def decode(content: bytes, source: str, on_guess: Callable[[str], None] = lambda _: None) -> str:
    return "".join(Text(io.BytesIO(content), source, on_guess).pieces())


def read_settings_text(path: Path, on_guess: Callable[[str], None] = lambda _: None) -> str:
    return decode(read_bytes(path, MAX_SETTINGS_BYTES), str(path), on_guess)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin text has a zero in every other byte.
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and start.count(0) < 0.6 * len(start):
            return encoding
    return "utf-8"
