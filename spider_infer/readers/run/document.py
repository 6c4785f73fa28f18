"""The text of a run file as tables and lists, which may nest only so deep."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spider_infer.errors import InputError
from spider_infer.readers.paths import resolve
from spider_infer.readers.text import read_settings_text

_MAX_DEPTH = 20
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{0,99}+"|'[^'\n]{0,99}+')[ \t]*+){100}""")


def read_document(path: Path) -> dict[str, Any]:
    text = read_settings_text(resolve(path))
    # The parser's time grows as the square of a dotted key's length.
    if _LONG_KEY.search(text):
        raise _too_deep(str(path))
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(str(path)) from None
    except ValueError as error:
        cause = str(error) if isinstance(error, tomllib.TOMLDecodeError) else "a number is too long"
        raise InputError(f"{path}: not valid TOML: {cause[-200:]}.") from None
    check_depth(document, str(path))
    return document


def check_depth(value: Any, source: str, depth: int = 0) -> None:
    if depth > _MAX_DEPTH:
        raise _too_deep(source)
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            check_depth(item, source, depth + 1)


def _too_deep(source: str) -> InputError:
    return InputError(
        f"{source}: tables or lists are nested more than {_MAX_DEPTH} deep, which no run needs. "
        "Check the brackets and the dotted keys."
    )
