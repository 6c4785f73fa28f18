"""Bring the rows of each band to one scale: by a comparison star, a zero point, and AB or Vega."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Indices, Mask
from spider_infer.physics.passband import (
    AB_ZERO,
    MagnitudeSystem,
    built_in,
    built_in_name,
    magnitudes,
)
from spider_infer.readers.tables import columns, roles
from spider_infer.readers.tables.cells import is_missing
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.provenance import about, amended, keyword, keyword_number, refusal
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rivals import about_levels
from spider_infer.readers.tables.titles import bare, normalise, shown, stem

#: As in ABmag, mag(AB) or mag_vega.
_IN_TITLE = re.compile(
    r"(?i)(?<![a-z])(?:(?:(vega)|ab)[ _]?mag|mag[ _(]{0,2}(?:(vega)|ab))(?![a-z])"
)
_SYSTEM_TITLES = ("magsys", "zpsys", "zpmagsys", "magsystem", "photsys", "magnitudesystem")
_SYSTEM_WORD = re.compile(r"(?:(vega)|ab)(?:mag|system)?\d*")
#: A zero point is judged to have been applied, or not, at this many σ.
_SIGMAS = 4.0


def apply_scales(layout: Layout, kept: Mask, is_limit: Mask, keys: Reading) -> None:
    if "comparison" in layout.used:
        _divide(layout, layout.used["comparison"])
        return
    systems, is_named = _row_systems(layout, kept), "zero_point" in layout.used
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
        _unify_systems(layout, systems, kept, given if isinstance(given, dict) else {"": given})
    stated = {layout.system.magnitude_system(band) for band in layout.band[kept].present()}
    is_ab = stated <= ({"ab", None} if is_named else {"ab"})
    if "zero_point" in layout.used and layout.unit != "mag" and is_ab:
        layout.unit, layout.system = "uJy", replace(layout.system, flux_zeros={})


def _divide(layout: Layout, comparison: str) -> None:
    table, values, errors = layout.table, layout.values, layout.errors
    light, own = columns.numbers(table, comparison), np.zeros(len(table))
    for column in roles.errors(table, comparison)[:1]:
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
    if layout.format != PLAIN or not column or not len(columns.glance(table, column)):
        return None
    light = layout.values if layout.unit == "mag" else magnitudes(layout.values)
    zero = columns.numbers(table, column)
    rows = measured & np.isfinite(light + zero)
    light, zero = (about_levels(own[rows], layout.band.codes[rows]) for own in (light, zero))
    # Until it is applied, an image's zero point shows in its magnitude: light = m − zero.
    slope, doubt = 0.0, np.inf
    if rows.sum() > 5 and (lever := np.var(zero) * len(zero)) > 1e-12:
        slope = (zero - zero.mean()) @ light / lever
        doubt = _SIGMAS * np.std(light - slope * zero) / np.sqrt(lever)
    if layout.unit == "mag":
        # No companion is as bright as 10 mag, and no zero point that small.
        size = np.median(layout.values[rows]) if rows.any() else np.nan
        is_bright = size < 0 or (size < 10 and not roles.is_reduced(table, layout.value))
        is_instrumental = is_bright and np.median(columns.glance(table, column)) > 10
        return column if is_instrumental or slope < min(-0.5, -doubt) else None
    if re.search("(?i)jy|jansky|erg|magg", layout.unit):
        return None
    is_applied = re.search("rel|norm", bare(layout.value)) or slope > max(-0.5, doubt - 1)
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


def _row_systems(layout: Layout, kept: Mask) -> Labels:
    """Each row's "ab", "vega" or "": by a column, else by the values' title or a keyword."""
    table, value = layout.table, layout.value
    said = f"{layout.unit} {columns.unit(table, value)} {stem(value)}"
    usual = _system(str(keyword(table, *_SYSTEM_TITLES, "system")))
    if stated := _IN_TITLE.search(f"{said} {columns.description(table, value)}"):
        usual = "vega" if stated[1] or stated[2] else "ab"
    for column in table.colnames:
        if not (bare(column) in _SYSTEM_TITLES or _opens_with_system(table, column)):
            continue
        words = columns.labels(table, column)
        known = words.among(name for name in words.names if _system(name) or is_missing(name))
        if known[kept].all():
            layout.used["system"] = column
            return words.renamed(_system(name) or usual for name in words.names)
        cause = "is a magnitude system that is not known. Convert its rows to AB or Vega"
        raise columns.cell_error(table, column, int((kept & ~known).argmax()), cause)
    return Labels.constant(usual, len(table))


def _opens_with_system(table: Table, column: str) -> bool:
    """Under any other title, AB may be an observer's initials."""
    is_titled = re.search("sys|unit|type|scale|cal|frame|ref", bare(column))
    return bool(is_titled and _system(columns.first_word(table, column)))


def _system(word: str) -> str:
    found = _SYSTEM_WORD.fullmatch(normalise(word[:20]))
    return "" if not found else "vega" if found[1] else "ab"


def _unify_systems(
    layout: Layout, systems: Labels, kept: Mask, passbands: Mapping[str, str]
) -> None:
    """A band keeps its system, unless it has rows of both. Then all become AB."""
    stated: dict[str, MagnitudeSystem] = dict(layout.system.magnitudes)
    for band, rows in layout.band.groups() if any(systems.names) else ():
        own = set(systems[rows[kept[rows]]].present())
        if "" in own and len(own) > 2:
            raise refusal(layout.table, f"some rows in '{band:.24}' say neither AB nor Vega")
        if own >= {"ab", "vega"}:
            is_vega = systems[rows].among(["vega"])
            _shift(layout, rows[is_vega], _vega_ab(layout, band, passbands))
            layout.notes.append(
                f"{is_vega.sum()} rows in {band:.24} were converted from Vega to AB."
            )
        if own - {""}:
            stated[band] = "ab" if "ab" in own else "vega"
    layout.system = replace(layout.system, magnitudes=stated)


def _vega_ab(layout: Layout, band: str, passbands: Mapping[str, str]) -> float:
    system, given = layout.system, passbands.get(band, passbands.get(""))
    name = built_in_name(given) if given else system.passband(band) or system.passband_by_name(band)
    if name is None:
        raise refusal(
            layout.table,
            f"band '{band:.24}' has rows in both AB and Vega, and their offset is not known. Name "
            "a built-in 'passband', or convert the rows to one system",
        )
    return built_in(name).vega_ab


def _shift(layout: Layout, rows: Indices, magnitude: float) -> None:
    if layout.unit == "mag":
        layout.values[rows] += magnitude
    else:
        layout.values[rows] *= 10 ** (-0.4 * magnitude)
        layout.errors[rows] *= 10 ** (-0.4 * magnitude)
