"""Nested tables and lists of arrays and numbers as one npz archive, with nothing pickled.

Each entry is named by its dotted path. A table's own entry is True, and a list's is its length.
"""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

_ROOT = "state"
#: With no entries after it, True would pass for a flag.
_EMPTY_TABLE = "{}"


def pack(tree: object) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **dict(_flatten(tree, _ROOT)))
    return buffer.getvalue()


def unpack(packed: bytes) -> Any:
    """An empty list comes back as 0, and an entry that was None is absent."""
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        entries = {path: array if array.ndim else array.item() for path, array in archive.items()}
    entries |= {path: {} for path, entry in entries.items() if isinstance(entry, str)}
    for path in list(entries)[:0:-1]:
        # Children follow their parent, so going backwards each is whole before it is attached.
        parent, _, name = path.rpartition(".")
        if not isinstance(entries[parent], dict | list):
            entries[parent] = {} if entries[parent] is True else [None] * entries[parent]
        entries[parent][int(name) if name.isdecimal() else name] = entries[path]
    return entries[_ROOT]


def _flatten(tree: object, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(tree, dict) and not tree:
        yield path, _EMPTY_TABLE
    elif isinstance(tree, dict | list):
        yield path, isinstance(tree, dict) or len(tree)
        for name, item in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from _flatten(item, f"{path}.{name}")
    elif tree is not None:
        yield path, tree
