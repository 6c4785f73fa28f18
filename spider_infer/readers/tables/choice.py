"""The layout of a table: a survey's or a plain one, with the user's keys laid over it."""

import re
from dataclasses import replace

from spider_infer.errors import InputError
from spider_infer.physics.observables import PHOTOMETRY, Observable
from spider_infer.readers.tables import markers, plain
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.reading import ColumnChoices, Reading
from spider_infer.readers.tables.surveys import survey_layout
from spider_infer.readers.tables.table import Table

#: As in ABmag, mag(AB) or mag_vega.
_SYSTEM = re.compile(r"(?i)(?<![a-z])(?:(?:(vega)|ab)[ _]?mag|mag[ _(]{0,2}(?:(vega)|ab))(?![a-z])")


def choose_layout(
    table: Table, wanted: Observable | None, reading: Reading
) -> tuple[Layout, Observable | None]:
    """With no observable `wanted`, it is guessed."""
    chosen = reading.columns or ColumnChoices()
    # The zero of the times tells Kepler from TESS, where the file does not.
    given = {"TIME_OFFSET": reading.time_offset}
    layout = survey_layout(replace(table, keywords={**table.keywords, **given}))
    is_vouched_for = layout is not None
    if layout is None:
        layout = plain.plain_layout(table, wanted, chosen)
    else:
        usual = layout.value
        _override_columns(layout, chosen)
        is_vouched_for = layout.value is usual
    if not is_vouched_for or reading.unit not in (None, layout.unit):
        layout.system = replace(layout.system, flux_zeros={})
        if layout.limits and layout.limits.column:
            layout.limits = None
    layout.unit = reading.unit or layout.unit
    if stated := _SYSTEM.search(f"{layout.unit} {layout.value.unit} {layout.value.name}"):
        layout.system = replace(
            layout.system, magnitudes="vega" if stated[1] or stated[2] else "ab"
        )
    if layout.unit.lower() in ("mag", "mags", "magnitude", "mag(ab)", "abmag"):
        layout.unit = "mag"
    if reading.time_offset is not None:
        layout.time_offset = reading.time_offset
    elif layout.offset_question:
        raise InputError(f"{table.source}: {layout.offset_question}")
    if reading.band is not None:
        layout.band = reading.band
    elif layout.band is None:
        column = layout.table.find(*plain.BANDS)
        layout.band = layout.table.labels(column) if column else ""
    observable = _observable(layout, wanted)
    if observable is PHOTOMETRY:
        _check_light(layout, reading, is_vouched_for)
    return layout, observable


def _override_columns(layout: Layout, chosen: ColumnChoices) -> None:
    """Another column of a survey's file, without what was known only of the usual one."""
    table = layout.table
    if chosen.time is not None and (time := table.column(chosen.time)) is not layout.time:
        layout.time, layout.offset_question = time, ""
        layout.read_clock()
    if chosen.value is not None and (value := table.column(chosen.value)) is not layout.value:
        layout.value, layout.error = value, plain.error_of(table, value)
        layout.unit = plain.unit_of(value)
    if chosen.error is not None:
        layout.error = table.column(chosen.error)
    if chosen.band is not None:
        layout.band = table.labels(table.column(chosen.band))
    if chosen.site is not None:
        layout.site = table.column(chosen.site)


def _observable(layout: Layout, wanted: Observable | None) -> Observable | None:
    source = layout.table.source
    is_light = layout.unit in ("mag", "flux") or layout.unit.lower().endswith("jy")
    is_light |= layout.format != PLAIN or "flux" in layout.value.name.lower()
    if wanted is None:
        return PHOTOMETRY if is_light else plain.named_observable(layout.value)
    if wanted is not PHOTOMETRY and layout.format != PLAIN:
        raise InputError(
            f'{source}: {layout.format} data are not {wanted.name}. Set observable = "photometry".'
        )
    if wanted is PHOTOMETRY and not layout.unit:
        raise InputError(
            f"{source}: the values could be magnitudes or fluxes. Name the column mag or "
            'flux, or set unit = "mag" or "flux" (and time_system, unless it is UTC) in [[data]].'
        )
    return wanted


def _check_light(layout: Layout, reading: Reading, is_vouched_for: bool) -> None:
    """Whether the values are the star's whole light, with its slow changes left in."""
    table, value = layout.table, f"{layout.value.title:.24}"
    marker = "" if is_vouched_for else markers.marks_differences(table, layout.value)
    if reading.differences is False:
        layout.template_changes = None
    elif marker or reading.differences:
        layout.template_changes = layout.template_changes or ()
    if layout.template_changes is not None and layout.unit == "mag":
        # ATLAS can also measure whole images, and gives a negative difference a minus sign.
        is_certain = is_vouched_for or marker or reading.differences
        if not (is_certain or (table.numbers(layout.value) < 0).any()):
            layout.template_changes = None
            layout.warnings.append(
                f"{value} was taken as the star's light. If it comes from difference images, it is "
                "not: use the fluxes."
            )
    if layout.template_changes is not None and layout.unit == "mag":
        raise InputError(
            f"{table.source}: {value} is the size of a difference from a template"
            f"{f' (see {marker:.24})' if marker else ''}, not the star's light. Use fluxes, or a "
            "download with the template's magnitude. If it is the star's, set differences = false."
        )
    if marker and reading.differences is None:
        layout.warnings.append(
            f"{marker:.24} marks the fluxes as differences from a template, so a fit needs "
            "reference_flux. If they are the star's whole light, set differences = false."
        )
    if value.lower() == "magpsf" and reading.differences is None:
        layout.warnings.append(
            "in ZTF alerts, magpsf is the size of a difference and not the star's light. If it is "
            "the star's here, set differences = false."
        )
    if markers.is_detrended(table, layout.value):
        raw = table.find("SAP_FLUX")
        remedy = f'Set columns = {{ value = "{raw.title}" }}' if raw else "Use the SAP fluxes"
        layout.warnings.append(
            f"{value} has had slow trends removed (PDCSAP), and the Applegate signal is one, so "
            f"limits on it come out too tight. {remedy}."
        )
