"""The services whose files are recognised by content.

Each is a module with one function, `layout`, which gives None for a table that is not its own.
"""

from importlib import import_module

from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.table import Table

#: In the order in which they are tried.
_SURVEYS = (
    *("kepler_tess", "ztf", "ztf_forced", "ztf_alerts", "atlas", "pan_starrs", "asas_sn"),
    *("gaia_dr3", "gaia_alerts", "astroimagej", "aavso"),
)


def survey_layout(table: Table) -> Layout | None:
    layouts = (import_module(f"{__name__}.{name}").layout(table) for name in _SURVEYS)
    return next(filter(None, layouts), None)
