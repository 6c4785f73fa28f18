"""The rows of a data source that a fit would use, and an account of the others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import InputError, suggest
from spider_infer.physics.observables import PHOTOMETRY, Observable
from spider_infer.physics.timing import Span
from spider_infer.readers.quantities import unit_factor
from spider_infer.readers.tables.cells import TEXT
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.plain import named_observable, plain_layout, time_conventions
from spider_infer.readers.tables.reading import Columns, Reading, TimeSystem
from spider_infer.readers.tables.surveys import survey_layout
from spider_infer.readers.tables.table import Table
from spider_infer.readers.tables.times import read_mjd, to_barycentric
from spider_infer.readers.timing.par import Position

#: No observable comes near this in the model's units; erg/s and g cm² are far above it.
_LOOKS_LIKE_CGS = 1e20
_CLOCKS = {
    "barycentric": "barycentric TDB",
    "heliocentric": "heliocentric UTC",
    **{scale: f"{scale.upper()} at the observer" for scale in ("utc", "tt", "tdb", "tcb")},
}


@dataclass(frozen=True)
class Rows:
    """In order of time, which is MJD in barycentric TDB. NaN marks a missing error."""

    source: str
    mjd: Array
    value: Array
    error: Array
    band: NDArray[Any]
    #: Rows of one band with different labels have different zero points; "" if it has only one.
    segment: NDArray[Any]
    #: Seconds; 0 if unknown.
    exposure: Array
    #: "mag", a flux unit, or the observable's unit.
    unit: str
    observable: Observable | None
    template_changes: tuple[float, ...] | None
    dropped: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class _Sieve:
    """Drops rows, and counts each under the first reason that applies."""

    def __init__(self, source: str, rows: int) -> None:
        self.source = source
        self.kept = np.ones(rows, dtype=np.bool_)
        self.dropped: dict[str, int] = {}

    def drop(self, reason: str, rows: Mask, remedy: str = "") -> None:
        if count := int((rows & self.kept).sum()):
            self.dropped[reason] = count
            self.kept &= ~rows
        if not self.kept.any():
            raise InputError(f"{self.source}: no rows are left. {self.account()}{remedy}")

    def account(self) -> str:
        reasons = "; ".join(f"{count} {reason}" for reason, count in self.dropped.items())
        return f"Dropped {sum(self.dropped.values())} of {len(self.kept)} rows: {reasons}."


def read_rows(
    table: Table,
    observable: Observable | None,
    reading: Reading,
    *,
    need_errors: bool | None = None,
    span: Span | None = None,
    position: Position | None = None,
) -> Rows:
    """With no `observable` it is guessed. By default only photometry may lack errors."""
    layout = _layout(table, observable, reading)
    observable = _observable(table, layout, observable)
    photometry = observable is PHOTOMETRY
    need_errors = not photometry if need_errors is None else need_errors
    value, error, unit = _measurements(table, layout, observable, reading, need_errors)
    mjd = read_mjd(table, layout.time, layout.time_offset)
    band = np.broadcast_to(np.asarray(layout.band, dtype=TEXT), mjd.shape)

    sieve = _Sieve(table.source, table.rows)
    _apply_cuts(sieve, table, layout, reading, band)
    sieve.drop("not finite", ~np.isfinite(mjd) | ~np.isfinite(value) | np.isinf(error))
    if unit == "mag":
        sieve.drop("placeholder magnitudes (beyond ±90)", np.abs(value) > 90)
    if need_errors:
        sieve.drop(
            "not finite or blank errors", np.isnan(error), ' Set noise = "jitter" to use them.'
        )
    if layout.error is not None and (bad := sieve.kept & (error <= 0)).any():
        raise table.error(
            layout.error, int(bad.argmax()), "is a zero or negative error. Errors must be positive"
        )
    # The model's own observables vary over years, so minutes matter only for orbital phases.
    system: TimeSystem = layout.time_system or ("utc" if photometry else "barycentric")
    if system == "tdb" and not photometry:
        system = "barycentric"
    mjd[sieve.kept] = to_barycentric(mjd[sieve.kept], system, position)
    if span is not None:
        covered = f" The data cover MJD {mjd[sieve.kept].min():.1f} to {mjd[sieve.kept].max():.1f}."
        reason = f"outside the timing span (MJD {span[0]:.1f} to {span[1]:.1f})"
        sieve.drop(reason, (mjd < span[0]) | (mjd > span[1]), covered)

    order = np.flatnonzero(sieve.kept)
    order = order[np.lexsort((value[order], mjd[order]))]
    warnings = [*table.warnings, *([f"{table.source}: {sieve.account()}"] if sieve.dropped else [])]
    if repeats := int(((np.diff(mjd[order]) == 0) & (np.diff(value[order]) == 0)).sum()):
        warnings.append(f"{table.source}: {repeats} rows repeat another, and count twice.")
    if position is None and system != "barycentric" and photometry:
        warnings.append(
            f"{table.source}: with no pulsar position from a timing file, times are in TDB but "
            "not corrected for light travel (up to 8 minutes)."
        )
    return Rows(
        source=table.source,
        mjd=mjd[order],
        value=value[order],
        error=error[order],
        band=band[order],
        segment=_segments(table, layout, reading, order, band[order]),
        exposure=_exposures(table, layout, order),
        unit=unit,
        observable=observable,
        template_changes=layout.template_changes,
        dropped=sieve.dropped,
        notes=(*table.notes, _description(table, layout, system, unit, len(order))),
        warnings=tuple(warnings),
    )


def _segments(
    table: Table, layout: Layout, reading: Reading, order: Indices, band: NDArray[Any]
) -> NDArray[Any]:
    if layout.site is None:
        return np.broadcast_to(np.array("", dtype=TEXT), order.shape)
    labels = sites = table.words(layout.site)[order]
    if not reading.sites:
        labels = np.zeros_like(sites)
    if layout.differential is not None:
        labels = np.where(layout.differential[order], sites + " differential", labels)
    for name in np.unique(band):
        if len(np.unique(labels[band == name])) == 1:
            labels[band == name] = ""
    return labels


def _exposures(table: Table, layout: Layout, order: Indices) -> Array:
    column = table.find("exptime", "exposure", "exposuretime", "texp", "inttime")
    if column is None:
        seconds = layout.exposure or table.keywords.get("EXPTIME", 0.0)
        return np.broadcast_to(float(seconds), order.shape)
    seconds = table.numbers(column)[order] * unit_factor(column.unit or "s", "s", table.source)
    return np.where(np.isfinite(seconds) & (seconds > 0), seconds, layout.exposure)


def _layout(table: Table, observable: Observable | None, reading: Reading) -> Layout:
    chosen = reading.columns or Columns()
    layout = survey_layout(table)
    if layout is None:
        layout = plain_layout(table, observable, chosen)
    elif reading.columns is not None:
        _override_columns(table, layout, chosen)
    layout.unit = reading.unit or layout.unit
    if layout.unit.lower() in ("mag", "mags", "magnitude", "mag(ab)", "abmag"):
        layout.unit = "mag"
    layout.time_system = reading.time_system or layout.time_system
    if reading.time_offset is not None:
        layout.time_offset = reading.time_offset
    if reading.band is not None:
        layout.band = reading.band
    return layout


def _override_columns(table: Table, layout: Layout, chosen: Columns) -> None:
    """Another column of a survey's file, without what was known only of the usual one."""
    if chosen.time is not None and (time := table.column(chosen.time)) is not layout.time:
        layout.time = time
        layout.time_system, layout.time_offset = time_conventions(time)
    if chosen.value is not None and (value := table.column(chosen.value)) is not layout.value:
        time_key = chosen.time or layout.time.title
        plain = plain_layout(table, PHOTOMETRY, chosen.model_copy(update={"time": time_key}))
        layout.value, layout.error, layout.unit = value, plain.error, plain.unit
    if chosen.error is not None:
        layout.error = table.column(chosen.error)
    if chosen.site is not None:
        layout.site = table.column(chosen.site)
    if chosen.band is not None:
        layout.band = table.words(table.column(chosen.band))


