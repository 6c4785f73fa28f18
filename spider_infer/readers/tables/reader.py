"""From the tables of a source to the rows that a fit would use."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import NoModulationError
from spider_infer.physics.observables import PHOTOMETRY, Observable
from spider_infer.physics.timing import Span
from spider_infer.readers.position import Position
from spider_infer.readers.tables import columns, detrended, instruments, measurements, roles
from spider_infer.readers.tables.choice import choose_layout
from spider_infer.readers.tables.cuts import apply_cuts
from spider_infer.readers.tables.differences import require_whole_light
from spider_infer.readers.tables.extensions import one_table
from spider_infer.readers.tables.inline_errors import with_errors_apart
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.limits import Limits
from spider_infer.readers.tables.merged import merged_curves
from spider_infer.readers.tables.mid_exposure import row_times
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rivals import rival_warnings
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.scales import apply_scales
from spider_infer.readers.tables.sieve import Sieve
from spider_infer.readers.tables.stars import keep_one_star
from spider_infer.readers.tables.titles import bare, listed, shown, title


@np.errstate(all="ignore")  # Whatever overflows is dropped as not finite.
def read_rows(
    tables: Sequence[Table],
    observable: Observable | None,
    reading: Reading,
    *,
    need_errors: bool | None = None,
    span: Span | None = None,
    position: Position | None = None,
    period: float | None = None,
    needs_trends: bool = False,
) -> Rows:
    """With no `observable` it is guessed. By default only photometry may lack errors.

    The orbit's `period`, in seconds, tells how precise the times must be. A test of the mechanism
    `needs_trends`, which some fluxes have had removed.
    """
    table = with_errors_apart(one_table(tables, reading.table))
    layout = choose_layout(table, observable, reading, needs_trends)
    table, is_photometry = layout.table, layout.observable is PHOTOMETRY
    sieve = Sieve(about(table).source, len(table))
    limits = apply_cuts(sieve, layout, reading)
    is_limit = limits.rows if limits else np.broadcast_to(False, len(table))
    if getattr(reading, "noise", None) == "jitter":
        need_errors = False
    need_errors = not is_photometry if need_errors is None else need_errors
    if is_photometry:
        layout.warnings += keep_one_star(sieve, layout, position)
    measurements.drop_unmeasured(sieve, layout, need_errors, is_limit)
    unit = _convert(sieve, layout, reading, limits)
    exposure = instruments.exposures(layout, getattr(reading, "exposure", None))
    mjd, times_from = row_times(sieve, layout, exposure, position, period)
    if span is not None:
        covered = f"The data cover MJD {mjd[sieve.kept].min():.1f} to {mjd[sieve.kept].max():.1f}."
        reason = f"outside the timing span (MJD {span[0]:.1f} to {span[1]:.1f})"
        sieve.drop(reason, (mjd < span[0]) | (mjd > span[1]), covered, NoModulationError)

    order = _in_order(mjd, layout.values, sieve.kept)
    if reading.quality_cuts:
        sieve.drop("that repeat another", _repeats(layout, mjd, order))
        order = order[sieve.kept[order]]
    band, is_limit = layout.band[order], is_limit[order]
    site = instruments.sites(layout, reading.sites, order, band, is_limit)
    rows = Rows(
        source=sieve.source,
        survey=layout.format,
        mjd=mjd[order],
        value=layout.values[order],
        error=layout.errors[order],
        is_limit=is_limit,
        band=band.words(),
        segment=site.words(),
        # A slice of unknown exposures takes no memory.
        exposure=exposure[order] if exposure.any() else exposure[: len(order)],
        unit=unit,
        observable=layout.observable,
        template_changes=layout.template_changes,
        is_detrended=is_photometry and _is_detrended(layout, reading),
        companion_share=detrended.companion_share(table, layout.value),
        system=layout.system,
        dropped=dict(sieve.dropped),
        notes=(),
        warnings=(),
    )
    notes = [*_account(layout, times_from, unit, len(order)), *layout.notes]
    notes += _limit_notes(layout, reading, limits, is_limit) + _site_notes(layout, band, site)
    warnings = [sieve.account()] if sieve.dropped else []
    warnings += [*layout.warnings, *_doubts(rows, layout, order, reading, position)]
    return replace(
        rows,
        notes=(*about(table).notes, *(f"{rows.source}: {note}" for note in notes)),
        warnings=(*about(table).warnings, *(f"{rows.source}: {text}" for text in warnings)),
    )


def _convert(sieve: Sieve, layout: Layout, reading: Reading, limits: Limits | None) -> str:
    """To the observable's unit, or light to one scale in each band. Gives the unit."""
    if layout.observable and layout.observable is not PHOTOMETRY:
        measurements.convert_physical(layout, layout.observable, reading, sieve.kept)
        return layout.observable.unit
    is_limit = limits.rows if limits else np.zeros_like(sieve.kept)
    if limits:
        layout.values[is_limit] = limits.value
    measurements.convert_light(layout, reading)
    if limits:
        layout.errors[is_limit] = limits.error
    if layout.observable is PHOTOMETRY:
        given = getattr(reading, "passband", None) or {}
        apply_scales(
            layout, sieve.kept, is_limit, given if isinstance(given, dict) else {"": given}
        )
        sieve.drop("not finite", ~np.isfinite(layout.values) | np.isinf(layout.errors))
        if layout.format == PLAIN:
            measurements.require_plausible_errors(layout, reading, sieve.kept & ~is_limit)
        is_declared = (reading.differences, getattr(reading, "reference_flux", None)) != (
            None,
            None,
        )
        if layout.unit != "mag" and layout.template_changes is None and not is_declared:
            require_whole_light(layout, sieve.kept & ~is_limit)
    return layout.unit


