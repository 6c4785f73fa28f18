"""The layout of a table. The user's keys come first, then a service's facts, then the titles."""

import re
from dataclasses import replace

import numpy as np
from astropy.table import Table

from spider_infer.physics.band_names import by_company
from spider_infer.physics.observables import PHOTOMETRY, VELOCITY, Observable
from spider_infer.readers.tables import (
    band_columns,
    clocks,
    columns,
    detrended,
    light_titles,
    roles,
    value_columns,
)
from spider_infer.readers.tables.alternatives import better_value
from spider_infer.readers.tables.difference_fluxes import mark_differences
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout, UnreadableError
from spider_infer.readers.tables.provenance import about, refusal
from spider_infer.readers.tables.reading import Reading, as_written
from spider_infer.readers.tables.services import Service, recognise, services
from spider_infer.readers.tables.side_by_side import by_titles
from spider_infer.readers.tables.titles import bare, normalise, shown
from spider_infer.readers.tables.untitled import by_position, lacking
from spider_infer.readers.tables.velocity_columns import holds_velocities

_MAGNITUDE_UNITS = re.compile(r"(ab|vega)?mag(s|nitude|ab|vega)?")


def choose_layout(
    table: Table, wanted: Observable | None, keys: Reading, needs_trends: bool
) -> Layout:
    """With no observable `wanted`, it is guessed. A test of the mechanism `needs_trends`."""
    service, table = recognise(table)
    choices = {role: choice for role, choice in keys.columns or () if choice}
    is_plain = service.name == PLAIN
    if is_plain and not wanted:
        chosen = columns.named(table, choices["value"]) if "value" in choices else None
        wanted = VELOCITY if holds_velocities(table, chosen, keys.unit) else None
    if wanted and wanted is not PHOTOMETRY:
        if not is_plain:
            remedy = 'Set observable = "photometry"'
            raise refusal(table, f"{service.name} data are not {wanted.name}. {remedy}")
    elif is_plain and "value" not in choices:
        table = by_titles(table)
    picked = {role: columns.named(table, choice) for role, choice in choices.items()}
    if is_plain:
        table, picked = by_position(table, picked, keys.unit)
    if wanted is VELOCITY and "band" in picked:  # Velocities have instruments in place of bands.
        picked.setdefault("site", picked.pop("band"))
    # A service's facts are those of its usual values, so others take their place afterwards.
    usual = {r: c for r, c in picked.items() if is_plain or r not in ("value", "error")}
    layout = _layout(table, usual, service, wanted, keys)
    if not is_plain:
        service.describe(layout)
    first = layout.value
    _take(layout, picked.get("value") or _best_value(layout, wanted, keys, needs_trends), picked)
    is_vouched_for = not is_plain and layout.value == first
    _set_unit(layout, keys.unit, is_vouched_for)
    is_light = re.search("(?i)^mag |flux|jy |jansky", f"{layout.unit} {bare(layout.value)}")
    guessed = (
        PHOTOMETRY if is_light or not is_plain else value_columns.named_observable(layout.value)
    )
    layout.observable = wanted or guessed
    if layout.observable is PHOTOMETRY:
        if not layout.unit:
            size = np.abs(columns.first_numbers(table, layout.value))
            units = ["mag", "flux"] if np.any((size > 0.01) & (size < 30)) else ["flux"]
            cause = f"{about(table).source}: the values could be magnitudes or fluxes."
            raise UnreadableError(cause, [{"unit": unit} for unit in units])
        mark_differences(layout, keys.differences, is_vouched_for)
    return layout


def _layout(
    table: Table, picked: dict[str, str], service: Service, wanted: Observable | None, keys: Reading
) -> Layout:
    used, passed_over = dict[str, str](), []
    for role in ("time", "value", "error", "band", "site", "comparison", "zero_point"):
        others = [
            c for c in roles.candidates(role, table, wanted, used) if c not in picked.values()
        ]
        passed_over += [(role, other) for other in others]
        if column := picked.get(role) or service.column(table, role):
            used[role] = column
        elif others and role != "zero_point":  # The values may have had it applied.
            used[role] = others[0]
            columns.require_sole(table, others[0])
        elif role in ("time", "value"):
            raise lacking(table, role, used | picked, keys.unit)
    value = used["value"]
    unit = service.unit or light_titles.unit_of(table, value)
    # A title such as V stands for magnitudes, unless it may be that of an observable, as B is.
    is_band = light_titles.band_of(value) and (
        wanted is PHOTOMETRY or not (wanted or value_columns.named_observable(value))
    )
    if (
        not unit
        and is_band
        and value_columns.likely_unit(columns.first_numbers(table, value)) == "mag"
    ):
        unit = "mag"
    clock, band = _clock(table, used["time"], service, keys), _bands(table, used, service, keys)
    layout = Layout(service.name, table, used, clock, unit, band)
    layout.passed_over = [pair for pair in passed_over if pair[1] not in used.values()]
    return layout


