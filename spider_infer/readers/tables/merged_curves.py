"""Whether a reading has merged several bands, instruments or stars into one curve."""

import re
from collections.abc import Iterator

import numpy as np

from spider_infer.arrays import Array, Indices
from spider_infer.physics.passband import magnitudes
from spider_infer.readers.tables import columns
from spider_infer.readers.tables.layout import Layout, UnreadableError
from spider_infer.readers.tables.reading import Reading, as_written
from spider_infer.readers.tables.row_statistics import about_levels, thinned
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.stars import STARS
from spider_infer.readers.tables.titles import bare, shown

#: Such columns change with the brightness within one band.
_FOLLOWS_LIGHT = re.compile(r"flag|qual|grade|snr|phase|det(?!ector)|err|(mag|flux)(?!type|sys)")
#: Such columns tell how the light was taken, and not when.
_SET_UP = re.compile(r"chan|arm$|beam|ccd|chip|detector|colou?r|wave|lambda|mode$|set(up)?$|config")
#: Groups are apart if this share of the variance lies between them, at so small a p-value.
_BETWEEN_GROUPS, _IN_STEPS, _SIGNIFICANCE, _MOST_GROUPS = 0.4, 0.9, 1e-4, 12


def merged_curves(rows: Rows, layout: Layout, order: Indices, reading: Reading) -> list[str]:
    """Refuses what is surely several bands under no name, and gives warnings of the rest.

    `order` holds the place of each row in the table.
    """
    (count, column), is_sure, few = _simultaneous(rows, layout, order), True, thinned(len(order))
    said = f"{count} rows have the time and band of another"
    if column:
        said += f", but another {shown(column):.24}"
    elif parting := _parting_column(rows.take(few), layout, order[few]):
        column, is_sure = parting
        said = f"the values fall into separate levels by {shown(column):.24}"
    else:
        doubt = f"{said}. Check that they are one band of one star, and not rounded."
        return [doubt] if count else []
    choice = columns.choice_of(layout.table, column)
    band, site = ({"columns": {role: choice}} for role in ("band", "site"))
    if is_sure and layout.band.names == [""] and reading.band is None:
        cause = f"{said}, so it may hold several bands. If it is one, name it with 'band'."
        cause += " If it holds several stars or apertures, keep one with 'cuts'."
        raise UnreadableError(f"{rows.source}: {cause}", [band])
    return [
        f"{said}. If that names bands, set {as_written(band)}; if instruments, "
        f"{as_written(site)}; if stars, choose one with 'cuts'."
    ]


def _parting_column(rows: Rows, layout: Layout, order: Indices) -> tuple[str, bool] | None:
    """One that was not used, whose words each have a level; and whether they take turns in time.

    Those that do not may only be nights, which differ by their orbital phase.
    """
    light = rows.value if rows.unit == "mag" else magnitudes(rows.value)
    known = np.isfinite(light) & ~rows.is_limit
    if not (groupings := list(_groupings(layout, order[known]))):
        return None
    light = about_levels(light, rows.band + "/" + rows.segment)[known]
    for column, group in groupings:
        member = np.eye(group.max() + 1)[group]
        takes_turns = np.count_nonzero(np.diff(group)) > len(group) / 10 + group.max() + 1
        is_sure = bool(takes_turns or bare(column) == "table")
        is_named = is_sure or _SET_UP.search(bare(column))
        if is_named and _are_apart(light, member, _BETWEEN_GROUPS, _SIGNIFICANCE):
            return column, is_sure
        # Second differences show the levels that a large, smooth curve hides.
        steps = np.diff(light, 2), np.diff(member, 2, axis=0)
        if is_sure and _are_apart(*steps, _IN_STEPS, _SIGNIFICANCE**2):
            return column, True
    return None


def _simultaneous(rows: Rows, layout: Layout, order: Indices) -> tuple[int, str | None]:
    """How many rows share a time within one series, if many do; and a column that parts them."""
    pairs = np.flatnonzero((np.diff(rows.mjd) == 0) & (np.diff(rows.value) != 0))
    for labels in (rows.band, rows.segment):
        pairs = pairs[labels[pairs] == labels[pairs + 1]]
    if len(pairs) < max(3, len(order) / 5):
        return 0, None
    parting = (c for c, g in _groupings(layout, order) if np.all(g[pairs] != g[pairs + 1]))
    return len(pairs), next(parting, None)


def _groupings(layout: Layout, order: Indices) -> Iterator[tuple[str, Indices]]:
    """The unused columns that hold a few words, and which of them each row has."""
    table, used = layout.table, (*layout.used.values(), layout.value, layout.error)
    for column in reversed(table.colnames):  # Those that tell tables apart stand last.
        is_free = not (
            column in used or _FOLLOWS_LIGHT.search(bare(column)) or bare(column) in STARS
        )
        if is_free and len(set(columns.first_words(table, column))) <= _MOST_GROUPS:
            names, group = np.unique(
                columns.labels(table, column).codes[order], return_inverse=True
            )
            if 1 < len(names) <= min(_MOST_GROUPS, len(order) / 3):
                yield column, group


def _are_apart(values: Array, member: Array, share: float, significance: float) -> bool:
    """For like groups, the share of the variance within them has a beta distribution."""
    from scipy.special import betainc

    count, groups = member.shape
    within = np.var(values - member @ np.linalg.lstsq(member, values)[0]) / (values.var() or np.nan)
    p_value = betainc((count - groups) / 2, (groups - 1) / 2, within)
    return bool(1 - within > share and p_value < significance)
