"""ZTF's alerts, from brokers such as ALeRCE, Fink, Lasair and ANTARES.

An alert's magnitude is the size of the difference from a template. The star's light is the
template's, plus or minus that.
"""

import re
from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics.passband import LN_PER_MAG, magnitudes, microjanskys
from spider_infer.readers.tables.cells import NO, YES
from spider_infer.readers.tables.layout import Layout, StatedLimits
from spider_infer.readers.tables.surveys import ztf
from spider_infer.readers.tables.table import Column, Labels, Table

#: What brokers put before the names of the alert's own fields.
_PREFIX = re.compile(r"^(?:[idv]:|ztf_|ant_|candidate\.)")
_MARKS = ("isdiffpos", "candid", "magnr", "magpsf_corr", "unforced_mag_status", "mag_corrected")
_SIZES = ("magpsf", "unforced_mag", "mag")
#: Magnitudes with the template added. ALeRCE's plain error is often 100, which means none.
_CORRECTED = {
    "magpsf_corr": ("sigmapsf_corr_ext", "sigmapsf_corr"),
    "mag_corr": ("e_mag_corr_ext", "e_mag_corr"),
    "dc_mag": ("dc_sigmag",),
    "mag_corrected": ("magerr_corrected",),
}


def layout(table: Table) -> Layout | None:
    bare = {_PREFIX.sub("", column.title): column for column in table.columns}
    table = replace(table, columns=[replace(column, title=name) for name, column in bare.items()])
    is_alert = any(map(table.has, _MARKS)) or table.has("magpsf", "fid")
    if table.has("mag_corrected") and not table.has("passband", "survey"):
        is_alert = table.has("isdiffpos")  # Anyone may call a column that.
    size = table.find(*_SIZES, *_CORRECTED) if is_alert else None
    if size is None or not (time := table.find("mjd", "jd")):
        return None
    size_error = table.find("sigmapsf", "unforced_mag_error", "e_mag", "magerr")
    found = Layout("ZTF alerts", table, time, size, size_error, "mag", "utc")
    found.band, found.exposure, found.system = ztf.bands(table), ztf.EXPOSURE, ztf.SYSTEM
    found.star, found.site = table.find("oid", "objectId"), table.find("field")
    if tag := table.find("tag"):
        found.unusable["not tagged as valid"] = ~table.labels(tag).among(["valid"])
    if not (_use_corrected(found) or _add_template(found)):
        found.template_changes = ()
    if table.has("diffmaglim"):
        _state_limits(found)
    found.warnings.append(
        "alerts exist only where the star differed from its template by 5σ, which distorts the "
        "curve. Prefer ZTF's data release or its forced photometry."
    )
    return found


def _state_limits(found: Layout) -> None:
    """A row with no alert has a difference under diffmaglim, which is 5σ.

    That bounds the star from above only. If the template's star is brighter than the limit, the row
    bounds it from below too, and is not used.
    """
    table, template = found.table, np.zeros(found.table.rows)
    size, depth = table.numbers(table.find(*_SIZES) or found.value), table.numbers("diffmaglim")
    if found.template_changes is None:
        known = ztf.template_flux(table, "magnr", "distnr")
        if np.isnan(known).all() and table.has("isdiffpos") and table.find(*_SIZES):
            known = microjanskys(table.numbers(found.value)) - _signs(table) * microjanskys(size)
        for _, rows in (ztf.bands(table) or Labels.constant("", table.rows)).groups():
            own = known[rows][np.isfinite(known[rows])]
            template[rows] = max(np.median(own), 0.0) if len(own) else np.nan
    difference = microjanskys(depth)
    flux = np.where(np.isnan(size) & (template < difference), template + difference, np.nan)
    column = Column("diffmaglim", magnitudes(flux) if found.unit == "mag" else flux)
    found.limits = StatedLimits(column, 5.0, in_values=False, noise_share=difference / flux)
    for reason in ("not tagged as valid", "not corrected for the template"):
        found.limit_marks[reason] = np.isfinite(flux)


def _signs(table: Table) -> Array:
    signs = table.labels("isdiffpos")
    return np.select([signs.among(YES), signs.among([*NO, "-1", "-1.0"])], [1.0, -1.0], np.nan)


def _use_corrected(found: Layout) -> bool:
    table = found.table
    for name, errors in _CORRECTED.items():
        if table.has(name) and (known := np.abs(table.numbers(name)) < 90).any():
            if table.has("corrected"):
                known &= ~table.labels("corrected").among(NO)
            found.value, found.error = table.column(name), table.find(*errors)
            found.unusable["not corrected for the template"] = ~known
            if found.error is not None:
                sizes = table.numbers(found.error)
                found.error = Column(found.error.title, np.where(sizes < 90, sizes, np.nan))
            return True
    return False


def _add_template(found: Layout) -> bool:
    table = found.table
    template = ztf.template_flux(table, "magnr", "distnr")
    if not table.has("isdiffpos") or found.error is None or np.isnan(template).all():
        return False
    size, sign = microjanskys(table.numbers(found.value)), _signs(table)
    found.value = Column(f"magnr ± {found.value.title}", template + sign * size)
    found.error = Column(found.error.title, LN_PER_MAG * size * table.numbers(found.error))
    found.unit = "uJy"
    found.unusable["with no star in the template"] = np.isnan(template) & np.isfinite(size)
    return True
