"""The rows of a data source that a fit would use, and an account of the others."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import InputError, NoModulationError
from spider_infer.physics.constants import DAY
from spider_infer.physics.observables import PHOTOMETRY, Observable
from spider_infer.physics.passband import LN_PER_MAG
from spider_infer.physics.timing import Span
from spider_infer.readers.position import Position
from spider_infer.readers.quantities import unit_factor
from spider_infer.readers.tables import clocks, roles, zeros
from spider_infer.readers.tables.choice import choose_layout
from spider_infer.readers.tables.instruments import exposures, zero_points
from spider_infer.readers.tables.layout import PLAIN, Layout, PhotometricSystem, UnreadableError
from spider_infer.readers.tables.limits import Limits, find_limits
from spider_infer.readers.tables.markers import mark_rows
from spider_infer.readers.tables.placeholders import drop_placeholders
from spider_infer.readers.tables.reading import Reading, as_written
from spider_infer.readers.tables.sieve import Sieve
from spider_infer.readers.tables.stars import keep_one_star
from spider_infer.readers.tables.table import Column, Labels, Table, listed, offer
from spider_infer.readers.tables.times import barycentred, read_mjd, row_clocks

#: No observable comes near this in the model's units; erg/s and g cm² are far above it.
_LOOKS_LIKE_CGS = 1e20
#: Errors that are a share of the flux.
_SHARES = {"%": 0.01, "percent": 0.01, "ppt": 1e-3, "ppm": 1e-6}
_SHARES |= {"mag": LN_PER_MAG, "mmag": LN_PER_MAG / 1000}
_ROW_FIELDS = ("mjd", "value", "error", "is_limit", "band", "segment", "exposure")


@dataclass(frozen=True)
class Rows:
    """In order of time, which is MJD in barycentric TDB. NaN marks a missing error."""

    source: str
    #: Its layout and the titles of its columns, which the files of one instrument have in common.
    origin: tuple[str, ...]
    mjd: Array
    value: Array
    error: Array
    #: Rows whose value is an upper limit on the flux. Their error is the σ of that limit.
    is_limit: Mask
    band: NDArray[Any]
    #: The site, or "" if none is named. Within a band, each has its own zero point.
    segment: NDArray[Any]
    #: Seconds; 0 if unknown.
    exposure: Array
    #: "mag", a flux unit, or the observable's unit.
    unit: str
    observable: Observable | None
    #: None unless the values are difference fluxes; then the MJDs, if any, of new templates.
    template_changes: tuple[float, ...] | None
    system: PhotometricSystem
    dropped: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def has_errors(self) -> bool:
        return not (np.isnan(self.error) | self.is_limit).all()

    def take(self, chosen: Mask | Indices) -> "Rows":
        if chosen.dtype == np.bool_ and chosen.all():
            return self
        return replace(self, **{name: getattr(self, name)[chosen] for name in _ROW_FIELDS})


def joined(parts: Sequence[Rows]) -> tuple[Rows, Indices]:
    """The rows of all, described as the first is, and the number of the part that each is from."""
    columns: Any = {n: np.concatenate([getattr(one, n) for one in parts]) for n in _ROW_FIELDS}
    order, sizes = np.argsort(columns["mjd"], kind="stable"), [len(one.mjd) for one in parts]
    return replace(parts[0], **columns).take(order), np.arange(len(parts)).repeat(sizes)[order]


class Trial(NamedTuple):
    """One reading of a table."""

    rows: Rows
    layout: Layout
    #: The place of each row in the table.
    order: Indices


def read_once(
    table: Table,
    reading: Reading,
    observable: Observable | None,
    need_errors: bool | None,
    position: Position | None,
    span: Span | None,
) -> Trial:
    layout = choose_layout(table, observable, reading)
    table, band, observable = layout.table, layout.band, layout.observable
    photometry = observable is PHOTOMETRY
    sieve = Sieve(table.source, table.rows)
    limits = _apply_cuts(sieve, layout, reading, band, photometry)
    if photometry:
        layout.warnings += keep_one_star(sieve, layout, band, position)
    is_limit = limits.rows if limits else np.broadcast_to(False, table.rows)
    need_errors = not photometry if need_errors is None else need_errors
    value, error = _measurements(sieve, layout, band, need_errors, is_limit)
    if limits:
        value[is_limit] = limits.value
    unit = _convert_units(value, error, sieve.kept, layout, observable, reading)
    if limits:
        error[is_limit] = limits.error
    if layout.error is not None and (bad := sieve.kept & (error <= 0)).any():
        cause = "is a zero or negative error. Correct it, or leave it blank if it is unknown"
        raise table.error(layout.error, int(bad.argmax()), cause)
    exposure = exposures(layout)
    mjd, clock = _times(sieve, layout, exposure, span, position)
    if observable is None and not layout.unit and (likely := roles.likely_unit(value[sieve.kept])):
        layout.warnings.append(
            "nothing says what the values are, so the times were not corrected. If they are "
            f'{"magnitudes" if likely == "mag" else "fluxes"}, set unit = "{likely}".'
        )

    order = np.flatnonzero(sieve.kept)
    if np.any(np.diff(mjd[order]) <= 0):
        order = order[np.lexsort((value[order], mjd[order]))]
    mjd = mjd[order]
    value = value[order]
    error = error[order]
    band = band[order]
    is_limit = is_limit[order]
    if repeats := int(((mjd[1:] == mjd[:-1]) & (value[1:] == value[:-1]) & ~is_limit[1:]).sum()):
        layout.warnings.append(f"{repeats} rows repeat another, and count twice.")
    segment = zero_points(layout, reading.sites, order, band, is_limit)
    notes = _account(layout, clock, unit, len(order))
    if limits and is_limit.any():
        notes.append(f"{is_limit.sum()} of the rows used are only {limits.description}.")
    elif reading.limit:
        layout.warnings.append(
            "'limit' found no row with a limit and no value. If the limits have a column of their "
            'own, name it: limit = { column = "…" }.'
        )
    elif photometry and reading.limit is None and not limits and layout.marked_as_limits.any():
        notes.append("to use its limits, say how many σ they are, as limit = { sigma = 3 }.")
    in_bands = (segment[rows].present() for _, rows in band.groups())
    sites = dict.fromkeys(name for names in in_bands if len(names) > 1 for name in names)
    if photometry and sites:
        notes.append(f"{listed(sites)} each have a zero point. sites = false joins them.")
    warnings = [*([sieve.account()] if sieve.dropped else []), *layout.warnings]
    rows = Rows(
        source=table.source,
        origin=(layout.format, *(column.title for column in table.columns)),
        mjd=mjd,
        value=value,
        error=error,
        is_limit=is_limit,
        band=band.words(),
        segment=segment.words(),
        # A slice of unknown exposures takes no memory.
        exposure=exposure[order] if exposure.any() else exposure[: len(order)],
        unit=unit,
        observable=observable,
        template_changes=layout.template_changes,
        system=layout.system,
        dropped=dict(sieve.dropped),
        notes=(*table.notes, *(f"{table.source}: {note}" for note in notes)),
        warnings=(*table.warnings, *(f"{table.source}: {warning}" for warning in warnings)),
    )
    return Trial(rows, layout, order)


def _apply_cuts(
    sieve: Sieve, layout: Layout, reading: Reading, band: Labels, photometry: bool
) -> Limits | None:
    """Gives the limits that it has spared."""
    table = layout.table
    # In a file with no header, a cut names its column by position.
    ruled = [table.column(int(k) if k.isdecimal() and int(k) else k) for k in reading.cuts]
    mark_rows(layout, ruled)
    limits = find_limits(layout, reading.limit) if photometry else None
    spared = {reason: rows & limits.rows for reason, rows in layout.limit_marks.items() if limits}
    for reason, rows in layout.unusable.items():
        sieve.drop(reason, rows & ~spared.get(reason, np.False_))
    for reason, rows in layout.poor.items() if reading.quality_cuts else ():
        remedy = "Set quality_cuts = false to keep them."
        sieve.drop(f"with {reason}", rows & ~spared.get(reason, np.False_), remedy)
    for column, (name, cut) in zip(ruled, reading.cuts.items(), strict=True):
        if cut.keep is not None:
            labels = table.labels(column)
            unwanted = ~labels.among(map(str, cut.keep))
            sieve.drop(f"with another {name}", unwanted, f"It has {listed(labels.names)}.")
        if cut.keep is None or (cut.min, cut.max) != (None, None):
            values = table.numbers(column)
            low = -np.inf if cut.min is None else cut.min
            high = np.inf if cut.max is None else cut.max
            outside = ~((values >= low) & (values <= high))
            sieve.drop(f"with {name} outside [{low:g}, {high:g}]", outside)
    if reading.bands is not None:
        for name in reading.bands:
            if name not in band.names:
                raise InputError(f"{table.source}: no band '{name}'. {offer(name, band.names)}")
        sieve.drop("in other bands", ~np.isin(band.names, reading.bands)[band.codes])
    return limits


def _measurements(
    sieve: Sieve, layout: Layout, band: Labels, need_errors: bool, is_limit: Mask
) -> tuple[Array, Array]:
    table = layout.table
    if layout.error is None and need_errors:
        remedies: list[Any] = [{"columns": {"error": table.key(c)}} for c in _like_errors(layout)]
        remedies.append({"noise": "jitter"})
        raise UnreadableError(
            f"{table.source}: no error column, such as 'error'.", remedies, "Add one."
        )
    for column in _like_errors(layout) if layout.error is None and layout.format == PLAIN else ():
        layout.warnings.append(
            f"it has no errors, unless column {table.key(column)} holds them. If so, set "
            f"{as_written({'columns': {'error': table.key(column)}})}."
        )
    value, error = layout.measured()
    value[is_limit] = error[is_limit] = np.nan
    sieve.drop("not finite", ~(np.isfinite(value) | is_limit) | np.isinf(error))
    drop_placeholders(sieve, value, error, band, layout.unit)
    if need_errors:
        remedy = 'Set noise = "jitter" to use them.'
        sieve.drop("not finite or blank errors", np.isnan(error) & ~is_limit, remedy)
    return value, error


def _like_errors(layout: Layout) -> list[Column]:
    """The column of numbers that follows the values, if it is smaller and has no other role."""
    table, value = layout.table, layout.used["value"]
    after = (c for c in table.columns[table.columns.index(value) + 1 :] if len(table.glance(c)))
    most = 1.0 if layout.unit == "mag" else np.abs(table.glance(value)).max(initial=0)
    free = [c for c in islice(after, 1) if c not in layout.used.values()]
    free = [column for column in free if not roles.is_incidental(column)]
    return [c for c in free if table.glance(c).min() >= 0 and 0 < np.median(table.glance(c)) < most]


def _convert_units(
    value: Array,
    error: Array,
    kept: Mask,
    layout: Layout,
    observable: Observable | None,
    reading: Reading,
) -> str:
    """In place, to the observable's unit if it has one. Gives the unit."""
    source = layout.table.source
    error_unit = reading.unit or (layout.error and layout.error.unit) or layout.unit
    if observable is None or observable is PHOTOMETRY:
        unit, own_unit = layout.value.unit, layout.error.unit if layout.error else ""
        is_flux = layout.unit and "mag" not in (unit, roles.unit_of(layout.value))
        if layout.error and is_flux and not own_unit:
            own_unit = "mag" * bool(re.search("(?<!i)mag(?!net)", layout.error.key))
        if layout.unit == "mag":
            value *= 1e-3 if unit == "mmag" else 1.0
            error *= _SHARES.get((own_unit or unit).lower(), LN_PER_MAG) / LN_PER_MAG
        elif own_unit.lower() in _SHARES and own_unit != unit:
            error *= _SHARES[own_unit.lower()] * np.abs(value)
        elif unit and error_unit not in (unit, layout.unit, reading.unit):
            error *= unit_factor(error_unit, unit, source)
        return layout.unit
    if not layout.unit and (huge := kept & (np.abs(value) > _LOOKS_LIKE_CGS)).any():
        cause = f'is too large for {observable.unit}. Set its unit in [[data]], as unit = "erg/s"'
        raise layout.table.error(layout.value, int(huge.argmax()), cause)
    value *= unit_factor(layout.unit or observable.unit, observable.unit, source)
    error *= unit_factor(error_unit or observable.unit, observable.unit, source)
    return observable.unit


