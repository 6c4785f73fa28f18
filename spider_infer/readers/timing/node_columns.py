"""Which columns of a table of node times could be the time, offset, error, cycle and type."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.tables import time_columns
from spider_infer.readers.tables.columns import (
    first_numbers,
    first_word,
    first_words,
    has_header,
    is_below_remark,
    is_blank,
    numbers,
    unit,
)
from spider_infer.readers.tables.provenance import refusal
from spider_infer.readers.tables.titles import bare, listed, normalise, stem, title
from spider_infer.readers.timing.eclipse_types import PRIMARY, SECONDARY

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
PREDICTED = re.compile(r"(?i:calc|pred|model|ephem|comput|lin(ear)?$|quad)|(\b|_|(?<=^T))C$")
_OPENS_NUMBER = re.compile(r"[-+]?[.,]?\d")


def name_and_unit(table: Table, column: str) -> tuple[str, str]:
    """A unit may follow the name without brackets, as in dTASC_s; but T_min is a time."""
    name, _, last = re.sub(r"[ /]", "_", stem(column)).rpartition("_")
    if not unit(table, column) and name and last.lower() in SECONDS:
        return normalise(name), last.lower()
    stated = unit(table, column)
    return bare(column), "" if normalise(stated) == "oc" else stated  # As in σ(O−C).


def by_name(table: Table) -> dict[str, list[str]]:
    """For each role, the likeliest first. Empty if the table has only a remark above its rows."""
    found, free = {}, [column for column in table.colnames if not is_blank(table, column)]
    dated = [column for column in free if time_columns.holds_dates(table, column)]
    counts = [column for column in free if not np.any(first_numbers(table, column) % 0.5)]
    # E counts the cycles, or is an error. An epoch or an eclipse is a count, or the only date.
    has_date = bool(dated) or any("jd" in bare(column) for column in free)
    vague = [
        c for c in free if bare(c) in ("epoch", "eclipse") and (c not in counts or not has_date)
    ]
    unfit = {"error": [column for column in counts if bare(column) == "e"], "cycle": vague}
    # A number that cannot be read, such as "0.4 s", is reported later, and not passed over.
    numeric = [c for c in free if any(map(_OPENS_NUMBER.match, first_words(table, c)))]
    for role, patterns in _ROLES.items():
        able = [column for column in free if role == "type" or column in numeric]
        titled = (
            c for p in patterns.split() for c in able if re.fullmatch(p, name_and_unit(table, c)[0])
        )
        found[role] = [
            column for column in dict.fromkeys(titled) if column not in unfit.get(role, ())
        ]
        free = [column for column in free if column not in found[role]]
    # Beside an O−C, a dT that is never negative is the error.
    for column in found["offset"] if len(found["offset"]) > 1 and not found["error"] else ():
        if bare(column) in ("dt", "deltat") and all(first_numbers(table, column) >= 0):
            found["error"] = [column]
    found["offset"] = [column for column in found["offset"] if column not in found["error"]]
    times = found["time"] or (dated if len(dated) == 1 and has_header(table) else [])
    found["time"] = sorted(times, key=lambda c: (bool(PREDICTED.search(stem(c))), c not in dated))
    if not times and (any(found.values()) or (has_header(table) and not is_below_remark(table))):
        titles = listed(title(column) for column in table.colnames)
        raise refusal(table, f"no time column among {titles}. Title it 'mjd' or 'bjd'; {_OTHERS}")
    return found if times else {}


def by_position(table: Table) -> dict[str, list[str]]:
    columns, found = [column for column in table.colnames if not is_blank(table, column)], {}
    if len(columns) > 1 and first_word(table, columns[-1]).lower() in PRIMARY[1:6] + SECONDARY[:4]:
        found["type"] = [columns.pop()]
    if not 0 < len(columns) <= 3:
        cause = f"{len(columns)} columns and no header. Add one, with 'mjd' or 'bjd' for the times"
        raise refusal(table, f"{cause}; {_OTHERS}")
    # A cycle may stand before the time. It rises with it, and an error is never negative.
    later = [c for c in columns[1:2] if np.all(numbers(table, c) > 10_000)]
    found["time"] = [c for c in later if not _is_count(table, c, columns[0])] or columns[:1]
    free = [column for column in columns if column not in found["time"]]
    found["cycle"] = [column for column in free if _is_count(table, column, found["time"][0])][:1]
    free = [column for column in free if column not in found["cycle"]]
    free.sort(key=lambda column: not np.any(numbers(table, column) < 0))
    is_error = len(free) == 1 and not np.any(numbers(table, free[0]) < 0)
    found |= zip(["offset", "error"][is_error:], ([column] for column in free), strict=False)
    return found


def _is_count(table: Table, column: str, time: str) -> bool:
    count, days = first_numbers(table, column), first_numbers(table, time)
    if len(count) != len(days) or len(set(count)) < 3 or np.any(count % 0.5):
        return False
    return bool(np.corrcoef(count, days)[0, 1] > 0.99999)
