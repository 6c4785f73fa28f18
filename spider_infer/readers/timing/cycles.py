"""Measured times of one orbital phase as delays from a constant period, by counting orbits."""

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.physics.node_curve import NodeDelays
from spider_infer.physics.timing import Orbit
from spider_infer.readers.timing.node_table import NodeTable
from spider_infer.readers.timing.remarks import Remarks

#: In orbits: how far neighbouring times may drift apart and still be counted. Where secondary
#: eclipses are not marked, half an orbit is the unit, and the times must be far steadier.
_MAX_DRIFT, _MAX_UNMARKED_DRIFT = 0.2, 0.05
_GAPS_CHECKED = 20


def delays(table: NodeTable, orbit: Orbit, period_error: float, remarks: Remarks) -> NodeDelays:
    """`period_error` is that of the timing file, as a share of its period."""
    mjd, error = np.array(table.mjd), np.array(table.error)
    secondary = np.array(table.secondary or [False] * len(mjd))
    if np.median(error) * orbit.fb[0] > 0.1:
        raise InputError(
            f"{table.source}: the errors, about {np.median(error):.3g} s, are too large a part of "
            "an orbit. Put their unit in the column's title, as in 'error (s)'."
        )
    if table.offset:
        delay = np.array(table.offset)
    else:
        orbits = (mjd - orbit.epoch) * DAY * orbit.fb[0]
        if table.cycle:
            late, secondary = _as_numbered(table, orbits, secondary)
        else:
            late, secondary = _counted(table, orbits, secondary, remarks)
            _check_gaps(table, orbits, late, period_error)
        delay = (late - _timed_phase(table, orbit, orbits, late, remarks)) / orbit.fb[0]
    return NodeDelays(mjd, delay, error, secondary & ~secondary.all())


def wrapped(orbits: Array, unit: float = 1.0) -> Array:
    return orbits - unit * np.round(orbits / unit)


def _as_numbered(table: NodeTable, orbits: Array, secondary: Mask) -> tuple[Array, Mask]:
    cycle = np.array(table.cycle)
    halves = cycle % 1 != 0
    late = orbits - cycle - 0.5 * (secondary & ~halves)
    slope, level = np.polyfit(orbits - orbits[0], late, 1)
    jumps = np.abs(np.diff(late - level - slope * (orbits - orbits[0])))
    if abs(slope) > 0.01 or jumps.max() > 0.4:
        raise InputError(
            f"{table.source}: the cycle numbers do not follow the times at the timing file's "
            f"period, near MJD {table.mjd[int(jumps.argmax()) + 1]:.4f}. Correct or remove them."
        )
    return late, secondary | halves


def _counted(
    table: NodeTable, orbits: Array, secondary: Mask, remarks: Remarks
) -> tuple[Array, Mask]:
    """Each time is counted from the one before, so a slow drift may add up to many orbits."""
    steps = wrapped(np.diff(orbits - secondary / 2))
    flips = np.abs(steps) > 0.25
    # A single jump of half an orbit is as likely a slip of the count.
    steady = np.abs(wrapped(steps, 0.5)).max() < _MAX_UNMARKED_DRIFT
    if not table.secondary and flips.sum() >= 2 and steady:
        secondary = np.cumsum([0, *flips]) % 2 == 1
        secondary ^= secondary.mean() > 0.5
        steps = wrapped(steps, 0.5)
        remarks.notes.append(
            f"{table.source}: {secondary.sum()} times lie half an orbit from the rest, and were "
            "taken as secondary eclipses."
        )
    worst = int(np.abs(steps).argmax())
    if abs(steps[worst]) > _MAX_DRIFT:
        cause = f"they lie {abs(steps[worst]):.2f} orbits from a whole number apart"
        raise _ambiguous(table, worst, cause)
    return wrapped(orbits[0] - secondary[0] / 2) + np.cumsum([0, *steps]), secondary


def _check_gaps(table: NodeTable, orbits: Array, late: Array, period_error: float) -> None:
    """A whole orbit lost in a gap leaves no step, but the drift on either side gives it away."""
    gaps, error = np.diff(orbits), np.array(table.error)
    weight = np.ones_like(error) if not error.all() else np.median(error) / error
    weight = np.minimum(weight, 1) ** 2
    for index in np.argsort(-gaps)[:_GAPS_CHECKED]:
        gap = gaps[index]
        stretch = np.cumsum([0, *(gaps >= gap / 2)])
        x, y = (
            v - (np.bincount(stretch, weight * v) / np.bincount(stretch, weight))[stretch]
            for v in (orbits, late)
        )
        freedom, lever = len(x) - stretch[-1] - 2, weight @ x**2
        drift, drift_error = 0.0, np.inf
        if freedom >= 3 and lever > 0.1:
            slope = weight @ (x * y) / lever
            drift = slope * gap - (late[index + 1] - late[index])
            drift_error = gap * np.sqrt(weight @ (y - slope * x) ** 2 / freedom / lever)
        if abs(drift) > max(0.5, 5 * drift_error):
            cause = f"the times on either side drift by {abs(drift):.1f} orbits in such a gap"
            raise _ambiguous(table, int(index), cause)
        if min(drift_error, period_error * gap) > _MAX_DRIFT:
            cause = f"the period's error adds up to {period_error * gap:.2g} orbits"
            raise _ambiguous(table, int(index), cause)


def _ambiguous(table: NodeTable, index: int, cause: str) -> InputError:
    return InputError(
        f"{table.source}: the cycle count between MJD {table.mjd[index]:.4f} and "
        f"{table.mjd[index + 1]:.4f} is ambiguous: {cause}. Check those times and the timing "
        "file's period, or add a column 'cycle'. Mark secondary eclipses 's' in a column 'type'."
    )


def _timed_phase(
    table: NodeTable, orbit: Orbit, orbits: Array, late: Array, remarks: Remarks
) -> float:
    """Which phase the times mark, in orbits from the epoch: its own, a node or a conjunction."""
    nearest = int(np.abs(orbits).argmin())
    slope = np.polyfit(orbits - orbits[nearest], late, 1)[0]
    at_epoch = late[nearest] - slope * orbits[nearest]
    marks = np.array([0, *(np.arange(4) / 4 - orbit.epoch_phase)])
    misses = wrapped(at_epoch - marks)
    best = int(np.abs(misses).argmin())
    phase = (marks[best] + orbit.epoch_phase) % 1
    said = f"{table.source}: the times were taken to mark orbital phase {phase:.3g}"
    if abs(misses[best]) > 0.05:
        remarks.warnings.append(
            f"{said}, which they miss by {abs(misses[best]):.2f} orbits at the timing file's "
            "epoch. ΔP is unaffected, but check that epoch before you trust the orbital phase."
        )
    else:
        remarks.notes.append(f"{said}, counted from the ascending node.")
    return float(at_epoch - misses[best])
