"""Rows in which the star was not detected, and which say only how faint it was."""

import re
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.physics.passband import LN_PER_MAG
from spider_infer.readers.tables import columns
from spider_infer.readers.tables.cells import to_numbers
from spider_infer.readers.tables.layout import PLAIN, Layout, StatedLimits
from spider_infer.readers.tables.light_titles import unit_of
from spider_infer.readers.tables.provenance import about, refusal
from spider_infer.readers.tables.reading import LimitKeys
from spider_infer.readers.tables.row_flags import holds_sizes
from spider_infer.readers.tables.titles import shown, stem

_USUAL_SIGMA = 3.0
#: As in limit_3sigma, "5σ upper limit" or mag5sig.
_SIGMAS = re.compile(r"(?i)(?<![\d.])([1-9]\d?(?:\.\d+)?)[ _-]?(?:sig|σ)")
_LIMIT = re.compile(r"(?i)lim|upper|depth|(?<![a-z])ul(?![a-z])|^mag_?\dsig")


class Limits(NamedTuple):
    rows: Mask
    #: For those rows, in the unit of the values. The error is the σ of the limit.
    value: Array
    error: Array
    description: str


def find_limits(layout: Layout, keys: LimitKeys | bool | None) -> Limits | None:
    """None unless the keys or the file say how many σ the limits are."""
    stated = None if keys is False else _stated(layout, LimitKeys() if keys is True else keys)
    if stated is None:
        return None
    value, marked, in_magnitudes = layout.values, layout.marked_as_limits, layout.unit == "mag"
    size = np.full_like(value, np.nan) if stated.sizes is None else stated.sizes
    lacks_value = marked | ~np.isfinite(value) | (value == size) | (abs(value) > 90) & in_magnitudes
    # A marked row may hold its limit in place of its value, as ">21.3" does.
    if (own := marked & np.isnan(size) & stated.in_values).any():
        size = np.where(own, _without_signs(layout), size)
    rows = lacks_value & (size > 0) & (size < (90 if in_magnitudes else np.inf))
    error = 1 / (LN_PER_MAG * stated.sigma) if in_magnitudes else size / stated.sigma
    error = np.broadcast_to(error * stated.noise_share, size.shape)
    source = shown(stated.column or layout.value)
    return Limits(rows, size[rows], error[rows], f"{stated.sigma:g}σ limits from {source}")


def _stated(layout: Layout, keys: LimitKeys | None) -> StatedLimits | None:
    table, known = layout.table, layout.limits
    if keys and keys.column is not None:
        column = columns.named(table, keys.column)
        if column == layout.error or not _shares_unit(layout, column):
            raise refusal(
                table,
                f"{shown(column)} cannot hold the limits, which must be in the unit of the values "
                f"({layout.unit:.24}), and apart from their errors",
            )
        sigma = keys.sigma or _sigmas(column) or _USUAL_SIGMA
        if column == layout.value:
            return StatedLimits(sigma)
        return StatedLimits(sigma, column, columns.numbers(table, column))
    if known is None and layout.format == PLAIN:
        titled = (c for c in table.colnames if _LIMIT.search(c[:80]) and _sigmas(c))
        free = (c for c in titled if c not in (layout.value, layout.error))
        for column in (c for c in free if holds_sizes(table, c) and _shares_unit(layout, c)):
            sizes = columns.numbers(table, column)
            known = known or StatedLimits(_sigmas(column), column, sizes, keys is not None)
    if keys is None:
        return known
    known = known or StatedLimits(_USUAL_SIGMA)
    return known._replace(sigma=keys.sigma or known.sigma)


def _sigmas(column: str) -> float:
    found = _SIGMAS.search(column[:80])
    return float(found[1]) if found else 0.0


def _shares_unit(layout: Layout, column: str) -> bool:
    """Unless the column says otherwise."""
    if column == layout.value:
        return True
    table, unit = layout.table, columns.unit(layout.table, column)
    is_magnitude = "mag" in f"{stem(column)} {unit}".lower()
    if layout.unit == "mag":
        return (is_magnitude and unit != "mmag") or not unit_of(table, column)
    return not is_magnitude and unit in ("", columns.unit(table, layout.value))


def _without_signs(layout: Layout) -> Array:
    if layout.formula or not columns.is_text(layout.table, layout.value):
        return layout.values
    words = columns.labels(layout.table, layout.value)
    unsigned = np.array([word.lstrip("<> ") for word in words.names])
    return to_numbers(unsigned, about(layout.table).decimal_mark)[words.codes]
