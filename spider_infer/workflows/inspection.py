"""`inspect`: what was understood of a data file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.errors import InputError
from spider_infer.model.kinds.choice import kind_of
from spider_infer.physics.observables import FITTED, PHYSICAL, VELOCITY
from spider_infer.readers.position import Position, read_coordinates
from spider_infer.readers.run.data_keys import Inspection
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.run.plain_values import as_system, plain
from spider_infer.readers.section import validate
from spider_infer.readers.tables.reader import read_rows
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.sources import open_tables
from spider_infer.workflows.arguments import as_span, choose
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import tell


def inspect(
    data: Any,
    *,
    observable: str | None = None,
    timing: PathLike | None = None,
    span: Sequence[float] | None = None,
    period: Any = None,
    conjunction: Any = None,
    position: Any = None,
    **reading: Any,
) -> Table:
    """The rows that a fit would use: mjd (TDB), value, error and band.

    Photometry stays in the file's magnitudes or fluxes. If a band is calibrated, `flux_uJy` holds
    its flux in µJy. Velocities are always in km/s, with a column `instrument` if there are several.
    With `timing`, times are barycentred and held to its span. `period`, `conjunction` and
    `position` are those of [system].
    Other keywords are the keys of [[data]] that say how to read a file, with
    those that describe its noise and its bands. The table's `meta` counts the dropped rows by
    reason, and the `limits`, which a fit uses too but which have no value to list.
    Outliers are still among the rows, since it is the fit that sets them aside.

    A plain table may also have:

    - errors in the value's cell, as `19.47 ± 0.02` or `19.47(2)`. In LaTeX, an upper and a lower
      error are averaged;
    - photometric errors in `%`, `ppt`, `ppm`, `mmag` or `mag`;
    - its units in a row under the header;
    - a column for each band, as `gmag` and `rmag`, or its one band in a keyword such as FILTER;
    - a column of words such as BJD and HJD, which gives each row its own clock.

    A table of photometry may offer several times, values, errors or bands. The likeliest is used,
    and the others are compared with it. One that would change the result gets a warning,
    which naming your choice in `columns` ends.
    """
    known = PHYSICAL | FITTED
    if observable is not None:
        choose(observable, list(known), "observable")
    keys = validate(Inspection, reading, "inspect")
    solution, place = None, _position(position)
    if any(given is not None for given in (timing, period, conjunction)):
        system = as_system("inspect", timing, as_span(span), period, conjunction, position)
        solution = system.solution(need_span=False)
    rows = read_rows(
        open_tables(data),
        known.get(observable or ""),
        keys,
        need_errors=None if keys.noise is None else keys.noise == "white",
        span=solution.span if solution and solution.has_span else as_span(span),
        position=solution.position if solution else place,
        period=solution.orbit.period if solution else None,
    )
    if solution and (period or rows.observable is VELOCITY):
        rows.require_position()
    if keys.reference_flux is not None:
        _add_reference(rows, keys.reference_flux)
    limits, rows = rows.is_limit.sum(), rows.take(~rows.is_limit)
    for band in np.unique(rows.band).tolist() if keys.error_scale else ():
        rows.error[rows.band == band] *= for_band(keys.error_scale, band) or 1.0
    added = kind_of(rows.observable.name if rows.observable else "").inspected(rows, keys)
    tell([*rows.notes, *added.notes], [*rows.warnings, *added.warnings])
    bands = rows.band.astype(f"U{np.strings.str_len(rows.band).max(initial=1)}")
    columns = {"mjd": rows.mjd, "value": rows.value, "error": rows.error, "band": bands}
    meta = {"unit": rows.unit, "dropped": dict(rows.dropped), "limits": int(limits)}
    return Table(columns | dict(added.columns), meta=meta, copy=False)


def _position(given: Any) -> Position | None:
    try:
        return read_coordinates(plain(given))
    except ValueError as error:
        raise InputError(f"inspect: position {error}.") from None


def _add_reference(rows: Rows, reference: dict[str, float] | float) -> None:
    if rows.unit == "mag":
        raise InputError(f"{rows.source}: reference_flux applies to fluxes, not magnitudes.")
    for band, flux in reference.items() if isinstance(reference, dict) else [(None, reference)]:
        rows.value[... if band is None else rows.band == band] += flux
