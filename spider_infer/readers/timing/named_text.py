"""The text of a file, given by its path or in full, and its name for messages."""

from pathlib import Path
from typing import Any, NamedTuple

from spider_infer.errors import InputError
from spider_infer.readers.paths import resolve
from spider_infer.readers.text import MAX_SETTINGS_BYTES, read_settings_text, typed_text


class NamedText(NamedTuple):
    #: For messages.
    source: str
    text: str


def is_text(given: Any) -> bool:
    """Whether this is a file's content and not its name."""
    return isinstance(given, str) and "\n" in given.strip().replace("\r", "\n")


def file_text(given: Any, base: Path, what: str) -> NamedText:
    if is_text(given):
        return checked_text(given, what)
    path = resolve(given, base)
    return NamedText(str(path), read_settings_text(path))


def checked_text(text: str, source: str) -> NamedText:
    if len(text) > MAX_SETTINGS_BYTES:
        raise InputError(f"{source}: larger than the limit of {MAX_SETTINGS_BYTES // 10**6} MB.")
    return NamedText(source, typed_text(text, source))
