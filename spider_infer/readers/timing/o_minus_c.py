"""An O−C says again what the times say. Which of the two to believe, and in what unit."""

from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY
from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.timing.cycles import wrapped


class Comparison(NamedTuple):
    #: Whether the times tell as much as the O−C, or more.
    are_measured: bool = False
    #: Seconds by which the times lie from the line between their neighbours.
    scatter: float = 0.0
    #: The unit in which the O−C follows the times, if any.
    unit: str = ""
    #: The most, in seconds, by which a time leaves its O−C, and its MJD.
    departure: tuple[float, float] = (0.0, 0.0)


def compare(mjd: Array, offset: Array, period: float) -> Comparison:
    """Times are only dates if they keep no phase, or are rounded and add nothing to the O−C."""
    from scipy.special import gammaincc

    known = np.isfinite(mjd)
    mjd, first = np.unique(mjd[known], return_index=True)
    if len(mjd) < 4:
        return Comparison()
    days, offset = np.diff(mjd), offset[known][first]
    steps = wrapped(days * DAY / period, 0.5)
    # For times at random 4|step| is uniform, and the sum of −ln of it has a gamma distribution.
    p_value = gammaincc(len(steps), -np.log(4 * np.abs(steps) + 1e-12).sum())
    if p_value > 1e-4 or np.median(np.abs(steps)) > 0.02:
        return Comparison()
    late = period * np.cumsum([0, *steps])
    between = late[:-2] + (late[2:] - late[:-2]) * days[:-1] / (days[:-1] + days[1:])
    scatter = float(np.median(np.abs(late[1:-1] - between)))
    digits = next((n for n in range(9) if np.abs(days - days.round(n)).max() < 1e-9), 9)
    rounding = DAY / 10**digits
    if (known := np.isfinite(offset)).sum() < 4:
        return Comparison(scatter > rounding, scatter)

    # late = a + b·t + slope·offset, since the O−C may be against any ephemeris.
    mjd, late, offset = mjd[known], late[known], offset[known]
    line = np.transpose([np.ones_like(mjd), mjd - mjd[0]])
    late, offset = (v - line @ np.linalg.lstsq(line, v)[0] for v in (late, offset))
    slope = late @ offset / (offset @ offset or np.inf)
    apart = np.abs(late - slope * offset)
    slope_margin = 4 * np.sqrt(np.mean(apart**2) / (offset @ offset or np.inf))
    sizes = {unit: SECONDS[unit] for unit in ("s", "min", "d", "h")} | {"orbits": period}
    unit = next(
        (u for u, size in sizes.items() if abs(slope - size) < slope_margin + size / 10), ""
    )
    are_measured = scatter > rounding or np.quantile(apart, 0.9) > rounding
    return Comparison(are_measured, scatter, unit, (apart.max(), mjd[apart.argmax()]))
