"""The text of a timing file: from a path, from a bundled system, or as it was given."""

import os
import re
from pathlib import Path
from typing import Any

from spider_infer.errors import InputError
from spider_infer.readers.paths import resolve
from spider_infer.readers.text import read_settings_text
from spider_infer.readers.timing.named_text import NamedText, checked_text, is_text

_BUNDLED = Path(__file__).parents[2] / "systems"


def locate_timing(name: str | os.PathLike[str], base: Path = Path()) -> Path:
    """A file, or else the bundled system of that name ("47 Tuc W", "47tucw")."""
    path = resolve(name, base)
    if path.is_file():
        return path
    bundled = {file.stem.lower(): file for file in sorted(_BUNDLED.glob("*.par"))}
    found = bundled.get(re.sub(r"[\s_-]", "", str(name)).lower())
    if found is None:
        names = ", ".join(file.stem for file in bundled.values())
        raise InputError(f"{path}: no such timing file, and not a bundled system ({names}).")
    return found


def timing_text(given: Any, base: Path) -> NamedText:
    if isinstance(given, NamedText):
        return given
    if is_text(given):
        return checked_text(given, "the timing text")
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            "The timing must be a path, a timing file's text, or a PINT model or fitter, "
            f"not {type(given).__name__}."
        )
    path = locate_timing(given, base)
    return NamedText(path.stem if path.parent == _BUNDLED else str(path), read_settings_text(path))
