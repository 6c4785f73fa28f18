"""The columns that could have each role, such as the time or the site. The likeliest is first."""

import re
from collections.abc import Mapping

from astropy.table import Table

from spider_infer.physics.observables import VELOCITY, Observable
from spider_infer.readers.tables import velocity_columns
from spider_infer.readers.tables.band_columns import ANY_BAND, bands
from spider_infer.readers.tables.columns import is_blank, labels
from spider_infer.readers.tables.time_columns import times
from spider_infer.readers.tables.titles import matching
from spider_infer.readers.tables.value_columns import errors, values

_SITES = """site(id)?|observatory|tel(escope?)?|inst(rument|rume)?|cam(era)?|facility|survey
    observer(code)?|obscode"""
ZERO_POINTS = r"(ab|mag|phot|image|frame)?(zp|zpt|zerop(oin)?t)(mag|ab)?|magzero|zeromag"
#: Keywords that say of a whole table what a column would say of each row.
OF_ROWS = re.compile(
    rf"{ANY_BAND}|{ZERO_POINTS}|(mag|zp)sys|exptime|exposure|telescop|instrume|object|ccd|"
    "sector|quarter|campaign|crowdsap"
)


def candidates(
    role: str, table: Table, observable: Observable | None, used: Mapping[str, str]
) -> list[str]:
    """Of the columns that have no role yet. Blank ones come last."""
    free = [column for column in table.colnames if column not in used.values()]
    finders = {
        "time": lambda: times(table),
        "value": lambda: values(table, observable),
        "error": lambda: errors(table, used["value"]),
        "band": lambda: bands(table, free),
        "site": lambda: _sites(table, free),
        "zero_point": lambda: matching(free, ZERO_POINTS),
    }
    if observable is VELOCITY:
        finders = {
            "time": finders["time"],
            "value": lambda: velocity_columns.velocities(table),
            "error": lambda: velocity_columns.errors(table, used["value"]),
            "site": lambda: matching(free, f"{_SITES} {velocity_columns.INSTRUMENTS}"),
        }
    found = finders[role]() if role in finders else []
    return sorted((column for column in found if column in free), key=lambda c: is_blank(table, c))


def _sites(table: Table, free: list[str]) -> list[str]:
    counts = {column: len(labels(table, column).names) for column in matching(free, _SITES)}
    # A column with a word for nearly every row is something else, such as instrumental magnitudes.
    few = [column for column, count in counts.items() if count <= max(3, len(table) // 3)]
    return sorted(few, key=lambda column: -counts[column])
