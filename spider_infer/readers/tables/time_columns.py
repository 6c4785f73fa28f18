"""Which columns could be the time. The likeliest comes first."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.readers.tables.cells import is_date
from spider_infer.readers.tables.columns import description, first_numbers, first_word
from spider_infer.readers.tables.dates import holds_calendar_dates, is_whole_days, time_of_day
from spider_infer.readers.tables.light_titles import LIGHT
from spider_infer.readers.tables.titles import bare, matching

# Patterns of titles without case or punctuation, in order of preference.
_TIMES = r"""bjdtdb bjd bmjdtdb bmjd btjd bkjd hjd hjdutc hmjd mhjd mjdtdb jdtdb mjdutc jdutc mjd
    (m?jd|t(ime)?)mid.*|mid(m?jd|time) mjdobs obsmjd jd (modified)?julianda(te|y) time.?jd|tmjd time
    t epoch datetime dateobs date timestamp isot?|utc .*b[mtk]?jd.* .*hm?jd.*
    .*mid.*(jd|time).*|.*(jd|time|^t)mid.* .*jd(?!ref).*|.*julian.* obs(time|date)|t(ime)?obs
    (ut|utc|start)date|date(ut|utc|beg|start|avg|end) t(ime)?(start|beg(in)?)|starttime
    (dec(imal)?|frac(tional)?|j)?(year|yr)s?"""
# Parts of titles.
_NO_TIME = re.compile(r"err|sigma|uncert|offset|ok$|objd")


def times(table: Table) -> list[str]:
    """Programs leave zeros where they could not work out a time, and an epoch may be a count."""
    found = matching(table.colnames, _TIMES)
    found = found or [
        c for c in table.colnames if re.search(r"(?i)jd\b|julian", description(table, c))
    ]
    found = found or [c for c in table.colnames if holds_calendar_dates(table, c)]
    found = [column for column in found if not _NO_TIME.search(bare(column))]
    hours = time_of_day(table)
    found = [column for column in found if column != hours]

    def rank(column: str) -> int:
        if not (is_date(first_word(table, column)) or first_numbers(table, column).any()):
            return 2
        return int(is_whole_days(table, column))

    # A date alone will not do beside an exact time under another title.
    others = [c for c in table.colnames if c not in found and not LIGHT.search(bare(c))]
    if not hours and any(holds_dates(table, column) for column in others):
        found = [c for c in found if not (rank(c) and is_date(first_word(table, c)))]
    return sorted(found, key=rank)


def holds_dates(table: Table, column: str) -> bool:
    """JDs or MJDs from 1900 to 2050, or dates."""
    days = first_numbers(table, column) % 2_400_000
    are_days = np.all((days > 15_000) & (days < 70_000)) and (days % 1).any()
    is_stamp = is_date(first_word(table, column)) and not is_whole_days(table, column)
    return bool(are_days) or is_stamp
