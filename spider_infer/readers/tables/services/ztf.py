"""ZTF's forced photometry and alerts, which measure difference images.

An alert's magnitude is the size of the difference from a template. The star's light is the
template's, plus or minus that.
"""

import re

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Mask
from spider_infer.physics.passband import LN_PER_MAG, magnitudes, microjanskys
from spider_infer.readers.tables.cells import NO, YES
from spider_infer.readers.tables.columns import find, has, labels, named, numbers
from spider_infer.readers.tables.layout import Layout, StatedLimits
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.titles import shown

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
    scale = microjanskys(_numbers(table, "zpdiff"))  # Each image counts in its own units.
    flux, error = layout.values * scale, layout.errors * scale
    template = _template_flux(table, "nearestrefmag", "dnearestrefsrc")
    if not _add_template(layout, flux, error, template, "forcediffimflux + nearestrefmag"):
        layout.derive(flux, error, "uJy", "forcediffimflux scaled by zpdiff")
        layout.template_changes = ()
        layout.warnings.append(
            "the template has no star at this position, so the fluxes are differences and a fit "
            "needs reference_flux, in µJy."
        )
    if len(requested := _REQUESTED.findall("\n".join(about(table).preamble))) == 2:
        layout.position = float(requested[0]), float(requested[1])


def alerts(layout: Layout) -> None:
    """From brokers such as ALeRCE, Fink, Lasair and ANTARES."""
    table, error = layout.table, layout.errors
    size, signs = microjanskys(layout.values), np.full(len(table), np.nan)
    if sign := find(table, "isdiffpos"):
        said = labels(table, sign)
        signs = np.select([said.among(YES), said.among([*NO, "-1", "-1.0"])], [1.0, -1.0], np.nan)
    template = _template_flux(table, "magnr", "distnr")
    if tag := find(table, "tag"):
        layout.unusable["not tagged as valid"] = ~labels(table, tag).among(["valid"])
    if _use_corrected(layout):
        if np.isnan(template).all() and layout.value != layout.used["value"]:
            template = microjanskys(layout.values) - signs * size
    elif not (
        np.isfinite(signs * error).any()
        and _add_template(
            layout,
            signs * size,
            LN_PER_MAG * size * error,
            template,
            f"magnr ± {shown(layout.value)}",
        )
    ):
        layout.template_changes, template = (), np.zeros(len(table))
    if has(table, "diffmaglim"):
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
    difference = microjanskys(_numbers(layout.table, "diffmaglim"))
    flux = np.where(is_unseen & (template < difference), template + difference, np.nan)
    sizes = magnitudes(flux) if layout.unit == "mag" else flux
    layout.limits = StatedLimits(
        5.0, "diffmaglim", sizes, in_values=False, noise_share=difference / flux
    )
    for reason in ("not tagged as valid", "not corrected for the template"):
        layout.limit_marks[reason] = np.isfinite(flux)


def _use_corrected(layout: Layout) -> bool:
    table = layout.table
    for name, errors in _CORRECTED.items():
        if (known := np.abs(_numbers(table, name)) < 90).any():
            if corrected := find(table, "corrected"):
                known &= ~labels(table, corrected).among(NO)
            layout.measure(named(table, name), find(table, *errors))
            layout.errors[~(layout.errors < 90)] = np.nan
            layout.unusable["not corrected for the template"] = ~known
            return True
    return False


def _add_template(layout: Layout, flux: Array, error: Array, template: Array, formula: str) -> bool:
    if np.isnan(template).all():
        return False
    layout.derive(template + flux, error, "uJy", formula)
    layout.unusable["with no star in the template"] = np.isnan(template) & np.isfinite(flux)
    return True


def _template_flux(table: Table, magnitude: str, distance: str) -> Array:
    """Of the star in the template, in µJy; NaN where it has none, or the file does not tell."""
    found = _numbers(table, magnitude)
    is_star = (found > 0) & (found < 30)
    if has(table, distance):
        is_star &= np.abs(_numbers(table, distance)) <= _IN_TEMPLATE
    return np.where(is_star, microjanskys(found), np.nan)


def _numbers(table: Table, name: str) -> Array:
    """NaN if there is no such column."""
    return numbers(table, column) if (column := find(table, name)) else np.full(len(table), np.nan)
