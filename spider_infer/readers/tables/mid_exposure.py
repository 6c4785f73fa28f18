"""The time of each row: at mid-exposure, and in barycentric TDB."""

from typing import cast

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY
from spider_infer.readers.position import Position
from spider_infer.readers.tables import clocks, dates, time_origin, time_stamp
from spider_infer.readers.tables.barycentre import barycentred
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.precision import require_precise_times
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.selection import Selection
from spider_infer.readers.tables.times import read_mjd, row_clocks
from spider_infer.readers.tables.titles import shown


def row_times(
    selection: Selection,
    layout: Layout,
    exposure: Array,
    position: Position | None,
    period: float | None,
) -> tuple[Array, str]:
    """Also says where they are from, what their clock was, and what told it."""
    table, clock, time = layout.table, layout.clock, layout.used["time"]
    systems, said = _systems(layout)
    places = {clocks.CLOCKS[cast(TimeSystem, name)][0] for name in systems.names}
    if layout.is_orbital and position is None and places != {"barycentric"}:
        layout.lacks_position = "observer" in places
        layout.warnings.append(
            "with no pulsar position, from a timing file or 'position', times are in TDB but not "
            f"corrected for light travel (up to {'8 minutes' if layout.lacks_position else '5 s'})."
        )
    mjd, source, to_middle = read_mjd(table, time, clock), shown(time), clock.to_middle
    if hours := dates.hours_beside(table, time):
        source += f" and {shown(hours)}"
        to_middle = to_middle or time_stamp.to_middle(table, hours, "")
    selection.drop("not finite", np.isnan(mjd))
    if layout.is_orbital and period:
        for _, rows in layout.band.groups():
            require_precise_times(layout, mjd[rows[np.isfinite(mjd[rows])]], period)
    if to_middle and layout.is_orbital and exposure.any():
        mjd += to_middle * exposure / DAY
        said += f", moved from the {'start' if to_middle > 0 else 'end'} to mid-exposure"
    elif to_middle and layout.is_orbital:
        layout.warnings.append(
            "the times are not those of mid-exposure. Add a column 'exptime', or set 'exposure'."
        )
    mjd[selection.kept] = barycentred(mjd[selection.kept], systems[selection.kept], position)
    return mjd, f"{source} ({said})"


def _systems(layout: Layout) -> tuple[Labels, str]:
    """The time system of each row, and how it is known."""
    table, clock = layout.table, layout.clock
    system, doubt = clock.system or "utc", clock.doubt
    # The model's own observables vary over years, so minutes matter only for orbital phases.
    if not layout.is_orbital and clock.system in (None, "tdb"):
        system = "barycentric"
    if (
        clock.offset > time_origin.JD_OF_MJD_ZERO / 2
        and clock.offset != time_origin.JD_OF_MJD_ZERO
        and not clock.origin
    ):
        doubt = doubt or "the times have an offset and no stated system"
    said = f"{clocks.describe(system)}, {f'by {clock.origin}' if clock.origin else 'assumed'}"
    if (seconds := round(clock.days_per_unit * DAY, 9)) != DAY:
        said += ", in seconds" if seconds == 1 else f", in units of {seconds:g} s"
    is_open = layout.format == PLAIN and clock.origin != "time_system"
    stated = row_clocks(table) if is_open else Labels.constant("", len(table))
    if all(stated.names):
        said = "by the clock that each row names"
    elif layout.is_orbital and doubt:
        layout.warnings.append(
            f"{doubt}; they were taken as {clocks.describe(system)}. Set time_system to "
            f'"{system}" if that is right, else to "barycentric" or "heliocentric".'
        )
    return stated.renamed(name or system for name in stated.names), said
