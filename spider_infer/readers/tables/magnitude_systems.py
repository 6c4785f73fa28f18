"""Whether each row is in AB or in Vega magnitudes, and one system for each band."""

import re
from collections.abc import Mapping
from dataclasses import replace

from astropy.table import Table

from spider_infer.arrays import Indices, Mask
from spider_infer.physics.passband import MagnitudeSystem, built_in, built_in_name
from spider_infer.readers.tables import columns
from spider_infer.readers.tables.cells import is_missing
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.provenance import keyword, refusal
from spider_infer.readers.tables.titles import bare, normalise, stem

#: As in ABmag, mag(AB) or mag_vega.
_IN_TITLE = re.compile(
    r"(?i)(?<![a-z])(?:(?:(vega)|ab)[ _]?mag|mag[ _(]{0,2}(?:(vega)|ab))(?![a-z])"
)
_SYSTEM_TITLES = ("magsys", "zpsys", "zpmagsys", "magsystem", "photsys", "magnitudesystem")
_SYSTEM_WORD = re.compile(r"(?:(vega)|ab)(?:mag|system)?\d*")


def row_systems(layout: Layout, kept: Mask) -> Labels:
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


def unify_systems(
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
