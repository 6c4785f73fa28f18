"""Whether the values are the star's whole light, or differences from a template or a level."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array, Mask
from spider_infer.readers.tables.cells import YES
from spider_infer.readers.tables.columns import labels
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.provenance import refusal
from spider_infer.readers.tables.row_flags import REMARK
from spider_infer.readers.tables.titles import bare, shown

_DIFFERENCE = re.compile(r"(is)?(diff(erence)?(im(age)?)?|(template|host|image)?subtracted)")
_DIFFERENCE_WORDS = ("difference", "subtracted", "diff")
#: Noise puts 0.1% of the rows this many σ below a star's light, and 2% if errors are a third low.
_SIGMAS, _MOST_NEGATIVE = 3.0, 0.1


def mark_differences(layout: Layout, differences: bool | None, is_vouched_for: bool) -> None:
    table, value = layout.table, f"{shown(layout.value):.24}"
    marker = "" if is_vouched_for else _marks_differences(table, layout.value)
    if differences is False:
        layout.template_changes = None
    elif marker or differences:
        layout.template_changes = layout.template_changes or ()
    if layout.template_changes is not None and layout.unit == "mag":
        # ATLAS can also measure whole images, and gives a negative difference a minus sign.
        if is_vouched_for or marker or differences or (layout.values < 0).any():
            raise refusal(
                table,
                f"{value} is the size of a difference from a template"
                f"{f' (see {marker:.24})' if marker else ''}, not the star's light. Use fluxes, or "
                "a download with the template's magnitude. If it is the star's, set differences = "
                "false",
            )
        layout.template_changes = None
        layout.warnings.append(
            f"{value} was taken as the star's light. If it comes from difference images, it is "
            "not: use the fluxes."
        )
    if marker and differences is None:
        layout.warnings.append(
            f"{marker:.24} marks the fluxes as differences from a template, so a fit needs "
            "reference_flux. If they are the star's whole light, set differences = false."
        )
    if value.lower() == "magpsf" and differences is None:
        layout.warnings.append(
            "in ZTF alerts, magpsf is the size of a difference and not the star's light. If it is "
            "the star's here, set differences = false."
        )


def require_whole_light(layout: Layout, measured: Mask) -> None:
    """No star's light is negative, though noise about a faint one is."""
    for band, rows in layout.band.groups():
        flux, error = (own[rows[measured[rows]]] for own in (layout.values, layout.errors))
        if (flux < 0).sum() < 3:
            continue
        negative = (flux < -_SIGMAS * np.where(np.isnan(error), _noise(flux), error)).sum()
        if negative >= max(3, _MOST_NEGATIVE * len(flux)):
            raise refusal(
                layout.table,
                f"{negative} of {len(flux)} fluxes{band and f' in {band:.24}'} are clearly "
                "negative, so they are differences, from a template or from their median. Set "
                "reference_flux to what was subtracted, in their unit (for ppt, 1000). If they are "
                'magnitudes, set unit = "mag"',
            )


def _noise(flux: Array) -> float:
    """From row to row: for Gaussian noise, the median step is 0.954 σ."""
    return float(np.median(np.abs(np.diff(flux)))) / 0.954


def _marks_differences(table: Table, value: str) -> str:
    """The title of a column that shows the values to be differences from a template, if any."""
    if re.search(r"corr|tot|^dc", bare(value)):
        return ""
    # Differential photometry, against a comparison star, is the star's light.
    if re.search(r"diff(?!erential)|subtracted", bare(value)) and "mag" not in bare(value):
        return value
    for column in table.colnames:
        name = bare(column)
        if name.endswith("isdiffpos") or name in ("forcediffimflux", "diasourceid"):
            return str(column)
        words = YES if _DIFFERENCE.fullmatch(name) else REMARK.fullmatch(name) and _DIFFERENCE_WORDS
        if words and labels(table, column).among(words).any():
            return str(column)
    return ""
