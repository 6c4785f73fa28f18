"""The types of value that several tables of a run file take."""

from collections.abc import Collection, Iterable
from typing import Annotated, Any, TypeVar

from pydantic import Discriminator, Field, Tag

from spider_infer.readers.section import Section

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
T = TypeVar("T")


def for_band(setting: dict[str, T] | T | None, band: str) -> T | None:
    """Of a key that takes one value, or one for each band."""
    return setting.get(band) if isinstance(setting, dict) else setting


def by_band(kind: Any, own_keys: Collection[str] = ()) -> Any:
    """Told apart by shape, so that an error speaks of the form that was given.

    One value may be a table too, as a prior is. It is known by its `own_keys`.
    """

    def shape(value: Any) -> str:
        return "<table>" if isinstance(value, dict) and not value.keys() & own_keys else "<value>"

    return Annotated[
        Annotated[dict[str, kind], Tag("<table>")] | Annotated[kind, Tag("<value>")],
        Discriminator(shape),
    ]


def changed_keys(section: Section, keys: Iterable[str]) -> list[str]:
    """Those that differ from their defaults. Stored settings state every key."""
    fields = type(section).model_fields
    return [key for key in keys if getattr(section, key) != fields[key].default]