def _observable(table: Table, layout: Layout, wanted: Observable | None) -> Observable | None:
    is_light = layout.unit in ("mag", "flux") or layout.unit.lower().endswith("jy")
    is_light |= layout.format != "plain table" or "flux" in layout.value.name.lower()
    if wanted is None:
        return PHOTOMETRY if is_light else named_observable(layout.value)
    if wanted is not PHOTOMETRY and layout.format != "plain table":
        raise InputError(
            f'{table.source}: {layout.format} data are not {wanted.name}. Use "photometry".'
        )
    if wanted is PHOTOMETRY and not layout.unit:
        raise InputError(
            f"{table.source}: the values could be magnitudes or fluxes. Name the column mag or "
            'flux, or set unit = "mag" or "flux" (and time_system, unless it is UTC) in [[data]].'
        )
    return wanted


def _measurements(
    table: Table, layout: Layout, observable: Observable | None, reading: Reading, need_errors: bool
) -> tuple[Array, Array, str]:
    """Values and errors, in the observable's unit if it has one."""
    if layout.error is None and need_errors:
        raise InputError(
            f"{table.source}: no error column. Add one named 'error', point to it with "
            'columns = { error = "…" }, or set noise = "jitter" in [[data]] to fit the scatter.'
        )
    value = table.numbers(layout.value)
    error = table.numbers(layout.error) if layout.error else np.full_like(value, np.nan)
    error_unit = reading.unit or (layout.error and layout.error.unit) or layout.unit
    if observable is None or observable is PHOTOMETRY:
        if layout.value.unit and error_unit not in (layout.value.unit, layout.unit, reading.unit):
            error *= unit_factor(error_unit, layout.value.unit, table.source)
        return value, error, layout.unit
    if not layout.unit and (huge := np.isfinite(value) & (np.abs(value) > _LOOKS_LIKE_CGS)).any():
        cause = f'is too large for {observable.unit}. Set its unit in [[data]], as unit = "erg/s"'
        raise table.error(layout.value, int(huge.argmax()), cause)
    value *= unit_factor(layout.unit or observable.unit, observable.unit, table.source)
    error *= unit_factor(error_unit or observable.unit, observable.unit, table.source)
    return value, error, observable.unit


