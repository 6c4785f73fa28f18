"""Whether the times have digits enough to give an orbital phase."""

import re

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY
from spider_infer.readers.tables import columns
from spider_infer.readers.tables.dates import holds_calendar_dates
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.provenance import refusal
from spider_infer.readers.tables.titles import shown

#: In orbits. Rounding to this scatters a curve by 5% of its amplitude.
_COARSEST = 1 / 40
#: Fewer times may be round by chance.
_ENOUGH_TIMES = 8
#: In days: what single precision leaves, and what printing does.
_BINARY, _PRINTED = [2.0**-n for n in range(12)], [0.1, 1 / 24, 0.01, 0.001]


def require_precise_times(layout: Layout, mjd: Array, period: float) -> None:
    """`mjd` are one band's, as the file has them, and `period` is in seconds."""
    if len(mjd) < _ENOUGH_TIMES:
        return
    table, column = layout.table, layout.used["time"]
    steps, is_calendar = (
        sorted([*_BINARY, *_PRINTED], reverse=True),
        holds_calendar_dates(table, column),
    )
    if columns.is_text(table, column) and not is_calendar:
        # Zeros that were printed count as digits.
        decimals = re.findall(r"[.,](\d+)(?![\deE])", " ".join(columns.first_words(table, column)))
        last_digit = 10.0 ** -max(map(len, decimals), default=0)
        steps = [step for step in steps if step in _BINARY or step <= last_digit * 1.01]
    if (mjd % 0.5).any():  # Whole days apart, but not whole days.
        steps.remove(1)
    gaps, coarse = np.diff(np.sort(mjd)), [s for s in steps if s * DAY > _COARSEST * period]
    step = _common_step(gaps, coarse)
    if step and ((is_calendar and step == 1) or not _is_cadence(gaps, step)):
        size = f"{step * 24:.3g} h" if step > 0.04 else f"{step * 1440:.3g} min"
        raise refusal(
            table,
            f"the times in {shown(column)} have too little precision: they are rounded to {size}, "
            f"on an orbit of {period / 3600:.3g} h. Save them with all their digits, and not in "
            "single precision",
        )


def _common_step(gaps: Array, steps: list[float]) -> float:
    """The first that divides all the gaps, or 0."""
    return next((s for s in steps if np.abs(gaps - np.rint(gaps / s) * s).max() < 1e-7), 0.0)


def _is_cadence(gaps: Array, step: float) -> bool:
    """Times at a steady cadence were planned so, and not rounded."""
    counts = np.rint(gaps / step).astype(int)
    is_sparse = np.gcd.reduce(counts) > 1 and (step < 1 or counts.all())
    return bool(is_sparse or counts.min() == counts.max() > 0)
