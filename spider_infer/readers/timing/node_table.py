"""A table of node or eclipse times, or of their offsets, in plain form."""

import io
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.readers.position import Position
from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.tables import clocks
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.sources import open_table, read_tables
from spider_infer.readers.tables.stacking import one_table
from spider_infer.readers.tables.table import Column, Table, listed, normalise
from spider_infer.readers.tables.times import barycentred, read_mjd, row_clocks
from spider_infer.readers.tables.typeset import with_errors_apart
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

LABEL = "the node times"
#: A unit may have a factor, as in "0.0001 d", "1e-5 d" or "10^-5 d".
_SCALED = re.compile(r"[x×]? ?(?:(0\.0{0,9}1)|(?:1e|10[\^*]{0,2})(-\d))? ?(\w+)")
#: A "type" may also say how a minimum was observed.
_METHOD = re.compile(r"(?i)ccd\w*|cmos|dslr|pe|pg|ph|v|vis(ual)?|photo\w*|tess|kepler|")
#: In seconds. Smaller offsets are more likely to be days.
_SMALL_OFFSET = 0.05


def open_node_table(given: Any, base: Path = Path()) -> Table:
    if isinstance(given, Table):
        return given
    if is_text(given):
        return read_tables(io.BytesIO(file_text(given, base, LABEL).text.encode()), LABEL)[0]
    if isinstance(given, str | os.PathLike):
        return open_table(resolve(given, base))
    single = hasattr(given, "mjd") and not hasattr(given, "columns")
    single |= isinstance(given, list | tuple | np.ndarray) and all(map(np.isscalar, given))
    return open_table({"time": given} if single else given, LABEL)


def read_node_table(table: Table, position: Position | None, period: float) -> NodeTable:
    """The period, in seconds, shows whether the times were measured, or only date an offset."""
    table = with_errors_apart(one_table(table))
    table = replace(table, notes=list(table.notes), warnings=list(table.warnings))
    if table.rows > MAX_NODES:
        raise table.refusal(f"more than the limit of {MAX_NODES:,} times. Bin them")
    found = by_name(table) or by_position(table)
    used, offsets, unit = {"time": found["time"][0]}, found.get("offset", []), "d"
    clock = clocks.stated(table, used["time"])
    mjd = _dates(table, used["time"], clock)
    columns: dict[str, Any] = {"mjd": mjd, "error": np.zeros(table.rows)}
    # An O−C may be in any unit, against any ephemeris. The measured times need neither.
    check = compare(mjd, table.numbers(offsets[0]), period) if offsets else Comparison(True)
    if offsets and (not check.are_measured or PREDICTED.search(used["time"].name)):
        offset = used["offset"] = _only(table, offsets, "offset")
        unit = _unit(table, offset, check.unit or "s")
        columns["offset"] = _seconds(table, offset, unit, period)
        if not name_and_unit(offset)[1] and not np.any(np.abs(columns["offset"]) > _SMALL_OFFSET):
            table.warnings.append(
                f"{table.source}: the offsets are tiny for seconds. Give their unit in the title, "
                "as in 'O-C (d)' or 'O-C (s)'."
            )
    else:
        _barycentre(table, used["time"], clock, mjd, position, is_required=not offsets)
        used |= zip(["cycle"], found.get("cycle", []), strict=False)
    usable = np.isfinite(list(columns.values())).all(axis=0)
    if cycle := used.get("cycle"):
        columns["cycle"] = count = table.numbers(cycle)
        if (odd := usable & (np.where(np.abs(count) < 1e12, count, 0.1) % 0.5 != 0)).any():
            raise table.error(cycle, int(odd.argmax()), "is not a whole or half number of orbits")
    if errors := found.get("error"):
        own = [column for column in errors if _is_of_offset(column) == ("offset" in used)]
        error = used["error"] = _only(table, own or errors, "error")
        if offsets and "offset" not in used:
            unit = _error_unit(table, error, offsets[0], check, period)
        columns["error"] = np.nan_to_num(_seconds(table, error, _unit(table, error, unit), period))
        if (negative := columns["error"] < 0).any():
            raise table.error(error, int(negative.argmax()), "is negative. Leave it blank instead")
    kinds = [c for c in found.get("type", []) if not all(map(_METHOD.fullmatch, c.first_words))]
    for kind in kinds[:1]:
        used["type"], columns["secondary"] = kind, _secondary(table, kind)
    if not usable.all():
        table.warnings.append(f"{table.source}: skipped {(~usable).sum()} rows with no value.")
    kept = np.flatnonzero(usable)[np.argsort(mjd[usable], kind="stable")]
    if (dates := len(np.unique(mjd[kept].round(2)))) < 3:
        raise table.refusal(f"a change of period needs 3 times or more, not {dates}")
    said = ", ".join(f"{role} from column {table.key(c)}" for role, c in used.items())
    others = [column.title for column in table.columns if column not in used.values()]
    noise, (seconds, when) = 5 * np.median(columns["error"][kept]), check.departure
    if "offset" not in used and seconds > max(noise, check.scatter):
        table.warnings.append(
            f"{table.source}: '{offsets[0].title:.24}' was passed over. It departs from the times "
            f"by {seconds:.0f} s at MJD {when:.4f}. Check that time, unless the column holds the "
            "residuals of a fit."
        )
    note = f"{table.source}: {said}{f'; passed over {listed(others)}' * bool(others)}."
    cells: Any = {name: tuple(values[kept].tolist()) for name, values in columns.items()}
    return NodeTable(table.source, **cells, notes=(note, *table.notes), warnings=(*table.warnings,))


