"""From the tables of a source to the rows that a fit would use."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import NoModulationError
from spider_infer.physics.observables import PHOTOMETRY, VELOCITY, Observable
from spider_infer.physics.timing import Span
from spider_infer.readers.position import Position
from spider_infer.readers.tables import (
    columns,
    detrended,
    instruments,
    measurements,
    reading_notes,
    unit_conversion,
)
from spider_infer.readers.tables.cuts import apply_cuts
from spider_infer.readers.tables.difference_fluxes import require_whole_light
from spider_infer.readers.tables.extensions import one_table
from spider_infer.readers.tables.flux_scale import apply_scales
from spider_infer.readers.tables.inline_errors import with_errors_apart
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.layout_choice import choose_layout
from spider_infer.readers.tables.mid_exposure import row_times
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.selection import Selection
from spider_infer.readers.tables.stars import keep_one_star
from spider_infer.readers.tables.upper_limits import Limits
from spider_infer.readers.tables.velocity_checks import convert_velocities, require_one_set_of_lines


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
    """With no `observable` it is guessed. By default, light and velocities may lack errors.

    The orbit's `period`, in seconds, tells how precise the times must be. A test of the mechanism
    `needs_trends`, which some fluxes have had removed. The `flag_margins` of a whole set of
    files stand in for this one's.
    """
    table = with_errors_apart(one_table(tables, reading.table))
    layout = choose_layout(table, observable, reading, needs_trends)
    table, is_photometry = layout.table, layout.observable is PHOTOMETRY
    selection = Selection(about(table).source, len(table))
    layout.flag_margins |= flag_margins or {}
    limits = apply_cuts(selection, layout, reading)
    is_limit = limits.rows if limits else np.broadcast_to(False, len(table))
    if getattr(reading, "noise", None) == "jitter":
        need_errors = False
    need_errors = not layout.is_orbital if need_errors is None else need_errors
    if layout.is_orbital:
        layout.warnings += keep_one_star(selection, layout, position)
    if layout.observable is VELOCITY:
        require_one_set_of_lines(layout, reading, selection.kept)
    measurements.drop_unmeasured(selection, layout, need_errors, is_limit)
    unit = _convert(selection, layout, reading, limits, is_limit)
    exposure = instruments.exposures(layout, getattr(reading, "exposure", None))
    mjd, times_from = row_times(selection, layout, exposure, position, period)
    if span is not None:
        first, last = mjd[selection.kept].min(), mjd[selection.kept].max()
        covered = f"The data cover MJD {first:.1f} to {last:.1f}."
        reason = f"outside the timing span (MJD {span[0]:.1f} to {span[1]:.1f})"
        selection.drop(reason, (mjd < span[0]) | (mjd > span[1]), covered, NoModulationError)

    order = _in_order(mjd, layout.values, selection.kept)
    if reading.quality_cuts:
        selection.drop("that repeat another", _repeats(layout, mjd, order))
        order = order[selection.kept[order]]
    companion_share = detrended.even_crowding(layout, selection.kept)
    band, is_limit = layout.band[order], is_limit[order]
    site = instruments.sites(layout, reading.sites, order, band, is_limit)
    rows = Rows(
        source=selection.source,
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
        lacks_position=layout.lacks_position,
        companion_share=companion_share,
        system=layout.system,
        dropped=dict(selection.dropped),
        flag_margins=layout.flag_margins,
        notes=(),
        warnings=(),
    )
    notes = [*reading_notes.columns_used(layout, times_from, unit, len(order)), *layout.notes]
    notes += reading_notes.limit_notes(
        layout, reading, limits, is_limit
    ) + reading_notes.site_notes(layout, band, site)
    warnings = [selection.account()] if selection.dropped else []
    warnings += [*layout.warnings, *reading_notes.doubts(rows, layout, order, reading, position)]
    return replace(
        rows,
        notes=(*about(table).notes, *(f"{rows.source}: {note}" for note in notes)),
        warnings=(*about(table).warnings, *(f"{rows.source}: {text}" for text in warnings)),
    )


def _convert(
    selection: Selection, layout: Layout, reading: Reading, limits: Limits | None, is_limit: Mask
) -> str:
    """To the observable's unit, or light to one scale in each band. Gives the unit."""
    if layout.observable is VELOCITY:
        convert_velocities(layout, reading, selection.kept)
        return VELOCITY.unit
    if layout.observable and layout.observable is not PHOTOMETRY:
        unit_conversion.convert_physical(layout, layout.observable, reading, selection.kept)
        return layout.observable.unit
    if limits:
        layout.values[is_limit] = limits.value
    unit_conversion.convert_light(layout, reading)
    if limits:
        layout.errors[is_limit] = limits.error
    if layout.observable is PHOTOMETRY:
        apply_scales(layout, selection.kept, is_limit, reading)
        selection.drop("not finite", ~np.isfinite(layout.values) | np.isinf(layout.errors))
        if layout.format == PLAIN:
            measurements.require_plausible_errors(layout, reading, selection.kept & ~is_limit)
        reference = getattr(reading, "reference_flux", None)
        is_declared = reading.differences is not None or reference is not None
        if layout.unit != "mag" and layout.template_changes is None and not is_declared:
            require_whole_light(layout, selection.kept & ~is_limit)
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
