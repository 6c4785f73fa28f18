"""Nested dataclasses of arrays and numbers as one npz archive, with nothing pickled."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


def pack(value: object) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **dict(_flatten(value, "state")))
    return buffer.getvalue()


def unpack(kind: type[T], packed: bytes) -> T:
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        value: T = _rebuild(kind, dict(arrays), "state")
    return value


def _flatten(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if is_dataclass(value):
        yield path, True
        for field in fields(value):
            yield from _flatten(getattr(value, field.name), f"{path}.{field.name}")
    elif isinstance(value, list):
        yield path, len(value)
        for index, item in enumerate(value):
            yield from _flatten(item, f"{path}.{index}")
    elif value is not None:
        yield path, value


def _rebuild(kind: Any, arrays: Mapping[str, Any], path: str) -> Any:
    if isinstance(kind, UnionType):
        return _rebuild(get_args(kind)[0], arrays, path)
    if get_origin(kind) is list:
        return [_rebuild(get_args(kind)[0], arrays, f"{path}.{i}") for i in range(arrays[path])]
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        # A field that an earlier format lacked takes its default.
        stored = [f.name for f in fields(kind) if f"{path}.{f.name}" in arrays]
        return kind(**{n: _rebuild(hints[n], arrays, f"{path}.{n}") for n in stored})
    return kind(arrays[path].item()) if isinstance(kind, type) else arrays[path]