def _is_of_offset(error: Column) -> bool:
    return bool(re.search("oc|res|offset", normalise(error.title)))


def _error_unit(
    table: Table, error: Column, offset: Column, check: Comparison, period: float
) -> str:
    """Days, as for the times, or else the unit of the O−C that was passed over.

    That holds if days would be far more than the times scatter, or if the errors are named for
    the O−C and are not far less in its unit.
    """
    size = np.median([0, *table.glance(error)]) / (check.scatter or np.inf)
    is_akin = _is_of_offset(error) and size * _sizes(period).get(check.unit, 0) > 0.01
    if is_akin or size * DAY > 10:
        return check.unit or name_and_unit(offset)[1].lower() or "s"
    return "d"


def _only(table: Table, columns: list[Column], role: str) -> Column:
    if len(columns) > 1:
        both = f"both '{columns[0].title:.40}' and '{columns[1].title:.40}'"
        raise table.refusal(f"{both} could be the {role} of the times. Remove one")
    return columns[0]


def _dates(table: Table, column: Column, clock: clocks.Clock) -> Array:
    try:
        return read_mjd(table, column, clock)
    except UnreadableError as error:  # Its remedy is a key that node times do not have.
        remedy = "If a constant was subtracted, say so in the title, as in 'BJD-2450000'."
        raise InputError(f"{error} {remedy}") from None


def _barycentre(
    table: Table,
    time: Column,
    clock: clocks.Clock,
    mjd: Array,
    position: Position | None,
    is_required: bool,
) -> None:
    """In place. Nobody keeps an observatory's time in TDB or TCB, so those are barycentric."""
    known, named = np.isfinite(mjd), row_clocks(table)
    at_barycentre = {None: "barycentric", "tdb": "barycentric", "tcb": "barycentric_tcb"}
    stated = (name or clock.system for name in named.names)
    systems = named.renamed(at_barycentre.get(name, name or "") for name in stated)
    if position is None and not all(name.startswith("barycentric") for name in systems.names):
        cause = (
            f"{table.source}: '{time.title:.40}' is not barycentric, and the timing file has no "
            "position to correct it with. Add RAJ and DECJ, or give BJDs."
        )
        if is_required:
            raise InputError(cause)
        table.warnings.append(cause)
    if clock.doubt and clock.system not in ("tdb", "tcb"):
        table.warnings.append(
            f"{table.source}: {clock.doubt}. Put the clock in the column's title."
        )
    taken = " or ".join(clocks.describe(name) for name in clocks.CLOCKS if name in systems.names)
    table.notes.append(f"{table.source}: the times were taken as {taken}.")
    mjd[known] = barycentred(mjd[known], systems[known], position)


def _unit(table: Table, column: Column, default: str) -> str:
    unit = name_and_unit(column)[1].lower()
    name = f"'{column.title:.40}'" if column.title else "a column"
    if not unit:
        words = {"s": "seconds", "min": "minutes", "d": "days"}.get(default, default)
        table.notes.append(f"{table.source}: {name} has no unit, and was taken to be in {words}.")
    # An error may repeat the clock of its time, as in BJD(TDB).
    return "d" if re.search("jd|tdb|tcb|utc|^tt$", unit) else unit or default


def _sizes(period: float) -> dict[str, float]:
    return SECONDS | dict.fromkeys(("p", "phase", "cycles", "orbits", "periods"), period)


def _seconds(table: Table, column: Column, unit: str, period: float) -> Array:
    values = table.numbers(column)
    if (huge := np.abs(values) > 1e9).any():
        raise table.error(column, int(huge.argmax()), "is too large. Correct it, or leave it blank")
    scaled, sizes = _SCALED.fullmatch(unit), _sizes(period)
    if not scaled or scaled[3] not in sizes:
        raise table.refusal(f"the unit of '{column.title:.40}' must be s, ms, us, min, h, d or P")
    return values * float(scaled[1] or f"1e{scaled[2] or 0}") * sizes[scaled[3]]


def _secondary(table: Table, column: Column) -> Mask:
    words = [
        normalise(re.sub(r"[.,]0+$", "", word)) for word in table.labels(column).words().tolist()
    ]
    primary: tuple[str, ...] = PRIMARY
    secondary: tuple[str, ...] = SECONDARY
    # In a column of 0 and 1, the 1 is the secondary; in one of 1 and 2, the primary.
    if column.key in ("secondary", "issecondary") or "0" in words:
        primary, secondary = ("", "0", "false", "no"), ("1", "05", "true", "yes")
    for row, word in enumerate(words):
        if word not in (*primary, *secondary):
            cause = f"is no kind of eclipse. Write {primary[1]} for a primary, else {secondary[0]}"
            raise table.error(column, row, cause)
    return np.isin(words, secondary)
