"""From the tables of a source to the rows that a fit would use."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import NoModulationError
from spider_infer.physics.observables import PHOTOMETRY, Observable
from spider_infer.physics.timing import Span
from spider_infer.readers.position import Position
from spider_infer.readers.tables import account, columns, detrended, instruments, measurements
from spider_infer.readers.tables.choice import choose_layout
from spider_infer.readers.tables.cuts import apply_cuts
from spider_infer.readers.tables.differences import require_whole_light
from spider_infer.readers.tables.extensions import one_table
from spider_infer.readers.tables.inline_errors import with_errors_apart
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.limits import Limits
from spider_infer.readers.tables.mid_exposure import row_times
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.scales import apply_scales
from spider_infer.readers.tables.sieve import Sieve
from spider_infer.readers.tables.stars import keep_one_star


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
    flag_margins: Mapping[str, int] | None = None,
) -> Rows:
    """With no `observable` it is guessed. By default only photometry may lack errors.

    The orbit's `period`, in seconds, tells how precise the times must be. A test of the mechanism
    `needs_trends`, which some fluxes have had removed. The `flag_margins` of a whole set of
    files stand in for this one's.
    """
    table = with_errors_apart(one_table(tables, reading.table))
    layout = choose_layout(table, observable, reading, needs_trends)
    table, is_photometry = layout.table, layout.observable is PHOTOMETRY
    sieve = Sieve(about(table).source, len(table))
    layout.flag_margins |= flag_margins or {}
    limits = apply_cuts(sieve, layout, reading)
    is_limit = limits.rows if limits else np.broadcast_to(False, len(table))
    if getattr(reading, "noise", None) == "jitter":
        need_errors = False
    need_errors = not is_photometry if need_errors is None else need_errors
    if is_photometry:
        layout.warnings += keep_one_star(sieve, layout, position)
    measurements.drop_unmeasured(sieve, layout, need_errors, is_limit)
    unit = _convert(sieve, layout, reading, limits, is_limit)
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
    companion_share = detrended.even_crowding(layout, sieve.kept)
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
        companion_share=companion_share,
        system=layout.system,
        dropped=dict(sieve.dropped),
        flag_margins=layout.flag_margins,
        notes=(),
        warnings=(),
    )
    notes = [*account.columns_used(layout, times_from, unit, len(order)), *layout.notes]
    notes += account.limit_notes(layout, reading, limits, is_limit) + account.site_notes(
        layout, band, site
    )
    warnings = [sieve.account()] if sieve.dropped else []
    warnings += [*layout.warnings, *account.doubts(rows, layout, order, reading, position)]
    return replace(
        rows,
        notes=(*about(table).notes, *(f"{rows.source}: {note}" for note in notes)),
        warnings=(*about(table).warnings, *(f"{rows.source}: {text}" for text in warnings)),
    )


def _convert(
    sieve: Sieve, layout: Layout, reading: Reading, limits: Limits | None, is_limit: Mask
) -> str:
    """To the observable's unit, or light to one scale in each band. Gives the unit."""
    if layout.observable and layout.observable is not PHOTOMETRY:
        measurements.convert_physical(layout, layout.observable, reading, sieve.kept)
        return layout.observable.unit
    if limits:
        layout.values[is_limit] = limits.value
    measurements.convert_light(layout, reading)
    if limits:
        layout.errors[is_limit] = limits.error
    if layout.observable is PHOTOMETRY:
        apply_scales(layout, sieve.kept, is_limit, reading)
        sieve.drop("not finite", ~np.isfinite(layout.values) | np.isinf(layout.errors))
        if layout.format == PLAIN:
            measurements.require_plausible_errors(layout, reading, sieve.kept & ~is_limit)
        reference = getattr(reading, "reference_flux", None)
        is_declared = reading.differences is not None or reference is not None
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
