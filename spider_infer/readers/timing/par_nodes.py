"""Node times that a timing file holds itself: TEMPO2's ORBIFUNC, and PINT's piecewise T0X.

A smooth curve joins them, where the timing program used straight lines or steps.
"""

import numpy as np

from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.physics.node_curve import NodeDelays
from spider_infer.physics.timing import Span
from spider_infer.readers.timing.node_table import MAX_NODES
from spider_infer.readers.timing.par_series import FrequencySeries

#: MJD, delay and error of one node, and the first and last time that it speaks for.
_Row = tuple[float, float, float, float, float]


def own_nodes(series: FrequencySeries) -> tuple[str, NodeDelays, Span] | None:
    """Their name, their delays from the file's series, and the span that they cover."""
    for name, rows in (("ORBIFUNC", _orbifunc(series)), ("T0X", _piecewise(series))):
        if not rows:
            continue
        mjd, delay, error, first, last = np.array(sorted(rows)).T
        plausible = np.abs([first, last]).max() < 1e6 and np.abs([delay, error]).max() < 1e9
        if not plausible or np.ptp(mjd) < 0.01:
            raise InputError(
                f"{series.entries.source}: {name} needs two or more different MJDs, each with a "
                "small change of phase. Check those lines, or remove them."
            )
        nodes = NodeDelays(mjd, delay, error, np.zeros(len(mjd), dtype=bool))
        return name, nodes, (float(first.min()), float(last.max()))
    return None


def _orbifunc(series: FrequencySeries) -> list[_Row]:
    """The values are orbits added to the phase, so the node comes early by them."""
    rows = []
    for key in series.entries.indexed("ORBIFUNC", MAX_NODES).values():
        numbers = series.entries.numbers(key)
        if len(numbers) < 2:
            raise series.entries.error(key, "needs an MJD and a number of orbits")
        mjd, error = series.to_tdb(numbers[0]), abs(numbers[2]) if numbers[2:] else 0.0
        rows.append((mjd, -numbers[1] / series.fb[0], error / series.fb[0], mjd, mjd))
    return rows


def _piecewise(series: FrequencySeries) -> list[_Row]:
    """Each T0X replaces the epoch within a window, and is taken as measured at its middle."""
    entries, rows = series.entries, []
    period = 1 / series.fb[0]
    for key in entries.indexed("T0X_", MAX_NODES).values():
        ends = [key.replace("T0X", end) for end in ("XR1", "XR2")]
        if not all(end in entries for end in ends):
            raise entries.error(key, f"needs its window, {ends[0]} and {ends[1]}")
        first, last = map(series.mjd, ends)
        if last <= first:
            raise entries.error(ends[1], f"must come after {ends[0]}")
        delay = (series.mjd(key) - series.mjd(series.epoch_key)) * DAY
        within_orbit = (delay + period / 2) % period - period / 2
        if not abs(within_orbit) < period / 4 or (abs(delay) > period and any(series.fb[1:])):
            cause = f"is too far from {series.epoch_key} to count the orbits between"
            raise entries.error(key, f"{cause}. Give the nodes as a table, with node_times")
        error = float(entries.uncertainty(key) or 0) * DAY
        rows.append(((first + last) / 2, within_orbit, error, first, last))
    return rows
