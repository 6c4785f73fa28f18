"""The keys that say how to read a table."""

import json
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from spider_infer.readers.section import Section

MAX_ROWS = 5_000_000

ColumnChoice = str | Annotated[int, Field(ge=1)]
_AtObserver = Literal["utc", "tai", "tt", "tdb", "tcb"]
_AtSun = Literal["heliocentric", "heliocentric_tt"]
TimeSystem = Literal[_AtObserver, _AtSun, "barycentric", "barycentric_utc", "barycentric_tcb"]


class ColumnChoices(Section):
    time: ColumnChoice | None = None
    value: ColumnChoice | None = None
    error: ColumnChoice | None = None
    band: ColumnChoice | None = None
    site: ColumnChoice | None = None
    comparison: ColumnChoice | None = None
    zero_point: ColumnChoice | None = None


class Cut(Section):
    min: float | None = None
    max: float | None = None
    keep: list[str | int] | None = None


class LimitKeys(Section):
    column: ColumnChoice | None = None
    sigma: Annotated[float, Field(ge=1, le=20)] | None = None


LimitSetting = Annotated[
    Annotated[bool, Tag("<switch>")] | Annotated[LimitKeys, Tag("<table>")],
    Discriminator(lambda value: "<switch>" if isinstance(value, bool) else "<table>"),
]


class Reading(Section):
    """The keys of [[data]] that say how to read the file."""

    table: ColumnChoice | None = None
    columns: ColumnChoices | None = None
    unit: str | None = None
    time_system: TimeSystem | None = None
    time_offset: float | None = None
    band: str | None = None
    bands: list[str] | None = None
    differences: bool | None = None
    sites: bool = True
    quality_cuts: bool = True
    cuts: dict[str, Cut] = {}
    limit: LimitSetting | None = None


def as_written(keys: dict[str, Any], joint: str = " and ") -> str:
    """As in a run file."""
    return joint.join(
        f"{key} = {{ {as_written(value, ', ')} }}"
        if isinstance(value, dict)
        else f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in keys.items()
    )
