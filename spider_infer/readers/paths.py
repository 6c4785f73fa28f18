"""A path as a user wrote it."""

import os
from pathlib import Path

from spider_infer.errors import InputError


def resolve(name: str | os.PathLike[str], base: Path = Path()) -> Path:
    try:
        path = base / Path(name).expanduser()
        if "\0" in str(path):
            raise ValueError
        path.exists()
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{os.fspath(name)!r:.80} is not a usable path. Check it.") from None
    return path