def _apply_cuts(
    sieve: _Sieve, table: Table, layout: Layout, reading: Reading, band: NDArray[Any]
) -> None:
    for reason, rows in layout.unusable.items():
        sieve.drop(reason, rows)
    for reason, rows in layout.poor.items() if reading.quality_cuts else ():
        sieve.drop(f"with {reason}", rows, " Set quality_cuts = false to keep them.")
    for name, cut in reading.cuts.items():
        values = table.numbers(name)
        low, high = (
            -np.inf if cut.min is None else cut.min,
            np.inf if cut.max is None else cut.max,
        )
        sieve.drop(
            f"with {name} outside [{low:g}, {high:g}]", ~((values >= low) & (values <= high))
        )
    if reading.bands is not None:
        present = np.unique(band).tolist()
        for name in reading.bands:
            if name not in present:
                raise InputError(f"{table.source}: no band '{name}'. {suggest(name, present)}")
        sieve.drop("in other bands", ~np.isin(band, reading.bands))


def _description(table: Table, layout: Layout, system: TimeSystem, unit: str, used: int) -> str:
    time, value = layout.time.title or "its column", layout.value.title or "their column"
    units = layout.unit or unit or "no stated unit"
    errors = (
        "no errors" if layout.error is None else f"errors from {layout.error.title or 'theirs'}"
    )
    return (
        f"{table.source}: {layout.format}, {used} of {table.rows} rows used; time from {time} "
        f"({_CLOCKS[system]}), values from {value} ({units}), {errors}."
    )
