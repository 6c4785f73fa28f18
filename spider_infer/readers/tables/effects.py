"""Whether two readings of a light curve differ, and whether one has merged several curves."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Indices
from spider_infer.physics.constants import DAY
from spider_infer.physics.passband import LN_PER_MAG, magnitudes
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.roles import is_reduced
from spider_infer.readers.tables.rows import Rows, Trial
from spider_infer.readers.tables.table import Column

#: Clocks differ by half a minute or more, and light takes 500 s from the Sun.
_SAME_SECONDS, _LIGHT_SECONDS = 20.0, 600.0
_SAME_MAGNITUDE, _SAME_ERRORS = 0.01, 1.3
#: Such columns change with the brightness within one band.
_FOLLOWS_LIGHT = re.compile(r"flag|qual|grade|snr|phase|det(?!ector)|err|(mag|flux)(?!type|sys)")
_SET_UP = re.compile(r"chan|arm$|beam|ccd|chip|detector|colou?r|wave|lambda|mode$|set(up)?$|config")
#: Groups are apart if this share of the variance lies between them, with so small a chance.
_BETWEEN_GROUPS, _IN_STEPS, _CHANCE, _MOST_GROUPS = 0.4, 0.9, 1e-4, 12


def effect(role: str, first: Trial, second: Trial) -> str:
    """How the second differs, if by enough to matter."""
    _, in_first, in_second = np.intersect1d(first.order, second.order, return_indices=True)
    one, other = first.rows.take(in_first), second.rows.take(in_second)
    if role == "band":
        is_finer = len(set(zip(one.band, other.band, strict=True))) > len(set(one.band))
        return "would give other bands" * is_finer
    if role == "time":
        is_exact = re.search(r"[.,]\d{4}|:\d\d:", str(second.layout.used["time"].first_words))
        allowed = _SAME_SECONDS + one.exposure.max(initial=0)
        allowed += _LIGHT_SECONDS * (first.layout.lacks_position or second.layout.lacks_position)
        seconds = _quantile(np.abs(one.mjd - other.mjd)) * DAY
        return f"would move the times by {seconds:.0f} s" * bool(is_exact and seconds > allowed)
    if role == "error":
        ratio = _quantile(other.error / one.error)
        return f"would scale the errors by {ratio:.2g}" * (
            ratio > _SAME_ERRORS or ratio * _SAME_ERRORS < 1
        )
    change = _magnitudes(other) - _magnitudes(one)
    if role == "zero_point" and _scatter(other) > 0.9 * _scatter(one):
        return ""  # It has been applied already.
    # Only two columns of reduced magnitudes claim the same zero point.
    if not (one.unit == other.unit == "mag" and is_reduced(second.layout.used["value"])):
        change = _about_levels(change, one.band)
    noise = _quantile(one.error / (1 if one.unit == "mag" else LN_PER_MAG * np.abs(one.value)))
    size = _quantile(np.abs(change), 0.8)
    return f"would change the curve by {size:.2g} mag" * bool(
        size > np.fmax(noise, _SAME_MAGNITUDE)
    )


def parting_column(trial: Trial) -> tuple[Column, bool] | None:
    """One that was not used, whose words each have a level; and whether they take turns in time.

    Those that do not may only be nights, which differ by their orbital phase.
    """
    rows, layout, order = trial
    known = np.isfinite(_magnitudes(rows)) & ~rows.is_limit
    for column, group in _groupings(layout, order[known]):
        light = _about_levels(_magnitudes(rows), rows.band + "/" + rows.segment)[known]
        member = np.eye(group.max() + 1)[group]
        takes_turns = np.count_nonzero(np.diff(group)) > len(group) / 10 + group.max() + 1
        is_sure = bool(takes_turns or column.key == "table")
        # Second differences show the levels that a large, smooth curve hides.
        steps = (np.diff(light, 2), np.diff(member, 2, axis=0), _IN_STEPS, _CHANCE**2)
        is_apart = _are_apart(light, member, _BETWEEN_GROUPS, _CHANCE)
        if (is_apart and (is_sure or _SET_UP.search(column.key))) or (
            is_sure and _are_apart(*steps)
        ):
            return column, is_sure
    return None


def simultaneous(trial: Trial) -> tuple[int, Column | None]:
    """How many rows share a time within one series, if many do; and a column that parts them."""
    rows, layout, order = trial
    pairs = np.flatnonzero((np.diff(rows.mjd) == 0) & (np.diff(rows.value) != 0))
    for labels in (rows.band, rows.segment):
        pairs = pairs[labels[pairs] == labels[pairs + 1]]
    if len(pairs) < max(3, len(order) / 5):
        return 0, None
    parting = (c for c, g in _groupings(layout, order) if np.all(g[pairs] != g[pairs + 1]))
    return len(pairs), next(parting, None)


def _groupings(layout: Layout, order: Indices) -> Iterator[tuple[Column, Indices]]:
    """The unused columns that hold a few words, and which of them each row has."""
    for column in reversed(layout.table.columns):  # Those that tell tables apart stand last.
        is_free = column not in layout.used.values() and not _FOLLOWS_LIGHT.search(column.key)
        if is_free and len(set(column.first_words)) <= _MOST_GROUPS:
            names, group = np.unique(layout.table.labels(column).codes[order], return_inverse=True)
            if 1 < len(names) <= min(_MOST_GROUPS, len(order) / 3):
                yield column, group


def _are_apart(values: Array, member: Array, share: float, chance: float) -> bool:
    """For like groups, the share of the variance within them has a beta distribution."""
    from scipy.special import betainc

    count, groups = member.shape
    within = np.var(values - member @ np.linalg.lstsq(member, values)[0]) / (values.var() or np.nan)
    return bool(
        1 - within > share and betainc((count - groups) / 2, (groups - 1) / 2, within) < chance
    )


def _scatter(rows: Rows) -> float:
    return _quantile(np.abs(_about_levels(_magnitudes(rows), rows.band)), 0.8)


def _magnitudes(rows: Rows) -> Array:
    return rows.value if rows.unit == "mag" else magnitudes(rows.value)


def _about_levels(values: Array, labels: NDArray[Any]) -> Array:
    names, group = np.unique(labels, return_inverse=True)
    return np.asarray(
        values - np.array([_quantile(values[group == n]) for n in range(len(names))])[group]
    )


def _quantile(values: Array, level: float = 0.5) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, level)) if len(known) else np.nan
