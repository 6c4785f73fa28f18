"""`inspect`: what was understood of a data file."""

from collections.abc import Sequence
from typing import Any

from astropy.table import Table

from spider_infer.physics.observables import FITTED, PHYSICAL
from spider_infer.readers.section import validate
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import read_rows
from spider_infer.readers.tables.sources import open_table
from spider_infer.readers.timing.par import read_timing
from spider_infer.workflows.arguments import as_span, choose
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import tell


def inspect(
    data: Any,
    *,
    observable: str | None = None,
    timing: PathLike | None = None,
    span: Sequence[float] | None = None,
    **reading: Any,
) -> Table:
    """The rows that a fit would use: mjd (TDB), value, error and band.

    Photometry stays in the file's magnitudes or fluxes. With `timing`, times are barycentred and
    held to its span. Other keywords are the keys of [[data]] that say how to read a file. The
    table's `meta` counts the dropped rows by reason.
    """
    known = PHYSICAL | FITTED
    if observable is not None:
        choose(observable, list(known), "observable")
    solution = None if timing is None else read_timing(str(timing), as_span(span))
    rows = read_rows(
        open_table(data),
        known.get(observable or ""),
        validate(Reading, reading, "inspect"),
        span=solution.span if solution else as_span(span),
        position=solution.position if solution else None,
    )
    tell(rows.notes, rows.warnings)
    bands = rows.band.tolist()
    meta = {"unit": rows.unit, "dropped": dict(rows.dropped)}
    return Table(
        {"mjd": rows.mjd, "value": rows.value, "error": rows.error, "band": bands}, meta=meta
    )
