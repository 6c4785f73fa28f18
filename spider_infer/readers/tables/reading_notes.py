"""What the user is told of a reading: the columns that were used, and any doubts."""

from collections.abc import Iterator

from spider_infer.arrays import Indices, Mask
from spider_infer.physics.observables import PHOTOMETRY
from spider_infer.readers.position import Position
from spider_infer.readers.tables import light_titles, value_columns
from spider_infer.readers.tables.alternatives import alternative_warnings
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.merged_curves import merged_curves
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.titles import bare, listed, shown, title
from spider_infer.readers.tables.upper_limits import Limits

_NAMED_ROLES = ("band", "site", "system")


def doubts(
    rows: Rows, layout: Layout, order: Indices, reading: Reading, position: Position | None
) -> Iterator[str]:
    if not (rows.observable or rows.unit) and (likely := value_columns.likely_unit(rows.value)):
        yield (
            "nothing says what the values are, so the times were not corrected. If they are "
            f'{"magnitudes" if likely == "mag" else "fluxes"}, set unit = "{likely}".'
        )
    if reading.limit and not rows.is_limit.any():
        yield (
            "'limit' found no row with a limit and no value. If the limits have a column of their "
            'own, name it: limit = { column = "…" }.'
        )
    # A service's columns are known. Those of a plain table are tested.
    if layout.format == PLAIN and rows.observable is PHOTOMETRY:
        yield from alternative_warnings(
            layout, order, rows.mjd, rows.exposure.max(), position, reading
        )
        yield from merged_curves(rows, layout, order, reading)


def columns_used(layout: Layout, times_from: str, unit: str, count: int) -> list[str]:
    """Every column that could have served is either used or passed over."""
    table, units = layout.table, layout.unit or unit or "no stated unit"
    if layout.template_changes is not None:
        units += ", differences from a template"
    said = [
        f"time from {times_from}",
        f"values from {layout.formula or shown(layout.value)} ({units:.60})",
        f"errors from {shown(layout.error)}" if layout.error else "no errors",
    ]
    said += [f"{r}s from {shown(c)}" for r, c in layout.used.items() if r in _NAMED_ROLES]
    notes = [f"{layout.format}, {count} of {len(table)} rows used; {', '.join(said)}."]
    taken = (layout.used | {"value": layout.value, "error": layout.error}).values()
    others = [layout.used["value"], *(c for _, c in layout.passed_over if bare(c) != "table")]
    others += [c for c in table.colnames if light_titles.is_error(c) and layout.format == PLAIN]
    if unused := dict.fromkeys(title(c) for c in others if c not in taken and title(c)):
        notes.append(f"passed over the columns {listed(unused)}.")
    return notes


def limit_notes(
    layout: Layout, reading: Reading, limits: Limits | None, is_limit: Mask
) -> list[str]:
    if limits and is_limit.any():
        return [f"{is_limit.sum()} of the rows used are only {limits.description}."]
    is_open = layout.observable is PHOTOMETRY and reading.limit is None and not limits
    if is_open and layout.marked_as_limits.any():
        return ["to use its limits, say how many σ they are, as limit = { sigma = 3 }."]
    return []


def site_notes(layout: Layout, band: Labels, site: Labels) -> list[str]:
    if layout.observable is not PHOTOMETRY or len(site.names) < 2:
        return []
    in_bands = (site[rows].present() for _, rows in band.groups())
    names = dict.fromkeys(name for names in in_bands if len(names) > 1 for name in names)
    return [f"{listed(names)} each have a zero point. sites = false joins them."] if names else []
