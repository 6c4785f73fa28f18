"""A table of node or eclipse times, or of their offsets, in plain form."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.readers.position import Position
from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.tables import clocks
from spider_infer.readers.tables.columns import (
    cell_error,
    choice_of,
    first_words,
    glance,
    labels,
    numbers,
)
from spider_infer.readers.tables.extensions import one_table
from spider_infer.readers.tables.inline_errors import with_errors_apart
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.provenance import Provenance, about, refusal
from spider_infer.readers.tables.sources import from_text, open_tables
from spider_infer.readers.tables.times import barycentred, read_mjd, row_clocks
from spider_infer.readers.tables.titles import bare, listed, normalise, shown, stem, title
from spider_infer.readers.timing.cycles import MAX_NODES, NodeTable
from spider_infer.readers.timing.given import file_text, is_text, resolve
from spider_infer.readers.timing.node_columns import (
    PREDICTED,
    PRIMARY,
    SECONDARY,
    by_name,
    by_position,
    name_and_unit,
)
from spider_infer.readers.timing.offsets import Comparison, compare
from spider_infer.readers.timing.remarks import Remarks

LABEL = "the node times"
#: A unit may have a factor, as in "0.0001 d", "1e-5 d" or "10^-5 d".
_SCALED = re.compile(r"[x×]? ?(?:(0\.0{0,9}1)|(?:1e|10[\^*]{0,2})(-\d\d?))? ?(\w+)")
#: A "type" may also say how a minimum was observed.
_METHOD = re.compile(r"(?i)ccd\w*|cmos|dslr|pe|pg|ph|v|vis(ual)?|photo\w*|tess|kepler|")
#: Offsets with no unit that all lie below the first may be days. So may those below the second, if
#: their errors lie below the third.
_SMALL_OFFSET, _MODEST_OFFSET, _SMALL_ERROR = 0.05, 1.0, 0.002


def open_node_table(given: Any, base: Path = Path()) -> Table:
    if isinstance(given, Table) and isinstance(given.meta.get("about"), Provenance):
        return given
    if is_text(given):
        return one_table(from_text([file_text(given, base, LABEL).text], LABEL))
    if isinstance(given, str | os.PathLike):
        # Rows without a time do not count, so the limit itself is checked later.
        return one_table(open_tables(resolve(given, base), most_rows=10 * MAX_NODES))
    single = hasattr(given, "mjd") and not hasattr(given, "columns")
    single |= isinstance(given, list | tuple | np.ndarray) and all(map(np.isscalar, given))
    return one_table(open_tables({"time": given} if single else given, LABEL))


def read_node_table(table: Table, position: Position | None, period: float) -> NodeTable:
    """The period, in seconds, shows whether the times were measured, or only date an offset."""
    table = with_errors_apart(table)
    remarks = Remarks(list(about(table).notes), list(about(table).warnings))
    if len(table) > MAX_NODES:
        raise refusal(table, f"more than the limit of {MAX_NODES:,} times. Bin them")
    found = by_name(table) or by_position(table)
    used, offsets, unit = {"time": found["time"][0]}, found.get("offset", []), "d"
    clock = clocks.stated(table, used["time"])
    mjd = _dates(table, used["time"], clock)
    columns: dict[str, Any] = {"mjd": mjd, "error": np.zeros(len(table))}
    # An O−C may be in any unit, against any ephemeris. The measured times need neither.
    check = compare(mjd, numbers(table, offsets[0]), period) if offsets else Comparison(True)
    if offsets and (not check.are_measured or PREDICTED.search(stem(used["time"]))):
        offset = used["offset"] = _only(table, offsets, "offset")
        if not (check.unit or name_and_unit(table, offset)[1]):
            _require_seconds(table, offset, found.get("error", []))
        unit = _unit(table, offset, check.unit or "s", remarks)
        columns["offset"] = _seconds(table, offset, unit, period)
    else:
        _barycentre(table, used["time"], clock, mjd, position, remarks, is_required=not offsets)
        used |= zip(["cycle"], found.get("cycle", []), strict=False)
    usable = np.isfinite(list(columns.values())).all(axis=0)
    if cycle := used.get("cycle"):
        columns["cycle"] = count = numbers(table, cycle)
        if (odd := usable & (np.where(np.abs(count) < 1e12, count, 0.1) % 0.5 != 0)).any():
            raise cell_error(
                table, cycle, int(odd.argmax()), "is not a whole or half number of orbits"
            )
    if errors := found.get("error"):
        own = [column for column in errors if _is_of_offset(column) == ("offset" in used)]
        error = used["error"] = _only(table, own or errors, "error")
        if offsets and "offset" not in used:
            unit = _error_unit(table, error, offsets[0], check, period)
        columns["error"] = np.nan_to_num(
            _seconds(table, error, _unit(table, error, unit, remarks), period)
        )
        if (negative := columns["error"] < 0).any():
            raise cell_error(
                table, error, int(negative.argmax()), "is negative. Leave it blank instead"
            )
    kinds = [
        c for c in found.get("type", []) if not all(map(_METHOD.fullmatch, first_words(table, c)))
    ]
    for kind in kinds[:1]:
        used["type"], columns["secondary"] = kind, _secondary(table, kind)
    if not usable.all():
        remarks.warnings.append(
            f"{about(table).source}: skipped {(~usable).sum()} rows with no value."
        )
    kept = np.flatnonzero(usable)[np.argsort(mjd[usable], kind="stable")]
    if (dates := len(np.unique(mjd[kept].round(2)))) < 3:
        raise refusal(table, f"a change of period needs 3 times or more, not {dates}")
    said = ", ".join(f"{role} from column {choice_of(table, c)}" for role, c in used.items())
    others = [title(column) for column in table.colnames if column not in used.values()]
    noise, (seconds, when) = 5 * np.median(columns["error"][kept]), check.departure
    if "offset" not in used and seconds > max(noise, check.scatter):
        remarks.warnings.append(
            f"{about(table).source}: '{title(offsets[0]):.24}' was passed over. It departs from "
            f"the times by {seconds:.0f} s at MJD {when:.4f}. Check that time, unless the column "
            "holds the residuals of a fit."
        )
    note = f"{about(table).source}: {said}{f'; passed over {listed(others)}' * bool(others)}."
    cells: Any = {name: tuple(values[kept].tolist()) for name, values in columns.items()}
    return NodeTable(
        about(table).source, **cells, notes=(note, *remarks.notes), warnings=(*remarks.warnings,)
    )


def _require_seconds(table: Table, offset: str, errors: list[str]) -> None:
    """Pulsar timers count an O−C in seconds, and everyone else in days."""
    size = np.abs(glance(table, offset)).max(initial=0)
    error = np.median([0, *glance(table, errors[0])]) if errors else 0.0
    if 0 < size < (_MODEST_OFFSET if 0 < error < _SMALL_ERROR else _SMALL_OFFSET):
        cause = f"the offsets in {shown(offset)} have no unit, and are small enough to be days"
        raise refusal(table, f"{cause}. Give it in the title, as in 'O-C (d)' or 'O-C (s)'")


def _is_of_offset(error: str) -> bool:
    return bool(re.search("oc|res|offset", normalise(title(error))))


def _error_unit(table: Table, error: str, offset: str, check: Comparison, period: float) -> str:
    """Days, as for the times, or else the unit of the O−C that was passed over.

    That holds if days would be far more than the times scatter, or if the errors are named for
    the O−C and are not far less in its unit.
    """
    size = np.median([0, *glance(table, error)]) / (check.scatter or np.inf)
    is_akin = _is_of_offset(error) and size * _sizes(period).get(check.unit, 0) > 0.01
    if is_akin or size * DAY > 10:
        return check.unit or name_and_unit(table, offset)[1].lower() or "s"
    return "d"


def _only(table: Table, columns: list[str], role: str) -> str:
    if len(columns) > 1:
        both = f"both '{title(columns[0]):.40}' and '{title(columns[1]):.40}'"
        raise refusal(table, f"{both} could be the {role} of the times. Remove one")
    return columns[0]


def _dates(table: Table, column: str, clock: clocks.Clock) -> Array:
    try:
        return read_mjd(table, column, clock)
    except UnreadableError as error:  # Its remedy is a key that node times do not have.
        remedy = "If a constant was subtracted, say so in the title, as in 'BJD-2450000'."
        raise InputError(f"{error.cause} {remedy}") from None


def _barycentre(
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


def _unit(table: Table, column: str, default: str, remarks: Remarks) -> str:
    unit = name_and_unit(table, column)[1].lower()
    name = f"'{title(column):.40}'" if title(column) else "a column"
    if not unit:
        words = {"s": "seconds", "min": "minutes", "d": "days"}.get(default, default)
        remarks.notes.append(
            f"{about(table).source}: {name} has no unit, and was taken to be in {words}."
        )
    # An error may repeat the clock of its time, as in BJD(TDB).
    return "d" if re.search("jd|tdb|tcb|utc|^tt$", unit) else unit or default


def _sizes(period: float) -> dict[str, float]:
    return SECONDS | dict.fromkeys(("p", "phase", "cycles", "orbits", "periods"), period)


def _seconds(table: Table, column: str, unit: str, period: float) -> Array:
    values = numbers(table, column)
    if (huge := np.abs(values) > 1e9).any():
        raise cell_error(
            table, column, int(huge.argmax()), "is too large. Correct it, or leave it blank"
        )
    scaled, sizes = _SCALED.fullmatch(unit), _sizes(period)
    if not scaled or scaled[3] not in sizes:
        raise refusal(table, f"the unit of '{title(column):.40}' must be s, ms, us, min, h, d or P")
    return values * float(scaled[1] or f"1e{scaled[2] or 0}") * sizes[scaled[3]]


def _secondary(table: Table, column: str) -> Mask:
    words = [
        normalise(re.sub(r"[.,]0+$", "", word)) for word in labels(table, column).words().tolist()
    ]
    primary: tuple[str, ...] = PRIMARY
    secondary: tuple[str, ...] = SECONDARY
    # In a column of 0 and 1, the 1 is the secondary; in one of 1 and 2, the primary.
    if bare(column) in ("secondary", "issecondary") or "0" in words:
        primary, secondary = ("", "0", "false", "no"), ("1", "05", "true", "yes")
    for row, word in enumerate(words):
        if word not in (*primary, *secondary):
            cause = f"is no kind of eclipse. Write {primary[1]} for a primary, else {secondary[0]}"
            raise cell_error(table, column, row, cause)
    return np.isin(words, secondary)
