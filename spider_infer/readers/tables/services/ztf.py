"""ZTF's forced photometry and alerts, which measure difference images.

An alert's magnitude is the size of the difference from a template. The star's light is the
template's, plus or minus that.
"""

import re

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.physics.passband import LN_PER_MAG, magnitudes, microjanskys
from spider_infer.readers.tables.cells import NO, YES
from spider_infer.readers.tables.layout import Layout, StatedLimits
from spider_infer.readers.tables.table import Column, Table

#: Arcseconds. A star of the template that is farther away is a neighbour.
_IN_TEMPLATE = 1.5
_REQUESTED = re.compile(r"Requested input (?:R\.A|Dec)\. = ([-+]?\d+\.?\d*)")
#: Magnitudes with the template added. ALeRCE's plain error is often 100, which means none.
_CORRECTED = {
    "magpsf_corr": ("sigmapsf_corr_ext", "sigmapsf_corr"),
    "mag_corr": ("e_mag_corr_ext", "e_mag_corr"),
    "dc_mag": ("dc_sigmag",),
    "mag_corrected": ("magerr_corrected",),
}


def forced_photometry(layout: Layout) -> None:
    table = layout.table
    scale = microjanskys(table.numbers("zpdiff"))  # Each image counts in its own units.
    flux, error = (numbers * scale for numbers in layout.measured())
    template = _template_flux(table, "nearestrefmag", "dnearestrefsrc")
    if not _add_template(layout, flux, error, template, "forcediffimflux + nearestrefmag"):
        layout.use(flux, error)
        layout.unit, layout.template_changes = "uJy", ()
        layout.warnings.append(
            "the template has no star at this position, so the fluxes are differences and a fit "
            "needs reference_flux, in µJy."
        )
    if len(requested := _REQUESTED.findall("\n".join(table.preamble))) == 2:
        layout.position = float(requested[0]), float(requested[1])


def alerts(layout: Layout) -> None:
    """From brokers such as ALeRCE, Fink, Lasair and ANTARES."""
    table, (size, error) = layout.table, layout.measured()
    size, signs = microjanskys(size), np.full(table.rows, np.nan)
    if table.has("isdiffpos"):
        said = table.labels("isdiffpos")
        signs = np.select([said.among(YES), said.among([*NO, "-1", "-1.0"])], [1.0, -1.0], np.nan)
    template = _template_flux(table, "magnr", "distnr")
    if tag := table.find("tag"):
        layout.unusable["not tagged as valid"] = ~table.labels(tag).among(["valid"])
    if _use_corrected(layout):
        if np.isnan(template).all() and layout.value is not layout.used["value"]:
            template = microjanskys(table.numbers(layout.value)) - signs * size
    elif not (
        np.isfinite(signs * error).any()
        and _add_template(
            layout,
            signs * size,
            LN_PER_MAG * size * error,
            template,
            f"magnr ± {layout.value.title}",
        )
    ):
        layout.template_changes, template = (), np.zeros(table.rows)
    if table.has("diffmaglim"):
        _state_limits(layout, np.isnan(size), template)
    layout.warnings.append(
        "alerts exist only where the star differed from its template by 5σ, which distorts the "
        "curve. Prefer ZTF's data release or its forced photometry."
    )


def _state_limits(layout: Layout, is_unseen: Mask, template: Array) -> None:
    """A row with no alert has a difference under diffmaglim, which is 5σ.

    That bounds the star from above only. If the template's star is brighter than the limit, the row
    bounds it from below too, and is not used.
    """
    for _, rows in layout.band.groups():
        own = template[rows][np.isfinite(template[rows])]
        template[rows] = max(np.median(own), 0.0) if len(own) else np.nan
    difference = microjanskys(layout.table.numbers("diffmaglim"))
    flux = np.where(is_unseen & (template < difference), template + difference, np.nan)
    column = Column("diffmaglim", magnitudes(flux) if layout.unit == "mag" else flux)
    layout.limits = StatedLimits(column, 5.0, in_values=False, noise_share=difference / flux)
    for reason in ("not tagged as valid", "not corrected for the template"):
        layout.limit_marks[reason] = np.isfinite(flux)


def _use_corrected(layout: Layout) -> bool:
    table = layout.table
    for name, errors in _CORRECTED.items():
        if table.has(name) and (known := np.abs(table.numbers(name)) < 90).any():
            if table.has("corrected"):
                known &= ~table.labels("corrected").among(NO)
            layout.value, layout.error = table.column(name), table.find(*errors)
            layout.unusable["not corrected for the template"] = ~known
            if layout.error:
                sizes = table.numbers(layout.error)
                layout.error = Column(layout.error.title, np.where(sizes < 90, sizes, np.nan))
            return True
    return False


def _add_template(layout: Layout, flux: Array, error: Array, template: Array, title: str) -> bool:
    if np.isnan(template).all():
        return False
    layout.use(template + flux, error, title)
    layout.unit = "uJy"
    layout.unusable["with no star in the template"] = np.isnan(template) & np.isfinite(flux)
    return True


def _template_flux(table: Table, magnitude: str, distance: str) -> Array:
    """Of the star in the template, in µJy; NaN where it has none, or the file does not tell."""
    found = table.numbers(magnitude) if table.has(magnitude) else np.full(table.rows, np.nan)
    is_star = (found > 0) & (found < 30)
    if table.has(distance):
        is_star &= np.abs(table.numbers(distance)) <= _IN_TEMPLATE
    return np.where(is_star, microjanskys(found), np.nan)
