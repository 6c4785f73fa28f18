"""Columns that could have served instead: which is better, and whether the choice matters."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.physics.passband import AB_ZERO, LN_PER_MAG, magnitudes
from spider_infer.readers.position import Position
from spider_infer.readers.tables import clocks, columns, light_titles
from spider_infer.readers.tables.barycentre import to_barycentric
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.reading import Reading, as_written
from spider_infer.readers.tables.row_statistics import about_levels, finite_quantile, thinned
from spider_infer.readers.tables.times import read_mjd
from spider_infer.readers.tables.titles import shown

#: Clocks differ by half a minute or more, and light takes 500 s from the Sun.
_SAME_SECONDS, _LIGHT_SECONDS = 20.0, 600.0
_SAME_MAGNITUDE, _SAME_ERRORS = 0.01, 1.3
_MOST_ALTERNATIVES = 8


def better_value(layout: Layout) -> tuple[str, str] | None:
    """Another column of light, and why the one that the titles suggested gives way to it."""
    for other in [column for role, column in layout.passed_over if role == "value"][
        :_MOST_ALTERNATIVES
    ]:
        try:
            if reason := _advantage(layout, other):
                return other, reason
        except InputError:  # A column that cannot be read matters only if it may fill gaps.
            if not _is_measured(layout.table, layout.value).all():
                raise
    return None


def _advantage(layout: Layout, other: str) -> str:
    """Calibrated light beats raw counts, and fluxes of every image beat detections alone."""
    table, zero_point = layout.table, layout.unused("zero_point")
    own, theirs = _is_measured(table, layout.value), _is_measured(table, other)
    gains, loses = (theirs & ~own).sum(), (own & ~theirs).sum()
    change, is_reduced = (
        _change_of_curve(layout, other, thinned(len(table))),
        not _is_raw(table, other),
    )
    if _is_raw(table, layout.value) and is_reduced:
        if _applies(layout, zero_point, other):
            return "" if loses else f"as raw, since {shown(other)} has had the zero point applied"
        if change:
            return f"as raw, since {shown(other)} {change}"
    is_sound_flux = light_titles.unit_of(table, other) != "mag" and (
        is_reduced or zero_point or not change
    )
    if layout.unit == "mag" and is_sound_flux and gains > loses + 1:
        return f"as it lacks {gains} of the rows that {shown(other)} has"
    return ""


def alternative_warnings(
    layout: Layout,
    order: Indices,
    mjd: Array,
    exposure: float,
    position: Position | None,
    keys: Reading,
) -> Iterator[str]:
    """Of each column that would change the result, where the user has not chosen.

    `order` holds the rows that are used, and `mjd` their barycentric times.
    """
    chosen: dict[str, Any] = dict(keys.columns or ())
    chosen["time"] = chosen.get("time") or keys.time_system or keys.time_offset
    chosen["band"] = chosen.get("band") or keys.band
    few = thinned(len(order))
    effects = {
        "time": lambda c: _change_of_times(layout, c, order[few], mjd[few], exposure, position),
        "value": lambda c: _change_of_curve(layout, c, order[few]),
        "error": lambda c: _change_of_errors(layout, c, order[few]),
        "band": lambda c: _change_of_bands(
            layout.band[order], columns.labels(layout.table, c)[order]
        ),
    }
    alternatives = [(r, c) for r, c in layout.passed_over if r in effects and not chosen.get(r)]
    for role, column in alternatives[:_MOST_ALTERNATIVES]:
        with suppress(InputError):
            if column not in layout.used.values() and (effect := effects[role](column)):
                remedy = as_written({"columns": {role: columns.choice_of(layout.table, column)}})
                own = shown(layout.used.get(role, layout.value))
                yield (
                    f"{shown(column):.24} was passed over, and {effect}. To use it, set {remedy}. "
                    f"Naming {own:.24} there ends this warning."
                )


def _is_raw(table: Table, value: str) -> bool:
    """Magnitudes below zero are instrumental."""
    is_negative = light_titles.unit_of(table, value) == "mag" and all(
        columns.first_numbers(table, value) < -1
    )
    return is_negative or not light_titles.is_reduced(table, value)


def _applies(layout: Layout, zero_point: str | None, other: str) -> bool:
    """Whether the other column holds the magnitudes that this zero point makes of the values."""
    table = layout.table
    if zero_point is None or light_titles.unit_of(table, other) != "mag":
        return False
    light = layout.values if layout.unit == "mag" else magnitudes(layout.values) - AB_ZERO
    misses = light + columns.numbers(table, zero_point) - columns.numbers(table, other)
    return finite_quantile(np.abs(misses)) < 5 * _SAME_MAGNITUDE


def _is_measured(table: Table, value: str) -> Mask:
    """Magnitudes such as 99 stand for none."""
    size = np.abs(columns.numbers(table, value))
    return (
        (size > 0) & (size < 90)
        if light_titles.unit_of(table, value) == "mag"
        else np.isfinite(size)
    )


def _change_of_curve(layout: Layout, other: str, rows: Indices) -> str:
    table, values, errors = layout.table, layout.values[rows], layout.errors[rows]
    theirs = columns.numbers(table, other)[rows]
    are_magnitudes = layout.unit == "mag", light_titles.unit_of(table, other) in ("mag", "")
    own, theirs = (
        v if m else magnitudes(v) for v, m in zip((values, theirs), are_magnitudes, strict=True)
    )
    change = np.where(np.abs([own, theirs]).max(axis=0) < 90, theirs - own, np.nan)
    # Only two columns of reduced magnitudes claim the same zero point.
    if not (all(are_magnitudes) and light_titles.is_reduced(table, other)):
        change = about_levels(change, layout.band.codes[rows])
    noise = finite_quantile(errors / (1 if layout.unit == "mag" else LN_PER_MAG * np.abs(values)))
    size = finite_quantile(np.abs(change), 0.8)
    return (
        f"would change the curve by {size:.2g} mag"
        if size > np.fmax(noise, _SAME_MAGNITUDE)
        else ""
    )


def _change_of_errors(layout: Layout, other: str, rows: Indices) -> str:
    table, own = layout.table, layout.error or other
    ratio = finite_quantile(columns.numbers(table, other)[rows] / columns.numbers(table, own)[rows])
    is_alike = columns.unit(table, other) == columns.unit(table, own)
    differs = is_alike and (ratio > _SAME_ERRORS or ratio * _SAME_ERRORS < 1)
    return f"would scale the errors by {ratio:.2g}" if differs else ""


def _change_of_times(
    layout: Layout,
    other: str,
    rows: Indices,
    mjd: Array,
    exposure: float,
    position: Position | None,
) -> str:
    table = layout.table
    if not re.search(r"[.,]\d{4}|:\d\d:", str(columns.first_words(table, other))):
        return ""  # Times that are only rough differ from any.
    clock = clocks.stated(table, other)
    theirs = read_mjd(table, other, clock)[rows]
    if not (known := np.isfinite(theirs)).any():
        return ""
    theirs = to_barycentric(theirs[known], clock.system or "utc", position)
    seconds = finite_quantile(np.abs(theirs - mjd[known])) * DAY
    allowed = _SAME_SECONDS + exposure + (_LIGHT_SECONDS if position is None else 0.0)
    return f"would move the times by {seconds:.0f} s" if seconds > allowed else ""


def _change_of_bands(own: Labels, theirs: Labels) -> str:
    pairs = np.unique(own.codes.astype(np.int64) * len(theirs.names) + theirs.codes)
    return "would give other bands" if len(pairs) > len(own.present()) else ""
