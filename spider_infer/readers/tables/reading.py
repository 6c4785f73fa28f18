"""The keys that say how to read a table. `make reference` copies their comments to the manual."""

import json
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from spider_infer.readers.section import Section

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

    #: One table of a FITS file or VOTable, by name or by position from 1.
    table: ColumnChoice | None = None
    #: Names or positions for `time`, `value`, `error`, `band` and `site`. For raw counts, also
    #: `comparison`, a star to divide by, or `zero_point`, the magnitude of one count.
    columns: ColumnChoices | None = None
    #: Of the values, such as `mag`, `flux`, `uJy` or `erg/s`.
    unit: str | None = None
    #: At the observer: `utc`, `tai`, `tt`, `tdb` or `tcb`. Else `heliocentric` (UTC),
    #: `heliocentric_tt`, `barycentric` (TDB), `barycentric_utc` or `barycentric_tcb`.
    time_system: TimeSystem | None = None
    #: Days to add to reach a JD or an MJD.
    time_offset: float | None = None
    #: One band for all rows.
    band: str | None = None
    #: The bands to keep.
    bands: list[str] | None = None
    #: Whether the values are differences from a template.
    differences: bool | None = None
    #: Whether each site has its own zero point.
    sites: bool = True
    #: Whether to drop the rows that the survey's cuts or the file's flags reject.
    quality_cuts: bool = True
    #: On any column, with `min`, `max` or `keep`: `{ airmass = { max = 2.0 } }`.
    cuts: dict[str, Cut] = {}
    #: The `sigma` of the rows that are only limits, and any `column` that holds them. False drops
    #: those rows.
    limit: LimitSetting | None = None


def as_written(keys: dict[str, Any], joint: str = " and ") -> str:
    """As in a run file."""
    return joint.join(
        f"{key} = {{ {as_written(value, ', ')} }}"
        if isinstance(value, dict)
        else f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in keys.items()
    )
