"""Keys as the lines of a run file. A table stays on its key's line."""

from collections.abc import Mapping
from typing import Any

import tomli_w


def toml_line(key: str, value: Any) -> str:
    if isinstance(value, dict):
        inner = ", ".join(toml_line(name, item) for name, item in value.items())
        return f"{toml_line(key, 0).removesuffix('0')}{{ {inner} }}"
    return tomli_w.dumps({key: value}).strip()


def toml_lines(keys: Mapping[str, Any]) -> list[str]:
    return [toml_line(key, value) for key, value in keys.items()]
