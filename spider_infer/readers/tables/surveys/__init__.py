"""The services whose files are recognised by content.

Each is a module with one function, `layout`, which gives None for a table that is not its own.
"""

from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.surveys import (
    aavso,
    asas_sn,
    astroimagej,
    atlas,
    catalina,
    gaia_alerts,
    gaia_dr3,
    kepler_tess,
    pan_starrs,
    ztf,
    ztf_alerts,
    ztf_forced,
)
from spider_infer.readers.tables.table import Table

_SURVEYS = (
    *(kepler_tess, ztf, ztf_forced, ztf_alerts, atlas, pan_starrs, asas_sn),
    *(gaia_dr3, gaia_alerts, astroimagej, aavso, catalina),
)


def survey_layout(table: Table) -> Layout | None:
    return next(filter(None, (survey.layout(table) for survey in _SURVEYS)), None)
