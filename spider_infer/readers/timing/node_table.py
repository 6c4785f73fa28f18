"""A table of node or eclipse times, or of their offsets, by the names that people give columns."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.readers.position import Position
from spider_infer.readers.tables.clocks import describe, stated_offset, stated_system
from spider_infer.readers.tables.delimited import parse_delimited
from spider_infer.readers.tables.reading import TimeSystem
from spider_infer.readers.tables.sources import open_table
from spider_infer.readers.tables.table import Column, Table, listed, normalise
from spider_infer.readers.tables.times import read_mjd, to_barycentric
from spider_infer.readers.timing.cycles import MAX_NODES, NodeTable
from spider_infer.readers.timing.given import file_text, is_text, resolve
from spider_infer.readers.timing.remarks import Remarks

LABEL = "the node times"
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **{"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6},
}
_AT_BARYCENTRE: dict[TimeSystem | None, TimeSystem] = {
    "tdb": "barycentric",
    "tcb": "barycentric_tcb",
}
_EVENT = r"(t|t0|tasc|tnode|node|tmin|tmid|tc|tecl|toe|tom|min|minimum|minima|eclipse|mideclipse)"
#: Patterns of names without case or punctuation. A column takes the first role that it fits, and
#: a role the column that fits its earliest pattern.
_ROLES = {
    "error": (rf".*(err|sigma|uncert).*|.*(sig|unc)|(e|sd|std|stdev)|e({_EVENT}|[bhm]*jd|oc|dt)",),
    "offset": (rf"(d|delta){_EVENT}|oc\d?|omc|ominusc|.*(offset|delay|resid|shift).*|ttv|etv",),
    "cycle": (r"(cycle|orbit)s?(no|number|count)?|ncycle|norbits?", r"n|epoch"),
    "type": (rf"{_EVENT}?(type|kind)|ps|prisec|primarysecondary|(is)?secondary",),
    "time": (r".*b[mtk]?jd.*", r".*jd.*", rf"{_EVENT}(tdb|tcb|utc)?|.*time.*", r"epoch|date.*"),
}
_OPENS_ROW = re.compile(r'"?\d')
#: A time, and at most a word or a blank beside it.
_BARE_ROW = re.compile(r'"?[\d.]+(?:[eE]\+?\d+)?"?(?:(?P<separator>[\t;, ])[A-Za-z\t;, "]*)?')
#: In seconds. Smaller offsets are more likely to be days.
_SMALL_OFFSET = 0.05
_PRIMARY: tuple[str, ...] = ("", "p", "pri", "prim", "primary", "i", "1", "mini", "min1")
_SECONDARY: tuple[str, ...] = ("s", "sec", "secondary", "ii", "2", "minii", "min2")


def open_node_table(given: Any, base: Path = Path()) -> Table:
    if isinstance(given, Table):
        return given
    if not isinstance(given, str | os.PathLike):
        single = hasattr(given, "mjd") and not hasattr(given, "columns")
        single |= isinstance(given, list | tuple | np.ndarray) and all(map(np.isscalar, given))
        return open_table({"time": given} if single else given, LABEL)
    try:
        if is_text(given):
            return parse_delimited(file_text(given, base, LABEL).text, LABEL)
        return open_table(resolve(given, base))
    except InputError:
        if table := _bare_times(given, base):
            return table
        raise


def read_node_table(table: Table, position: Position | None) -> NodeTable:
    if table.rows > MAX_NODES:
        raise InputError(f"{table.source}: more than the limit of {MAX_NODES:,} times. Bin them.")
    remarks = Remarks(list(table.notes), list(table.warnings))
    found = _by_name(table) or _by_position(table, remarks)
    columns: dict[str, Any] = {"mjd": _times(table, found, position, remarks)}
    usable = np.isfinite(columns["mjd"])
    unit = "d"
    if offset := found.get("offset"):
        unit = _unit(table, offset, "s", remarks)
        columns["offset"] = _seconds(table, offset, unit)
        usable &= np.isfinite(columns["offset"])
        if not _name_and_unit(offset)[1] and not np.any(np.abs(columns["offset"]) > _SMALL_OFFSET):
            remarks.warnings.append(
                f"{table.source}: the offsets are tiny for seconds. Give their unit in the title, "
                "as in 'O-C (d)' or 'O-C (s)'."
            )
    elif cycle := found.get("cycle"):
        columns["cycle"] = table.numbers(cycle)
        odd = usable & ~(np.abs(columns["cycle"]) < 1e12)
        odd |= usable & (np.where(odd | ~usable, 0, columns["cycle"]) % 0.5 != 0)
        if odd.any():
            raise table.error(cycle, int(odd.argmax()), "is not a whole or half number of orbits")
    columns["error"] = np.zeros(table.rows)
    if error := found.get("error"):
        columns["error"] = np.nan_to_num(_seconds(table, error, _unit(table, error, unit, remarks)))
        if (negative := columns["error"] < 0).any():
            raise table.error(error, int(negative.argmax()), "is negative. Leave it blank instead")
    if kind := found.get("type"):
        columns["secondary"] = _secondary(table, kind)
    if not usable.all():
        remarks.warnings.append(f"{table.source}: skipped {(~usable).sum()} rows with no value.")
    kept = np.flatnonzero(usable)[np.argsort(columns["mjd"][usable], kind="stable")]
    if (count := len(np.unique(columns["mjd"][kept].round(2)))) < 3:
        raise InputError(f"{table.source}: a change of period needs 3 times or more, not {count}.")
    return NodeTable(
        table.source,
        **{name: tuple(values[kept].tolist()) for name, values in columns.items()},
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
    )


def _bare_times(given: str | os.PathLike[str], base: Path) -> Table | None:
    """The table reader wants two numbers in a row, so a list of times is lent a second column."""
    source, text = file_text(given, base, LABEL)
    lines = [line.strip() for line in text.split("\n")]
    rows = list(filter(_OPENS_ROW.match, lines))
    shape = _BARE_ROW.fullmatch(rows[-1]) if rows else None
    if shape is None:
        return None
    separator = shape["separator"] or ";"
    lent = (line and line + separator + ("0" if _OPENS_ROW.match(line) else "x") for line in lines)
    table = parse_delimited("\n".join(lent), source)
    table.columns.pop()
    return table


def _name_and_unit(column: Column) -> tuple[str, str]:
    """A unit may follow the name without brackets, as in dTASC_s; but T_min is a time."""
    name, _, last = re.sub(r"[ /]", "_", column.name[:200]).rpartition("_")
    if not column.unit and name and last.lower() in _SECONDS:
        return normalise(name), last.lower()
    return normalise(column.name[:200]), column.unit


def _by_name(table: Table) -> dict[str, Column]:
    """Empty if the table has no header, or only a remark above its rows."""
    found: dict[str, Column] = {}
    free = list(table.columns)
    # In an O−C table, E counts the cycles; elsewhere it is an error.
    for column in free:
        if normalise(column.name) == "e" and not np.any(np.nan_to_num(table.numbers(column)) % 0.5):
            found["cycle"] = column
    for role, patterns in _ROLES.items():
        for pattern in patterns:
            fitting = [
                column
                for column in free
                if re.fullmatch(pattern, _name_and_unit(column)[0])
                and not any(column is taken for taken in found.values())
            ]
            if len(fitting) > 1 and role in ("error", "offset"):
                raise InputError(
                    f"{table.source}: both '{fitting[0].title:.40}' and '{fitting[1].title:.40}' "
                    f"could be the {role} of the times. Remove or rename one."
                )
            if fitting:
                found.setdefault(role, fitting[0])
    if "time" not in found and normalise(found.get("cycle", free[0]).name) == "epoch":
        found["time"] = found.pop("cycle", free[0])
    if "time" in found:
        return found
    if found or (table.has_header and not all(p.lstrip()[:1] in "#%!" for p in table.preamble)):
        titles = listed(column.title for column in table.columns)
        raise InputError(
            f"{table.source}: no time column among {titles}. Title it 'mjd' or 'bjd'; the "
            "others may be 'offset', 'error', 'cycle' and 'type'."
        )
    return {}


def _by_position(table: Table, remarks: Remarks) -> dict[str, Column]:
    columns, found = list(table.columns), {}
    if len(columns) > 1 and columns[-1].cell(0).strip().lower() in _PRIMARY[1:6] + _SECONDARY[:4]:
        found["type"] = columns.pop()
    numbers = [table.numbers(column) for column in columns[:3]]
    roles = ["time", "offset", "error"]
    if len(columns) > 1 and np.all(numbers[1] > 10_000):
        roles = ["cycle", "time", "error"]
    elif len(columns) == 2 and not np.any(numbers[1] < 0):
        roles = ["time", "error"]
    if len(columns) > 3:
        raise InputError(
            f"{table.source}: {len(columns)} columns and no header. Add one, from the titles "
            "'mjd', 'offset', 'error', 'cycle' and 'type'."
        )
    found = dict(zip(roles, columns, strict=False)) | found
    remarks.notes.append(
        f"{table.source}: no header; the columns were taken as {', '.join(found)}."
    )
    return found


def _times(
    table: Table, found: dict[str, Column], position: Position | None, remarks: Remarks
) -> Array:
    column = found["time"]
    try:
        mjd = read_mjd(table, column, stated_offset(table, column))
    except InputError as error:
        # The remedy for data files is a key that node times do not have.
        remedy = "If a constant was subtracted, say so in the title, as in 'BJD-2450000'."
        raise InputError(re.sub(r"(?<=\. )[A-Z][^.]*time_offset.*$", remedy, str(error))) from None
    known = np.isfinite(mjd)
    if "offset" in found or not known.any():
        return mjd
    stated = stated_system(table, column)
    # Nobody keeps an observatory's time in TDB or TCB.
    system = _AT_BARYCENTRE.get(stated, stated) or "barycentric"
    if position is None and not system.startswith("barycentric"):
        raise InputError(
            f"{table.source}: '{column.title:.40}' is not barycentric, and the timing file has no "
            "position to correct it with. Add RAJ and DECJ, or give BJDs."
        )
    if stated is None or system != "barycentric":
        remarks.notes.append(f"{table.source}: the times were taken as {describe(system)}.")
    mjd[known] = to_barycentric(mjd[known], system, position)
    return mjd


def _unit(table: Table, column: Column, default: str, remarks: Remarks) -> str:
    unit = _name_and_unit(column)[1].lower()
    if not unit:
        name = f"'{column.title:.40}'" if column.title else "a column"
        words = {"s": "seconds", "d": "days"}.get(default, default)
        remarks.notes.append(f"{table.source}: {name} has no unit, and was taken to be in {words}.")
    elif unit not in _SECONDS:
        raise InputError(
            f"{table.source}: the unit of '{column.title:.40}' must be s, ms, us, min, h or d."
        )
    return unit or default


def _seconds(table: Table, column: Column, unit: str) -> Array:
    values = table.numbers(column)
    if (huge := np.abs(values) > 1e9).any():
        raise table.error(column, int(huge.argmax()), "is too large. Correct it, or leave it blank")
    return values * _SECONDS[unit]


def _secondary(table: Table, column: Column) -> Mask:
    words = [normalise(word.removesuffix(".0")) for word in table.labels(column).words().tolist()]
    primary, secondary = _PRIMARY, _SECONDARY
    if normalise(column.name) in ("secondary", "issecondary"):
        primary, secondary = ("", "0", "false", "no"), ("1", "true", "yes")
    for row, word in enumerate(words):
        if word not in (*primary, *secondary):
            cause = f"is no kind of eclipse. Write {primary[1]} for a primary, else {secondary[0]}"
            raise table.error(column, row, cause)
    return np.isin(words, secondary)
