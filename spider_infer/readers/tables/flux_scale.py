"""Bring the rows of each band to one scale: by a comparison star, a zero point, and AB or Vega."""

import re
from dataclasses import replace

import numpy as np

from spider_infer.arrays import Mask
from spider_infer.physics.passband import AB_ZERO, magnitudes
from spider_infer.readers.tables import columns, light_titles, roles, value_columns
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.magnitude_systems import row_systems, unify_systems
from spider_infer.readers.tables.provenance import about, amended, keyword_number, refusal
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.row_statistics import about_levels
from spider_infer.readers.tables.titles import bare, normalise, shown

#: A zero point is judged to have been applied, or not, at this many σ.
_SIGMAS = 4.0


def apply_scales(layout: Layout, kept: Mask, is_limit: Mask, keys: Reading) -> None:
    if "comparison" in layout.used:
        _divide(layout, layout.used["comparison"])
        return
    systems, is_named = row_systems(layout, kept), "zero_point" in layout.used
    _take_zero_point_keyword(layout)
    if not is_named and (column := _pending_zero_point(layout, kept & ~is_limit, systems)):
        if getattr(keys, "reference_flux", None) is None:
            layout.used["zero_point"] = column
        elif np.ptp(columns.numbers(layout.table, column)[kept]):
            remedy = "Name that 'zero_point' in 'columns', with reference_flux in µJy"
            raise refusal(layout.table, f"its fluxes have several zero points. {remedy}")
    if "zero_point" in layout.used:
        _add_zero_point(layout, layout.used["zero_point"], is_limit)
    if layout.unit == "mag" or layout.system.flux_zeros:
        given = getattr(keys, "passband", None) or {}
        unify_systems(layout, systems, kept, given if isinstance(given, dict) else {"": given})
    stated = {layout.system.magnitude_system(band) for band in layout.band[kept].present()}
    is_ab = stated <= ({"ab", None} if is_named else {"ab"})
    if "zero_point" in layout.used and layout.unit != "mag" and is_ab:
        layout.unit, layout.system = "uJy", replace(layout.system, flux_zeros={})


def _divide(layout: Layout, comparison: str) -> None:
    table, values, errors = layout.table, layout.values, layout.errors
    light, own = columns.numbers(table, comparison), np.zeros(len(table))
    for column in value_columns.errors(table, comparison)[:1]:
        own = columns.numbers(table, column)
    names = shown(layout.value), shown(comparison)
    if layout.unit == "mag":
        layout.derive(values - light, np.hypot(errors, own), "mag", " − ".join(names))
    else:
        errors = np.hypot(errors, values * own / light) / np.abs(light)
        layout.derive(values / light, errors, "flux", " / ".join(names))


def _take_zero_point_keyword(layout: Layout) -> None:
    """It stands for a column that is the same in every row."""
    table = layout.table
    keys = (key for key in about(table).keywords if re.fullmatch(roles.ZERO_POINTS, normalise(key)))
    key = next((key for key in keys if keyword_number(table, key)), None)
    if key and key not in table.colnames and not layout.unused("zero_point"):
        layout.table = amended(table)
        layout.table[key] = keyword_number(table, key)
        layout.passed_over.append(("zero_point", key))


def _pending_zero_point(layout: Layout, measured: Mask, systems: Labels) -> str | None:
    """The column of each image's zero point, unless the values have had it applied."""
    table, column = layout.table, layout.unused("zero_point")
    if layout.format != PLAIN or not column or not len(columns.first_numbers(table, column)):
        return None
    light = layout.values if layout.unit == "mag" else magnitudes(layout.values)
    zero = columns.numbers(table, column)
    rows = measured & np.isfinite(light + zero)
    light, zero = (about_levels(own[rows], layout.band.codes[rows]) for own in (light, zero))
    # Until it is applied, an image's zero point shows in its magnitude: light = m − zero.
    slope, slope_margin = 0.0, np.inf
    if rows.sum() > 5 and (lever := np.var(zero) * len(zero)) > 1e-12:
        slope = (zero - zero.mean()) @ light / lever
        slope_margin = _SIGMAS * np.std(light - slope * zero) / np.sqrt(lever)
    if layout.unit == "mag":
        # No companion is as bright as 10 mag, and no zero point that small.
        size = np.median(layout.values[rows]) if rows.any() else np.nan
        is_bright = size < 0 or (size < 10 and not light_titles.is_reduced(table, layout.value))
        is_instrumental = is_bright and np.median(columns.first_numbers(table, column)) > 10
        return column if is_instrumental or slope < min(-0.5, -slope_margin) else None
    if re.search("(?i)jy|jansky|erg|magg", layout.unit):
        return None
    is_applied = re.search("rel|norm", bare(layout.value)) or slope > max(-0.5, slope_margin - 1)
    return None if is_applied and not any(systems.names) else column


def _add_zero_point(layout: Layout, column: str, is_limit: Mask) -> None:
    """m = zp − 2.5 log₁₀ flux. A limit in magnitudes has had it added."""
    zero, value = columns.numbers(layout.table, column), shown(layout.value)
    zero[np.abs(zero) > 90] = np.nan
    if layout.unit == "mag":
        values = layout.values + np.where(is_limit, 0, zero)
        layout.derive(values, layout.errors, "mag", f"{value} + {shown(column)}")
        return
    scale, formula = 10 ** (0.4 * (AB_ZERO - zero)), f"{value} scaled by {shown(column)}"
    unit = f"flux at the zero point {AB_ZERO}"
    layout.derive(layout.values * scale, layout.errors * scale, unit, formula)
    layout.system = replace(layout.system, flux_zeros={"": AB_ZERO})
