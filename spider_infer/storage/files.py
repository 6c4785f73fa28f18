"""Whole-file writes: a reader sees the old content or the new, never a part."""

import json
import os
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from spider_infer.errors import InputError

TEMPORARY_SUFFIX = ".partial"


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}). What was saved before is intact. Free some "
        "space or choose another folder, and run again."
    )


def write_file(
    path: Path, content: str | bytes | memoryview, outdates: Iterable[Path] = ()
) -> None:
    """The files that it `outdates` go once the content is safe, and never stand beside it."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{TEMPORARY_SUFFIX}")
    try:
        with temporary.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        for outdated in outdates:
            outdated.unlink(missing_ok=True)
        temporary.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def to_json(document: Any) -> str:
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def read_json(path: Path) -> dict[str, Any] | None:
    """None if there is no such file, or it is not whole."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return document if isinstance(document, dict) else None


def require_known_format(path: Path, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"{path}: written in format version {found} by a newer spider-infer; this one reads up "
            f"to {newest}. It was left untouched. Upgrade, or use another folder."
        )


def file_name(text: str) -> str:
    """A user's text, made safe as the name of a file."""
    return re.sub(r"[^A-Za-z0-9_+.]+", "-", text).strip("-.")[:60] or "unnamed"
