"""Objects to and from plain data, by a stated list of fields. No field is ever guessed."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Codec(NamedTuple):
    load: Callable[..., Any] = lambda stored: stored
    dump: Callable[[Any], Any] = lambda value: value


TUPLE = Codec(tuple)


def each(item: Codec) -> Codec:
    """Of a list."""
    return Codec(
        lambda stored: [item.load(element) for element in stored or ()],
        lambda values: [item.dump(value) for value in values],
    )


def record(
    kind: Callable[..., Any], *plain: str, renamed: Mapping[str, str] = {}, **coded: Codec
) -> Codec:
    """Of a class, by the stored names of its fields. `renamed` gives those that the code calls
    otherwise. `load` takes further arguments for the class, and None is stored as None.
    """
    fields = dict.fromkeys(plain, Codec()) | coded

    def load(stored: Any, **others: object) -> Any:
        found = {
            renamed.get(name, name): None if stored[name] is None else codec.load(stored[name])
            for name, codec in fields.items()
        }
        return kind(**found, **others)

    def dump(value: object) -> dict[str, object]:
        found = {name: getattr(value, renamed.get(name, name)) for name in fields}
        return {name: None if v is None else fields[name].dump(v) for name, v in found.items()}

    return Codec(load, dump)
