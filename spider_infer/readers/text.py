"""The one place where files become bytes and bytes become text."""

import codecs
import gzip
import zlib
from collections.abc import Callable
from pathlib import Path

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
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-", "\x1a": ""}


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    too_large = InputError(
        f"{path}: larger than the limit of {limit // 10**6:,} MB for such a file."
    )
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: a damaged or truncated gzip file. Fetch it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(content) > limit:
        raise too_large
    return content


def decode(content: bytes, source: str, on_guess: Callable[[str], None] = lambda _: None) -> str:
    """Text with plain newlines, whatever the editor or spreadsheet that saved it."""
    if content.startswith(_SPREADSHEETS):
        raise InputError(f"{source}: a spreadsheet or zip archive. Save the table as CSV.")
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{source}: not valid {encoding} text. Is it truncated?") from None
        # Digits and keys are the same in every legacy code page; only labels could differ.
        text = content.decode("cp1252", errors="replace")
        on_guess(f"{source}: not UTF-8, so it was read as Windows-1252. Labels may be garbled.")
    if "\0" in text:
        raise InputError(f"{source}: holds binary data where text was expected.")
    opening = text[:4096].lstrip().lower()
    if not opening and not text.strip():
        raise InputError(f"{source}: the file is empty.")
    if opening.startswith(("<!doctype", "<html", "<head", "<body", "<?xml", "<h1", "<title")):
        raise InputError(
            f"{source}: an HTML or XML page, not a table; probably a server's error page. "
            "Download the data again, as CSV."
        )
    for odd, plain in {"\r\n": "\n", "\r": "\n", **_LOOKALIKES}.items():
        text = text.replace(odd, plain)
    return text


def read_settings_text(path: Path, on_guess: Callable[[str], None] = lambda _: None) -> str:
    return decode(read_bytes(path, MAX_SETTINGS_BYTES), str(path), on_guess)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin text has a zero in every other byte.
    opening = content[:400]
    for zeros, encoding in ((opening[1::2], "utf-16-le"), (opening[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and opening.count(0) < 0.6 * len(opening):
            return encoding
    return "utf-8"
