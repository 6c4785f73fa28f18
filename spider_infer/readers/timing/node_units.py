"""The units of a node table's offsets and errors, which are brought to seconds."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.physics.constants import DAY
from spider_infer.readers.quantities import SECONDS
from spider_infer.readers.tables.columns import cell_error, first_numbers, numbers
from spider_infer.readers.tables.provenance import about, refusal
from spider_infer.readers.tables.titles import normalise, shown, title
from spider_infer.readers.timing.node_columns import name_and_unit
from spider_infer.readers.timing.o_minus_c import Comparison
from spider_infer.readers.timing.remarks import Remarks

#: A unit may have a factor, as in "0.0001 d", "1e-5 d" or "10^-5 d".
_SCALED = re.compile(r"[x×]? ?(?:(0\.0{0,9}1)|(?:1e|10[\^*]{0,2})(-\d\d?))? ?(\w+)")
#: Offsets with no unit that all lie below the first may be days. So may those below the second, if
#: their errors lie below the third.
_SMALL_OFFSET, _MODEST_OFFSET, _SMALL_ERROR = 0.05, 1.0, 0.002


def require_seconds(table: Table, offset: str, errors: list[str]) -> None:
    """Pulsar timers count an O−C in seconds, and everyone else in days."""
    size = np.abs(first_numbers(table, offset)).max(initial=0)
    error = np.median([0, *first_numbers(table, errors[0])]) if errors else 0.0
    if 0 < size < (_MODEST_OFFSET if 0 < error < _SMALL_ERROR else _SMALL_OFFSET):
        cause = f"the offsets in {shown(offset)} have no unit, and are small enough to be days"
        raise refusal(table, f"{cause}. Give it in the title, as in 'O-C (d)' or 'O-C (s)'")


def is_of_offset(error: str) -> bool:
    return bool(re.search("oc|res|offset", normalise(title(error))))


def error_unit(table: Table, error: str, offset: str, check: Comparison, period: float) -> str:
    """Days, as for the times, or else the unit of the O−C that was passed over.

    That holds if days would be far more than the times scatter, or if the errors are named for
    the O−C and are not far less in its unit.
    """
    size = np.median([0, *first_numbers(table, error)]) / (check.scatter or np.inf)
    is_akin = is_of_offset(error) and size * _sizes(period).get(check.unit, 0) > 0.01
    if is_akin or size * DAY > 10:
        return check.unit or name_and_unit(table, offset)[1].lower() or "s"
    return "d"


def column_unit(table: Table, column: str, default: str, remarks: Remarks) -> str:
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


def in_seconds(table: Table, column: str, unit: str, period: float) -> Array:
    values = numbers(table, column)
    if (huge := np.abs(values) > 1e9).any():
        raise cell_error(
            table, column, int(huge.argmax()), "is too large. Correct it, or leave it blank"
        )
    scaled, sizes = _SCALED.fullmatch(unit), _sizes(period)
    if not scaled or scaled[3] not in sizes:
        raise refusal(table, f"the unit of '{title(column):.40}' must be s, ms, us, min, h, d or P")
    return values * float(scaled[1] or f"1e{scaled[2] or 0}") * sizes[scaled[3]]
