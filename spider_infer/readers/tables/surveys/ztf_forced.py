"""ZTF's forced-photometry service (Masci et al. 2023), which measures difference images."""

import re

import numpy as np

from spider_infer.physics.passband import microjanskys
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.surveys import ztf
from spider_infer.readers.tables.table import Column, Table

_REQUESTED = re.compile(r"Requested input (?:R\.A|Dec)\. = ([-+]?\d+\.?\d*)")


def layout(table: Table) -> Layout | None:
    if not table.has("jd", "forcediffimflux", "forcediffimfluxunc", "zpdiff"):
        return None
    # Each image counts in its own units.
    scale = microjanskys(table.numbers("zpdiff"))
    flux = table.numbers("forcediffimflux") * scale
    error = Column("forcediffimfluxunc", table.numbers("forcediffimfluxunc") * scale)
    value = Column("forcediffimflux", flux)
    found = Layout("ZTF forced photometry", table, table.column("jd"), value, error, "uJy", "utc")
    found.band, found.site, found.exposure = ztf.bands(table), table.find("field"), ztf.EXPOSURE
    found.system = ztf.SYSTEM
    if len(requested := _REQUESTED.findall("\n".join(table.preamble))) == 2:
        found.position = float(requested[0]), float(requested[1])

    template = ztf.template_flux(table, "nearestrefmag", "dnearestrefsrc")
    if np.isfinite(template).any():
        found.value = Column("forcediffimflux + nearestrefmag", flux + template)
        found.unusable["with no star in the template"] = np.isnan(template) & np.isfinite(flux)
    else:
        found.template_changes = ()
        found.warnings.append(
            "the template has no star at this position, so the fluxes are differences and a fit "
            "needs reference_flux, in µJy."
        )
    if table.has("infobitssci"):
        found.poor["infobitssci ≥ 33554432"] = table.numbers("infobitssci") >= 33554432
    for name, most in (("scisigpix", 25), ("sciinpseeing", 4)):
        if table.has(name):
            found.poor[f"{name} > {most}"] = table.numbers(name) > most
    if table.has("procstatus") and (noted := (~table.labels("procstatus").among(["0"])).sum()):
        found.warnings.append(
            f"the service warns of {noted} rows in procstatus. To drop them, set "
            "cuts = { procstatus = { keep = [0] } }."
        )
    return found
