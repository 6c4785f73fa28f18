"""A table of node or eclipse times, or of their offsets, by the names that people give columns."""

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
from spider_infer.readers.tables import clocks, roles
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.sources import open_table, read_tables
from spider_infer.readers.tables.stacking import one_table
from spider_infer.readers.tables.table import Column, Table, listed, normalise
from spider_infer.readers.tables.times import barycentred, read_mjd, row_clocks
from spider_infer.readers.tables.typeset import with_errors_apart
from spider_infer.readers.timing.cycles import MAX_NODES, NodeTable
from spider_infer.readers.timing.given import file_text, is_text, resolve
from spider_infer.readers.timing.offsets import Comparison, compare

LABEL = "the node times"
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **{"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6},
}
#: A unit may have a factor, as in "0.0001 d", "1e-5 d" or "10^-5 d".
_SCALED = re.compile(r"[x×]? ?(?:(0\.0{0,9}1)|(?:1e|10[\^*]{0,2})(-\d))? ?(\w+)")
_EVENT = r"(t|t0|tasc|t?node|t?min(imums?|ima)?|tmid|tc|tecl|to[em]|(mid)?eclipse|o|tobs|observed)"
#: Patterns of names without case or punctuation. A column takes the first role that it fits.
_ROLES = {
    "error": r".*(err|sigma|uncert|accura|precis).*|.*(sig|unc)|sd|std|stdev|d[bhm]*jd"
    rf"|e({_EVENT}|[bhm]*jd|oc|dt)?",
    "offset": rf"(d|delta){_EVENT}|o(m|minus)?c(\d|lin.*|quad.*)?|[te]tv"
    r"|.*(offset|delay|resid|shift).*",
    "cycle": r"n?(cycle|orbit|epoch|eclipse|e)s?(no?|nr|num(ber)?|count)? n",
    "type": rf"{_EVENT}?(type|kind)|ps|prisec|primarysecondary|(is)?secondary",
    "time": rf".*b[mtk]?jd.* .*jd.* {_EVENT}(tdb|tcb|utc)?|.*time.* epoch|date.*",
}
_OTHERS = "the others may be 'offset', 'error', 'cycle' and 'type'"
_PREDICTED = re.compile(r"(?i:calc|pred|model|ephem|comput|lin(ear)?$|quad)|(\b|_|(?<=^T))C$")
_OPENS_NUMBER = re.compile(r"[-+]?[.,]?\d")
#: A "type" may also say how a minimum was observed.
_METHOD = re.compile(r"(?i)ccd\w*|cmos|dslr|pe|pg|ph|v|vis(ual)?|photo\w*|tess|kepler|")
#: In seconds. Smaller offsets are more likely to be days.
_SMALL_OFFSET = 0.05
_PRIMARY = ("", "p", "pri", "prim", "primary", "i", "1", "mini", "min1")
_SECONDARY = ("s", "sec", "secondary", "ii", "2", "minii", "min2")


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
    found = _by_name(table) or _by_position(table)
    used, offsets, unit = {"time": found["time"][0]}, found.get("offset", []), "d"
    mjd = _dates(table, used["time"])
    columns: dict[str, Any] = {"mjd": mjd, "error": np.zeros(table.rows)}
    # An O−C may be in any unit, against any ephemeris. The measured times need neither.
    check = compare(mjd, table.numbers(offsets[0]), period) if offsets else Comparison(True)
    if offsets and (not check.are_measured or _PREDICTED.search(used["time"].name)):
        offset = used["offset"] = _only(table, offsets, "offset")
        unit = _unit(table, offset, check.unit or "s")
        columns["offset"] = _seconds(table, offset, unit, period)
        if not _name_and_unit(offset)[1] and not np.any(np.abs(columns["offset"]) > _SMALL_OFFSET):
            table.warnings.append(
                f"{table.source}: the offsets are tiny for seconds. Give their unit in the title, "
                "as in 'O-C (d)' or 'O-C (s)'."
            )
    else:
        _barycentre(table, used["time"], mjd, position, is_required=not offsets)
        used |= zip(["cycle"], found.get("cycle", []), strict=False)
    usable = np.isfinite(list(columns.values())).all(axis=0)
    if cycle := used.get("cycle"):
        columns["cycle"] = count = table.numbers(cycle)
        if (odd := usable & (np.where(np.abs(count) < 1e12, count, 0.1) % 0.5 != 0)).any():
            raise table.error(cycle, int(odd.argmax()), "is not a whole or half number of orbits")
    if errors := found.get("error"):
        of_offset = [c for c in errors if re.search("oc|res|offset", normalise(c.title))]
        own = [column for column in errors if (column in of_offset) == ("offset" in used)]
        error = used["error"] = _only(table, own or errors, "error")
        # They are in days, as the times are, unless that is far more than the times scatter, or
        # they are named for the O−C and are not far less in its unit.
        if offsets and "offset" not in used:
            size = np.median([0, *table.glance(error)]) / (check.scatter or np.inf)
            is_akin = error in of_offset and size * _sizes(period).get(check.unit, 0) > 0.01
            if is_akin or size * DAY > 10:
                unit = check.unit or _name_and_unit(offsets[0])[1].lower() or "s"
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


def _name_and_unit(column: Column) -> tuple[str, str]:
    """A unit may follow the name without brackets, as in dTASC_s; but T_min is a time."""
    name, _, last = re.sub(r"[ /]", "_", column.name[:200]).rpartition("_")
    if not column.unit and name and last.lower() in _SECONDS:
        return normalise(name), last.lower()
    return column.key, column.unit * (normalise(column.unit) != "oc")  # As in σ(O−C).