def _clock(table: Table, time: str, service: Service, keys: Reading) -> clocks.Clock:
    clock = clocks.stated(table, time)
    if time == service.column(table, "time"):
        system = service.clock or clock.system or "utc"
        clock = clocks.Clock(
            system,
            service.offset or clock.offset,
            clock.days_per_unit,
            clock.origin if system == clock.system else "the service's convention",
            to_middle=0.5 if time in columns.every(table, service.start_of_exposure) else 0.0,
        )
    if keys.time_system:
        clock = clock._replace(system=keys.time_system, origin="time_system", doubt="")
    return clock if keys.time_offset is None else clock._replace(offset=keys.time_offset)


def _bands(table: Table, used: dict[str, str], service: Service, keys: Reading) -> Labels:
    if keys.band is not None:
        return Labels.constant(keys.band, len(table))
    if "band" not in used:
        stated = band_columns.stated_band(table, used["value"]) if service.name == PLAIN else ""
        return service.renamed(Labels.constant(stated, len(table)))
    band = _with_dittos(columns.labels(table, used["band"]))
    return (services()["ZTF"] if bare(used["band"]) == "fid" else service).renamed(band)


def _with_dittos(band: Labels) -> Labels:
    """A journal names a band once, in the first of its rows."""
    if "" not in band.names[1:] or len(band.names) < 3:
        return band
    is_named = band.codes != band.names.index("")
    if is_named.sum() != len(band.names) - 1:
        return band
    return band[np.flatnonzero(is_named)[is_named.cumsum() - 1]]


def _best_value(
    layout: Layout, wanted: Observable | None, keys: Reading, needs_trends: bool
) -> str:
    """That of the titles or the service, unless the numbers or the purpose call for another."""
    table, value = layout.table, layout.value
    if detrended.is_detrended(table, value) and (raw := detrended.undetrended(table)):
        takes = "was taken" if needs_trends else "is what a test of the mechanism takes"
        layout.notes.append(f"{shown(raw)} {takes}, since {shown(value)} has lost its slow trends.")
        return raw if needs_trends else value
    # The keys for a flux show that the user means that column.
    is_meant = keys.unit or keys.limit or keys.differences or getattr(keys, "reference_flux", None)
    is_open = layout.format == PLAIN and wanted in (None, PHOTOMETRY) and layout.unit
    if is_open and not is_meant and (better := better_value(layout)):
        back = as_written({"columns": {"value": columns.choice_of(table, value)}})
        layout.warnings.append(
            f"{shown(value)} was passed over {better[1]}. To use it, set {back}."
        )
        return better[0]
    return value


def _take(layout: Layout, value: str, picked: dict[str, str]) -> None:
    table, error = layout.table, layout.error
    if value != layout.value:
        error = next(iter(value_columns.errors(table, value)), None)
        layout.unit = light_titles.unit_of(table, value) or (
            "mag" if light_titles.band_of(value) else ""
        )
        layout.passed_over = [
            pair for pair in layout.passed_over if pair[0] not in ("value", "error")
        ]
        # QLP's and lightkurve's SAP flux has no errors of its own.
        error = error or (layout.error if value == detrended.undetrended(table) else None)
    if (value, error := picked.get("error", error)) != (layout.value, layout.error):
        if layout.formula and value == layout.value:
            raise refusal(
                table, f"its errors are worked out with {layout.formula}. Name no 'error'"
            )
        layout.measure(value, error)


def _set_unit(layout: Layout, unit: str | None, is_vouched_for: bool) -> None:
    system = replace(layout.system, aliases=by_company(layout.band.names))
    if not is_vouched_for or unit not in (None, layout.unit):
        system = replace(system, flux_zeros={})
        layout.limits = None if layout.limits and layout.limits.column else layout.limits
    unit = unit or layout.unit
    if stated := _MAGNITUDE_UNITS.fullmatch(normalise(unit)):
        unit = "mag"
        if "ab" in stated[0] or "vega" in stated[0]:
            system = replace(system, magnitudes={"": "vega" if "vega" in stated[0] else "ab"})
    layout.system, layout.unit = system, unit
