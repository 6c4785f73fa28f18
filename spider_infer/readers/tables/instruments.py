"""Who took each row, and for how long."""

import numpy as np

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import InputError
from spider_infer.readers.quantities import SECONDS, unit_factor
from spider_infer.readers.tables.cells import is_missing
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.table import Labels

_EXPOSURES = ("exptime", "exposure", "exposuretime", "texp", "inttime", "exptim")


def zero_points(
    layout: Layout, by_site: bool, rows: Indices, band: Labels, is_limit: Mask
) -> Labels:
    """For these rows, whose bands are given: a label for each zero point that the file names."""
    if "site" not in layout.used:
        return Labels.constant("", len(rows))
    sites = layout.table.labels(layout.used["site"])
    blank, count = 2 * len(sites.names), len(sites.names)
    codes = sites.codes[rows] if by_site else np.full(len(rows), blank, dtype=np.int32)
    if layout.differential is not None:
        codes = np.where(layout.differential[rows], sites.codes[rows] + count, codes)
    # A row with no detection often names no site. It takes the usual one of its band.
    unnamed = is_limit & sites.among(filter(is_missing, sites.names))[rows]
    for _, in_band in band.groups():
        if (lacking := unnamed[in_band]).any() and not lacking.all():
            codes[in_band[lacking]] = np.bincount(codes[in_band[~lacking]]).argmax()
    return Labels([*sites.names, *(f"{name} differential" for name in sites.names), ""], codes)


def exposures(layout: Layout) -> Array:
    """Seconds; 0 if unknown."""
    table = layout.table
    usual = max(layout.exposure or table.number("EXPTIME") or 0.0, 0.0)
    for column in table.every(*_EXPOSURES):
        unit = column.unit or "s"
        try:
            seconds = table.numbers(column)
            seconds *= SECONDS.get(unit.lower()) or unit_factor(unit, "s", table.source)
        except InputError:
            layout.warnings.append(f"{column.title:.24} is not in seconds, and was ignored.")
            continue
        seconds[~(np.isfinite(seconds) & (seconds > 0))] = usual
        return seconds
    return np.broadcast_to(usual, table.rows)
