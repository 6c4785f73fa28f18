"""The layout of a table. The user's keys come first, then a service's facts, then the titles."""

import re
from dataclasses import replace

import numpy as np

from spider_infer.physics.band_names import by_company
from spider_infer.physics.observables import PHOTOMETRY, Observable
from spider_infer.physics.passband import microjanskys
from spider_infer.readers.tables import clocks, roles
from spider_infer.readers.tables.layout import PLAIN, Layout, UnreadableError
from spider_infer.readers.tables.markers import check_light
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.services import Service, recognise, services
from spider_infer.readers.tables.stacking import by_titles
from spider_infer.readers.tables.table import Column, Labels, Table
from spider_infer.readers.tables.untitled import by_position, lacking

#: As in ABmag, mag(AB) or mag_vega.
_SYSTEM = re.compile(r"(?i)(?<![a-z])(?:(?:(vega)|ab)[ _]?mag|mag[ _(]{0,2}(?:(vega)|ab))(?![a-z])")


def choose_layout(table: Table, wanted: Observable | None, reading: Reading) -> Layout:
    """With no observable `wanted`, it is guessed."""
    service, table = recognise(table)
    keys, is_plain = {r: key for r, key in reading.columns or () if key}, service.name == PLAIN
    if wanted not in (None, PHOTOMETRY):
        if not is_plain:
            remedy = 'Set observable = "photometry"'
            raise table.refusal(f"{service.name} data are not {wanted and wanted.name}. {remedy}")
    elif is_plain and "value" not in keys:
        table = by_titles(table)
    picked = {role: table.column(key) for role, key in keys.items()}
    if is_plain:
        layout = _layout(*by_position(table, picked), service, wanted, reading)
        is_vouched_for = False
    else:  # Its facts are those of its usual values, so others take their place afterwards.
        usual = {role: column for role, column in picked.items() if role not in ("value", "error")}
        service.describe(layout := _layout(table, usual, service, wanted, reading))
        if not (is_vouched_for := picked.get("value", layout.value) is layout.value):
            layout.value, layout.unit = picked["value"], roles.unit_of(picked["value"])
            layout.error = next(iter(roles.errors(table, layout.value)), None)
        layout.error = picked.get("error", layout.error)
    if reading.band is not None:
        layout.band = Labels.constant(reading.band, table.rows)
    _set_scale(layout, reading.unit, is_vouched_for)
    is_light = (
        re.search("(?i)^mag |flux|jy |jansky", f"{layout.unit} {layout.value.key}") or not is_plain
    )
    layout.observable = wanted or (PHOTOMETRY if is_light else roles.named_observable(layout.value))
    if layout.observable is PHOTOMETRY:
        if not layout.unit:
            size = np.abs(table.glance(layout.value))
            units = ["mag"] * bool(np.any((size > 0.01) & (size < 30))) + ["flux"]
            cause = f"{table.source}: the values could be magnitudes or fluxes."
            raise UnreadableError(cause, [{"unit": unit} for unit in units])
        check_light(layout, reading.differences, is_vouched_for)
        _reduce(layout)
    return layout


def _layout(
    table: Table,
    picked: dict[str, Column],
    service: Service,
    wanted: Observable | None,
    keys: Reading,
) -> Layout:
    used, passed_over = dict[str, Column](), []
    for role in ("time", "value", "error", "band", "site", "comparison", "zero_point"):
        others = [
            c for c in roles.candidates(role, table, wanted, used) if c not in picked.values()
        ]
        passed_over += [(role, other) for other in others]
        if column := picked.get(role) or service.column(table, role):
            used[role] = column
        elif others and role != "zero_point":  # Fluxes may well have had it applied.
            used[role] = table.column(others[0].title or others[0])  # It refuses a twin title.
        elif role in ("time", "value"):
            raise lacking(table, role, used | picked)
    clock, value, column = clocks.stated(table, used["time"]), used["value"], used.get("band")
    if used["time"] is service.column(table, "time"):
        system = service.clock or clock.system or "utc"
        origin = clock.origin if system == clock.system else "the service's convention"
        clock = clocks.Clock(system, service.offset or clock.offset, clock.days_per_unit, origin)
    if keys.time_system:
        clock = clock._replace(system=keys.time_system, origin="time_system", doubt="")
    clock = clock if keys.time_offset is None else clock._replace(offset=keys.time_offset)
    named = roles.stated_band(table, value) if service.name == PLAIN else ""
    band = table.labels(column) if column else Labels.constant(named, table.rows)
    band = _with_dittos(band)
    band = (services()["ZTF"] if column and column.key == "fid" else service).renamed(band)
    unit = service.unit or roles.unit_of(value)
    # A title such as V stands for magnitudes, unless it may be that of an observable, as B is.
    if (
        not unit
        and roles.band_of(value)
        and (wanted is PHOTOMETRY or not roles.named_observable(value))
    ):
        unit = "mag" * (roles.likely_unit(table.glance(value)) == "mag")
    layout = Layout(service.name, table, used, clock, value, used.get("error"), unit, band)
    layout.passed_over = [pair for pair in passed_over if pair[1] not in used.values()]
    return layout


def _with_dittos(band: Labels) -> Labels:
    """A journal names a band once, in the first of its rows."""
    if "" not in band.names[1:] or len(band.names) < 3:
        return band
    is_named = band.codes != band.names.index("")
    if is_named.sum() != len(band.names) - 1:
        return band
    return band[np.flatnonzero(is_named)[is_named.cumsum() - 1]]


def _set_scale(layout: Layout, unit: str | None, is_vouched_for: bool) -> None:
    system, value = replace(layout.system, aliases=by_company(layout.band.names)), layout.value
    if not is_vouched_for or unit not in (None, layout.unit):
        system = replace(system, flux_zeros={})
        layout.limits = None if layout.limits and layout.limits.column else layout.limits
    unit = unit or layout.unit
    if stated := _SYSTEM.search(f"{unit} {value.unit} {value.name} {value.description}"):
        system = replace(system, magnitudes="vega" if stated[1] or stated[2] else "ab")
    is_magnitude = unit.lower() in ("mag", "mags", "magnitude", "mag(ab)", "abmag")
    layout.system, layout.unit = system, "mag" if is_magnitude else unit


def _reduce(layout: Layout) -> None:
    """Counts follow the clouds, until a comparison star or each image's zero point is applied."""
    table, other = layout.table, layout.used.get("comparison") or layout.used.get("zero_point")
    if other is None:
        return
    (value, error), light, title = layout.measured(), table.numbers(other), layout.value.title
    if "comparison" not in layout.used:  # m = zp − 2.5 log₁₀ counts
        if layout.unit == "mag":
            layout.use(value + light, error, f"{title} + {other.title}")
        else:
            scale, layout.unit = microjanskys(light), "uJy"
            layout.use(value * scale, error * scale, f"{title} scaled by {other.title}")
        return
    own = next(map(table.numbers, roles.errors(table, other)), np.zeros(table.rows))
    if layout.unit == "mag":
        layout.use(value - light, np.hypot(error, own), f"{title} − {other.title}")
    else:
        error, layout.unit = np.hypot(error, value * own / light) / np.abs(light), "flux"
        layout.use(value / light, error, f"{title} / {other.title}")
