"""Rows in which the star was not detected, and which say only how faint it was."""

import re
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.physics.passband import LN_PER_MAG
from spider_infer.readers.tables.layout import PLAIN, Layout, StatedLimits
from spider_infer.readers.tables.markers import holds_sizes
from spider_infer.readers.tables.reading import LimitKeys
from spider_infer.readers.tables.roles import unit_of
from spider_infer.readers.tables.table import Column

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
    table, in_magnitudes = layout.table, layout.unit == "mag"
    value, marked = table.numbers(layout.value), layout.marked_as_limits
    size = np.full(table.rows, np.nan) if stated.column is None else table.numbers(stated.column)
    lacks_value = marked | ~np.isfinite(value) | (value == size) | (abs(value) > 90) & in_magnitudes
    # A marked row may hold its limit in place of its value, as ">21.3" does.
    if (own := marked & np.isnan(size) & stated.in_values).any():
        size[own] = table.numbers(_without_signs(layout))[own]
    rows = lacks_value & (size > 0) & (size < (90 if in_magnitudes else np.inf))
    error = 1 / (LN_PER_MAG * stated.sigma) if in_magnitudes else size / stated.sigma
    source = f"{(stated.column or layout.value).title or 'the values':.40}"
    error = np.broadcast_to(error * stated.noise_share, size.shape)
    return Limits(rows, size[rows], error[rows], f"{stated.sigma:g}σ limits from {source}")


def _stated(layout: Layout, keys: LimitKeys | None) -> StatedLimits | None:
    table, known = layout.table, layout.limits
    if keys and keys.column is not None:
        column = table.column(keys.column)
        if column is layout.error or not _shares_unit(layout, column):
            raise InputError(
                f"{table.source}: {column.title:.24} cannot hold the limits, which must be in the "
                f"unit of the values ({layout.unit:.24}), and apart from their errors."
            )
        sigma = keys.sigma or _sigmas(column) or _USUAL_SIGMA
        return StatedLimits(None if column is layout.value else column, sigma)
    if known is None and layout.format == PLAIN:
        titled = (c for c in table.columns if _LIMIT.search(c.title[:80]) and _sigmas(c))
        others = [c for c in titled if c not in (layout.value, layout.error) and holds_sizes(c)]
        if usable := [column for column in others if _shares_unit(layout, column)]:
            known = StatedLimits(usable[0], _sigmas(usable[0]), in_values=keys is not None)
    if keys is None:
        return known
    known = known or StatedLimits(None, _USUAL_SIGMA)
    return known._replace(sigma=keys.sigma or known.sigma)


def _sigmas(column: Column) -> float:
    found = _SIGMAS.search(column.title[:80])
    return float(found[1]) if found else 0.0


def _shares_unit(layout: Layout, column: Column) -> bool:
    """Unless the column says otherwise."""
    if column is layout.value:
        return True
    is_magnitude = "mag" in f"{column.name} {column.unit}".lower()
    if layout.unit == "mag":
        return (is_magnitude and column.unit != "mmag") or not unit_of(column)
    return not is_magnitude and column.unit in ("", layout.value.unit)


def _without_signs(layout: Layout) -> Column:
    if not layout.value.is_text:
        return layout.value
    words = layout.table.labels(layout.value)
    bare = words.renamed(word.lstrip("<> ") for word in words.names)
    return Column(layout.value.title, bare.words())