def _is_detrended(layout: Layout, reading: Reading) -> bool:
    is_chosen = reading.columns and reading.columns.value
    has_choice = detrended.undetrended(layout.table) and not is_chosen
    return not has_choice and detrended.is_detrended(layout.table, layout.value)


def _in_order(mjd: Array, values: Array, kept: Mask) -> Indices:
    order = np.flatnonzero(kept)
    if np.any(np.diff(mjd[order]) <= 0):
        return order[np.lexsort((values[order], mjd[order]))]
    return order


def _repeats(layout: Layout, mjd: Array, order: Indices) -> Mask:
    """Rows that are the one before over again, as where two downloads overlap."""
    found, pairs = np.zeros(len(mjd), dtype=np.bool_), np.flatnonzero(np.diff(mjd[order]) == 0)
    first, second = order[pairs], order[pairs + 1]
    fields: list[Any] = [layout.values, np.nan_to_num(layout.errors), layout.band.codes]
    if "site" in layout.used:
        fields.append(columns.cells(layout.table, layout.used["site"]))
    found[second] = np.all([field[first] == field[second] for field in fields], axis=0)
    return found


def _doubts(
    rows: Rows, layout: Layout, order: Indices, reading: Reading, position: Position | None
) -> Iterator[str]:
    if not (rows.observable or rows.unit) and (likely := roles.likely_unit(rows.value)):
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
        yield from rival_warnings(layout, order, rows.mjd, rows.exposure.max(), position, reading)
        yield from merged_curves(rows, layout, order, reading)


def _account(layout: Layout, times_from: str, unit: str, count: int) -> list[str]:
    """Every column that could have served is either used or passed over."""
    table, units = layout.table, layout.unit or unit or "no stated unit"
    if layout.template_changes is not None:
        units += ", differences from a template"
    said = [
        f"time from {times_from}",
        f"values from {layout.formula or shown(layout.value)} ({units:.60})",
        f"errors from {shown(layout.error)}" if layout.error else "no errors",
        *(
            f"{r}s from {shown(layout.used[r])}"
            for r in ("band", "site", "system")
            if r in layout.used
        ),
    ]
    notes = [f"{layout.format}, {count} of {len(table)} rows used; {', '.join(said)}."]
    taken = (layout.used | {"value": layout.value, "error": layout.error}).values()
    others = [layout.used["value"], *(c for _, c in layout.passed_over if bare(c) != "table")]
    others += [c for c in table.colnames if roles.is_error(c) and layout.format == PLAIN]
    if unused := dict.fromkeys(title(c) for c in others if c not in taken and title(c)):
        notes.append(f"passed over the columns {listed(unused)}.")
    return notes


def _limit_notes(
    layout: Layout, reading: Reading, limits: Limits | None, is_limit: Mask
) -> list[str]:
    if limits and is_limit.any():
        return [f"{is_limit.sum()} of the rows used are only {limits.description}."]
    is_open = layout.observable is PHOTOMETRY and reading.limit is None and not limits
    if is_open and layout.marked_as_limits.any():
        return ["to use its limits, say how many σ they are, as limit = { sigma = 3 }."]
    return []


def _site_notes(layout: Layout, band: Labels, site: Labels) -> list[str]:
    if layout.observable is not PHOTOMETRY or len(site.names) < 2:
        return []
    in_bands = (site[rows].present() for _, rows in band.groups())
    names = dict.fromkeys(name for names in in_bands if len(names) > 1 for name in names)
    return [f"{listed(names)} each have a zero point. sites = false joins them."] if names else []
