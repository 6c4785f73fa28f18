"""Who took each row, and for how long."""

import re

import numpy as np

from spider_infer.arrays import Array, Indices, Mask
from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.readers.quantities import SECONDS, unit_factor
from spider_infer.readers.tables import columns
from spider_infer.readers.tables.cells import is_missing
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.provenance import about, keyword, keyword_number
from spider_infer.readers.tables.times import read_mjd
from spider_infer.readers.tables.titles import bare, shown

_EXPOSURES = (
    *("exptime", "exposure", "exposuretime", "texp", "inttime", "exptim", "exp", "expt"),
    *("itime", "tint", "integration", "integrationtime", "expdur", "explen", "xposure", "duration"),
)
_SECONDS_SUFFIX = re.compile(r"(.+?)(s|sec|seconds|min)")
#: Keywords that say who took all the rows. Each sector or quarter has an aperture of its own.
_SITE_KEYWORDS = (
    ("SITE", "SITEID", "OBSERVAT", "OBSERVATORY"),
    ("TELESCOP", "TELESCOPE"),
    ("INSTRUME", "INSTRUMENT"),
    ("SECTOR", "QUARTER", "CAMPAIGN"),
)


def sites(layout: Layout, by_site: bool, rows: Indices, band: Labels, is_limit: Mask) -> Labels:
    """For these rows, whose bands are given: a label for each zero point that the file names."""
    if "site" not in layout.used:
        said = [keyword(layout.table, *names) for names in _SITE_KEYWORDS if by_site]
        words = [str(word).strip() for word in said if isinstance(word, str | int | float)]
        return Labels.constant(" ".join(filter(None, words)), len(rows))
    named = columns.labels(layout.table, layout.used["site"])
    blank, count = 2 * len(named.names), len(named.names)
    codes = named.codes[rows] if by_site else np.full(len(rows), blank, dtype=np.int32)
    if layout.differential is not None:
        codes = np.where(layout.differential[rows], named.codes[rows] + count, codes)
    # A row with no detection often names no site. It takes the usual one of its band.
    unnamed = is_limit & named.among(filter(is_missing, named.names))[rows]
    for _, in_band in band.groups():
        if (lacking := unnamed[in_band]).any() and not lacking.all():
            codes[in_band[lacking]] = np.bincount(codes[in_band[~lacking]]).argmax()
    return Labels([*named.names, *(f"{name} differential" for name in named.names), ""], codes)


def exposures(layout: Layout, given: float | None) -> Array:
    """Seconds; 0 if unknown. The file's own come before those `given` for it."""
    table, seconds = layout.table, None
    for column in table.colnames:
        suffixed = _SECONDS_SUFFIX.fullmatch(bare(column))
        suffix = suffixed[2] if suffixed and suffixed[1] in _EXPOSURES else ""
        if seconds is None and (suffix or bare(column) in _EXPOSURES):
            seconds = _in_seconds(layout, column, columns.unit(table, column) or suffix or "s")
    seconds = _start_to_end(layout) if seconds is None else seconds
    usual = layout.exposure or _stated_exposure(layout) or given or _time_bin(layout)
    if seconds is None:
        return np.broadcast_to(usual, len(table))
    return np.where(np.isfinite(seconds) & (seconds > 0), seconds, usual)


def _stated_exposure(layout: Layout) -> float:
    """FITS's EXPOSURE is that of all the rows together, but a comment's is that of each."""
    names = _EXPOSURES if about(layout.table).preamble else ["EXPTIME"]
    said = re.fullmatch(r"(\d+\.?\d*) ?(\w*)", str(keyword(layout.table, *names)))
    return float(said[1]) * SECONDS.get(said[2] or "s", 0.0) if said else 0.0


def _time_bin(layout: Layout) -> float:
    """FITS's TIMEPIXR places each time within a bin, whose length is TIMEDEL."""
    length = keyword_number(layout.table, "TIMEDEL") if layout.clock.to_middle else None
    return (length or 0.0) * layout.clock.days_per_unit * DAY


def _in_seconds(layout: Layout, column: str, unit: str) -> Array | None:
    try:
        factor = SECONDS.get(unit.lower()) or unit_factor(unit, "s", "")
        return columns.numbers(layout.table, column) * factor
    except InputError:
        layout.warnings.append(f"{shown(column)} is not in seconds, and was ignored.")
        return None


def _start_to_end(layout: Layout) -> Array | None:
    """Where the rows have both, as mjd_start and mjd_end."""
    table, time = layout.table, layout.used["time"]
    kind = re.sub("start|begin|beg|obs|end|stop", "", bare(time))
    others = (c for c in table.colnames if c != time and layout.clock.to_middle)
    for other in (c for c in others if re.sub("start|begin|beg|end|stop", "", bare(c)) == kind):
        if bare(other) != kind:
            own, far = (read_mjd(table, column, layout.clock) for column in (time, other))
            return np.asarray((far - own) * DAY * np.sign(layout.clock.to_middle))
    return None
