"""The times of a node table, as MJDs in barycentric TDB."""

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.readers.position import Position
from spider_infer.readers.tables import clocks
from spider_infer.readers.tables.barycentre import barycentred
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.times import read_mjd, row_clocks
from spider_infer.readers.tables.titles import title
from spider_infer.readers.timing.remarks import Remarks


def read_dates(table: Table, column: str, clock: clocks.Clock) -> Array:
    try:
        return read_mjd(table, column, clock)
    except UnreadableError as error:  # Its remedy is a key that node times do not have.
        remedy = "If a constant was subtracted, say so in the title, as in 'BJD-2450000'."
        raise InputError(f"{error.cause} {remedy}") from None


def barycentre_nodes(
    table: Table,
    time: str,
    clock: clocks.Clock,
    mjd: Array,
    position: Position | None,
    remarks: Remarks,
    is_required: bool,
) -> None:
    """In place. Nobody keeps an observatory's time in TDB or TCB, so those are barycentric."""
    known, clock_names = np.isfinite(mjd), row_clocks(table)
    at_barycentre = {None: "barycentric", "tdb": "barycentric", "tcb": "barycentric_tcb"}
    stated = (name or clock.system for name in clock_names.names)
    systems = clock_names.renamed(at_barycentre.get(name, name or "") for name in stated)
    if position is None and not all(name.startswith("barycentric") for name in systems.names):
        cause = (
            f"{about(table).source}: '{title(time):.40}' is not barycentric, and the timing file "
            "has no position to correct it with. Add RAJ and DECJ, or give BJDs."
        )
        if is_required:
            raise InputError(cause)
        remarks.warnings.append(cause)
    if clock.doubt and clock.system not in ("tdb", "tcb"):
        remarks.warnings.append(
            f"{about(table).source}: {clock.doubt}. Put the clock in the column's title."
        )
    taken = " or ".join(clocks.describe(name) for name in clocks.CLOCKS if name in systems.names)
    remarks.notes.append(f"{about(table).source}: the times were taken as {taken}.")
    mjd[known] = barycentred(mjd[known], systems[known], position)