def _by_name(table: Table) -> dict[str, list[Column]]:
    """For each role, the likeliest first. Empty if the table has only a remark above its rows."""
    found, free = {}, [column for column in table.columns if not column.is_blank]
    dated = [column for column in free if roles.holds_dates(table, column)]
    counts = [column for column in free if not np.any(table.glance(column) % 0.5)]
    # E counts the cycles, or is an error. An epoch or an eclipse is a count, or the only date.
    has_date = bool(dated) or any("jd" in column.key for column in free)
    vague = [c for c in free if c.key in ("epoch", "eclipse") and (c not in counts or not has_date)]
    unfit = {"error": [column for column in counts if column.key == "e"], "cycle": vague}
    # A number that cannot be read, such as "0.4 s", is reported later, and not passed over.
    numeric = [c for c in free if any(map(_OPENS_NUMBER.match, c.first_words))]
    for role, patterns in _ROLES.items():
        able = [column for column in free if role == "type" or column in numeric]
        named = (c for p in patterns.split() for c in able if re.fullmatch(p, _name_and_unit(c)[0]))
        found[role] = [
            column for column in dict.fromkeys(named) if column not in unfit.get(role, ())
        ]
        free = [column for column in free if column not in found[role]]
    # Beside an O−C, a dT that is never negative is the error.
    for column in found["offset"] if len(found["offset"]) > 1 and not found["error"] else ():
        if column.key in ("dt", "deltat") and all(table.glance(column) >= 0):
            found["error"], found["offset"] = (
                [column],
                [c for c in found["offset"] if c is not column],
            )
    times = found["time"] or (dated if len(dated) == 1 and table.has_header else [])
    found["time"] = sorted(times, key=lambda c: (bool(_PREDICTED.search(c.name)), c not in dated))
    if not times and (any(found.values()) or (table.has_header and not table.is_below_remark)):
        titles = listed(column.title for column in table.columns)
        raise table.refusal(f"no time column among {titles}. Title it 'mjd' or 'bjd'; {_OTHERS}")
    return found if times else {}


def _by_position(table: Table) -> dict[str, list[Column]]:
    columns, found = [column for column in table.columns if not column.is_blank], {}
    if len(columns) > 1 and columns[-1].cell(0).strip().lower() in _PRIMARY[1:6] + _SECONDARY[:4]:
        found["type"] = [columns.pop()]
    if not 0 < len(columns) <= 3:
        cause = f"{len(columns)} columns and no header. Add one, with 'mjd' or 'bjd' for the times"
        raise table.refusal(f"{cause}; {_OTHERS}")
    # A cycle may stand before the time. It rises with it, and an error is never negative.
    later = [c for c in columns[1:2] if np.all(table.numbers(c) > 10_000)]
    found["time"] = [c for c in later if not _is_count(table, c, columns[0])] or columns[:1]
    free = [column for column in columns if column not in found["time"]]
    found["cycle"] = [column for column in free if _is_count(table, column, found["time"][0])][:1]
    free = [column for column in free if column not in found["cycle"]]
    free.sort(key=lambda column: not np.any(table.numbers(column) < 0))
    is_error = len(free) == 1 and not np.any(table.numbers(free[0]) < 0)
    found |= zip(["offset", "error"][is_error:], ([column] for column in free), strict=False)
    return found


def _is_count(table: Table, column: Column, time: Column) -> bool:
    count, days = table.glance(column), table.glance(time)
    if len(count) != len(days) or len(set(count)) < 3 or np.any(count % 0.5):
        return False
    return bool(np.corrcoef(count, days)[0, 1] > 0.99999)


def _only(table: Table, columns: list[Column], role: str) -> Column:
    if len(columns) > 1:
        both = f"both '{columns[0].title:.40}' and '{columns[1].title:.40}'"
        raise InputError(f"{table.source}: {both} could be the {role} of the times. Remove one.")
    return columns[0]


def _dates(table: Table, column: Column) -> Array:
    try:
        return read_mjd(table, column, clocks.stated(table, column))
    except UnreadableError as error:  # Its remedy is a key that node times do not have.
        remedy = "If a constant was subtracted, say so in the title, as in 'BJD-2450000'."
        raise InputError(f"{error} {remedy}") from None


def _barycentre(
    table: Table, time: Column, mjd: Array, position: Position | None, is_required: bool
) -> None:
    """In place. Nobody keeps an observatory's time in TDB or TCB, so those are barycentric."""
    clock, known, named = clocks.stated(table, time), np.isfinite(mjd), row_clocks(table)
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
    unit = _name_and_unit(column)[1].lower()
    name = f"'{column.title:.40}'" if column.title else "a column"
    if not unit:
        words = {"s": "seconds", "min": "minutes", "d": "days"}.get(default, default)
        table.notes.append(f"{table.source}: {name} has no unit, and was taken to be in {words}.")
    # An error may repeat the clock of its time, as in BJD(TDB).
    return "d" if re.search("jd|tdb|tcb|utc|^tt$", unit) else unit or default


def _sizes(period: float) -> dict[str, float]:
    return _SECONDS | dict.fromkeys(("p", "phase", "cycles", "orbits", "periods"), period)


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
    primary: tuple[str, ...] = _PRIMARY
    secondary: tuple[str, ...] = _SECONDARY
    # In a column of 0 and 1, the 1 is the secondary; in one of 1 and 2, the primary.
    if column.key in ("secondary", "issecondary") or "0" in words:
        primary, secondary = ("", "0", "false", "no"), ("1", "05", "true", "yes")
    for row, word in enumerate(words):
        if word not in (*primary, *secondary):
            cause = f"is no kind of eclipse. Write {primary[1]} for a primary, else {secondary[0]}"
            raise table.error(column, row, cause)
    return np.isin(words, secondary)
