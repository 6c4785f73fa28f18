"""The measurement tables of AstroImageJ, which are text in spite of their .xls."""

from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.table import Table

_TIMES = ("BJD_TDB", "HJD_UTC", "JD_UTC", "J.D.-2400000")


def layout(table: Table) -> Layout | None:
    if not table.has("rel_flux_T1"):
        return None
    # Without the site or the target, the program leaves its corrected times blank or zero.
    times = (column for name in _TIMES for column in table.every(name))
    time = next((column for column in times if (table.numbers(column) > 0).any()), None)
    if time is None:
        return None
    value, error = table.column("rel_flux_T1"), table.find("rel_flux_err_T1")
    found = Layout("AstroImageJ", table, time, value, error, "flux")
    found.read_clock("utc")
    return found
