"""Timing files and covariances as users give them: paths, text, or PINT's objects."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spider_infer.errors import InputError
from spider_infer.readers.text import MAX_SETTINGS_BYTES, read_settings_text, typed_text

_BUNDLED = Path(__file__).parents[2] / "systems"


class NamedText(NamedTuple):
    #: For messages.
    source: str
    text: str


def is_text(given: Any) -> bool:
    """Whether this is a file's content and not its name."""
    return isinstance(given, str) and "\n" in given.strip().replace("\r", "\n")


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


def resolve(name: str | os.PathLike[str], base: Path = Path()) -> Path:
    try:
        path = base / Path(name).expanduser()
        if "\0" in str(path):
            raise ValueError
        path.exists()
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{os.fspath(name)!r:.80} is not a usable path. Check it.") from None
    return path


def plain_inputs(timing: Any, covariance: Any, *, has_nodes: bool) -> tuple[Any, Any]:
    """PINT's objects, known by what they can do, as the text of the files that they stand for."""
    if hasattr(timing, "fit_toas"):
        fitted = hasattr(timing, "parameter_covariance_matrix")
        covariance = timing if covariance is None and fitted and not has_nodes else covariance
        timing = timing.model
    if hasattr(timing, "as_parfile"):
        timing = timing.as_parfile(include_info=False)
    covariance = getattr(covariance, "parameter_covariance_matrix", covariance)
    if hasattr(covariance, "get_label_names"):
        covariance = covariance.get_label_names(axis=0), covariance.matrix
    if isinstance(covariance, list | tuple) and len(covariance) == 2:
        covariance = _matrix_text(*covariance)
    return timing, covariance


def timing_text(given: Any, base: Path) -> NamedText:
    if is_text(given):
        return _typed(given, "the timing text")
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            "The timing must be a path, a timing file's text, or a PINT model or fitter, "
            f"not {type(given).__name__}."
        )
    path = locate_timing(given, base)
    return NamedText(path.stem if path.parent == _BUNDLED else str(path), read_settings_text(path))


def file_text(given: Any, base: Path, what: str) -> NamedText:
    if is_text(given):
        return _typed(given, what)
    path = resolve(given, base)
    return NamedText(str(path), read_settings_text(path))


def covariance_text(given: Any, base: Path) -> NamedText:
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            "The covariance must be a path, a file's text, (names, matrix), or a PINT fitter "
            f"after its fit, not {type(given).__name__}."
        )
    return file_text(given, base, "the covariance")


def _typed(text: str, source: str) -> NamedText:
    if len(text) > MAX_SETTINGS_BYTES:
        raise InputError(f"{source}: larger than the limit of {MAX_SETTINGS_BYTES // 10**6} MB.")
    return NamedText(source, typed_text(text, source))


def _matrix_text(names: Any, matrix: Any) -> str:
    try:
        rows = np.atleast_2d(np.asarray(matrix, dtype=np.longdouble))
        lines = [" ".join(f"{cell!s}" for cell in row) for row in rows]
        return "\n".join([f"# {' '.join(names)}", *lines, ""])
    except (TypeError, ValueError):
        raise InputError("The covariance must be (names, matrix): words, then numbers.") from None
