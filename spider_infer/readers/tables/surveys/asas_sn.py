"""ASAS-SN: both versions of Sky Patrol, its Python client, and its catalogue of variables."""

import re

import numpy as np

from spider_infer.readers.tables.clocks import stated_offset
from spider_infer.readers.tables.layout import Layout, PhotometricSystem, StatedLimits
from spider_infer.readers.tables.plain import BANDS
from spider_infer.readers.tables.table import Labels, Table

#: An epoch of the second version adds up three such exposures.
_EXPOSURE = 90.0
#: Its files' magnitudes and fluxes show that it takes V = 0 as 3836 Jy, 6% above the usual value.
_SYSTEM = PhotometricSystem({"V": "bessell_V", "g": "sdss_g"}, flux_zeros={"V": 16.46})


def layout(table: Table) -> Layout | None:
    if not table.has("flux") or not (table.has("Limit", "FWHM") or _has_its_cameras(table)):
        return None
    time, error = table.find("HJD", "JD"), table.find("flux_err", "Flux Error")
    if time is None or error is None:
        return None
    # The flux of a row whose magnitude is only a limit is still a measurement.
    found = Layout("ASAS-SN", table, time, table.column("flux"), error, "mJy", "heliocentric")
    found.limits = StatedLimits(None, 5.0)  # If the magnitudes are asked for.
    found.time_offset = stated_offset(table, time)
    found.site, found.exposure, found.system = table.find("Camera"), _EXPOSURE, _SYSTEM
    found.star, found.one_name_a_star = table.find("asas_sn_id"), True
    found.unusable["with no measurement (99.99)"] = np.isclose(table.numbers(error), 99.99, 2e-4)
    if table.has("Quality"):
        found.exposure *= 3
        found.poor["a quality other than G"] = ~table.labels("Quality").among(["G"])
    if not table.every(*BANDS):
        cameras = table.labels(found.site) if found.site else Labels.constant("", table.rows)
        found.band = cameras.renamed("g" if "bi" <= name <= "bt" else "V" for name in cameras.names)
    return found


def _has_its_cameras(table: Table) -> bool:
    names = [name for column in table.every("Camera") for name in column.first_words()]
    return bool(names) and all(re.fullmatch("b[a-zA-Z]", name) for name in names)