def _times(
    sieve: Sieve, layout: Layout, exposure: Array, span: Span | None, position: Position | None
) -> tuple[Array, str]:
    """Also says what their clock was, and what told it."""
    table, clock, photometry = layout.table, layout.clock, layout.observable is PHOTOMETRY
    system, doubt = clock.system or "utc", clock.doubt
    # The model's own observables vary over years, so minutes matter only for orbital phases.
    if not photometry and clock.system in (None, "tdb"):
        system = "barycentric"
    if clock.offset not in (0, zeros.JD_OF_MJD_ZERO) and not clock.origin:
        doubt = doubt or "the times have an offset and no stated system"
    said = f"{clocks.describe(system)}, {f'by {clock.origin}' if clock.origin else 'assumed'}"
    if (seconds := round(clock.days_per_unit * DAY, 9)) != DAY:
        said += ", in seconds" if seconds == 1 else f", in units of {seconds:g} s"
    is_open = layout.format == PLAIN and clock.origin != "time_system"
    stated = row_clocks(table) if is_open else Labels.constant("", table.rows)
    systems = stated.renamed(name or system for name in stated.names)
    if all(stated.names):
        said = "by the clock that each row names"
    elif photometry and doubt:
        layout.warnings.append(
            f"{doubt}; they were taken as {clocks.describe(system)}. Set time_system to "
            f'"{system}" if that is right, else to "barycentric" or "heliocentric".'
        )
    layout.lacks_position = position is None and any("bary" not in n for n in systems.names)
    if photometry and layout.lacks_position:
        layout.warnings.append(
            "with no pulsar position from a timing file, times are in TDB but not corrected for "
            "light travel (up to 8 minutes)."
        )
    mjd = read_mjd(table, layout.used["time"], clock)
    if clock.to_middle and photometry and exposure.any():
        mjd += clock.to_middle * exposure / DAY
        said += ", moved to mid-exposure"
    elif clock.to_middle and photometry:
        layout.warnings.append("the times are not those of mid-exposure. Add a column 'exptime'.")
    sieve.drop("not finite", np.isnan(mjd))
    mjd[sieve.kept] = barycentred(mjd[sieve.kept], systems[sieve.kept], position)
    if span is not None:
        covered = f"The data cover MJD {mjd[sieve.kept].min():.1f} to {mjd[sieve.kept].max():.1f}."
        reason = f"outside the timing span (MJD {span[0]:.1f} to {span[1]:.1f})"
        sieve.drop(reason, (mjd < span[0]) | (mjd > span[1]), covered, NoModulationError)
    return mjd, said


def _account(layout: Layout, clock: str, unit: str, count: int) -> list[str]:
    """Every column that could have served is either used or passed over."""
    table, units = layout.table, layout.unit or unit or "no stated unit"
    units += ", differences from a template" * (layout.template_changes is not None)
    used = layout.used | {"value": layout.value, "error": layout.error}
    named = {r: f"{c.title or f'column {table.key(c)}':.40}" for r, c in used.items() if c}
    note = (
        f"{layout.format}, {count} of {table.rows} rows used; time from {named['time']} ({clock}), "
        f"values from {named['value']} ({units:.60}), "
        + (f"errors from {named['error']}" if layout.error else "no errors")
        + "".join(f", {role}s from {named[role]}" for role in ("band", "site") if role in named)
    )
    others = [layout.used["value"], *(c for _, c in layout.passed_over if c.key != "table")]
    others += [c for c in table.columns if roles.is_error(c) and layout.format == PLAIN]
    taken = {*named.values(), *layout.value.title.split(), ""}
    titles = dict.fromkeys(c.title for c in others if c.title[:40] not in taken)
    return [f"{note}.", *[f"passed over the columns {listed(titles)}."] * bool(titles)]
