"""Bands that stand side by side, as gmag and rmag do, brought one below the other."""

import re
from collections.abc import Mapping

from astropy.table import Column, Table

from spider_infer.readers.tables import columns, light_titles, value_columns
from spider_infer.readers.tables.provenance import about, new_table, refusal, with_note
from spider_infer.readers.tables.stacking import constant, stacked
from spider_infer.readers.tables.titles import listed, title

#: Columns that may belong to one band, though no mark parts the band's name from theirs.
_JOINED = "(?i:flags?|qual(?:ity)?|bad|zpt?|lim(?:it)?|sys)"


def by_titles(table: Table) -> Table:
    lights = [
        column for column in value_columns.lights(table) if not columns.is_blank(table, column)
    ]
    values = {light_titles.band_of(column): column for column in reversed(lights)}
    if len(values) < 2 or "" in values or columns.every(table, "band", "filter"):
        return table
    unit = light_titles.unit_of(table, lights[0]) or value_columns.likely_unit(
        columns.first_numbers(table, lights[0])
    )
    common, bands = "mag" if unit == "mag" else "flux" if unit else "value", {}
    for band, value in reversed(values.items()):
        bands[band] = {common: value, "error": next(iter(value_columns.errors(table, value)), None)}
        others = [c for c in table.colnames if c not in lights and not light_titles.is_error(c)]
        bands[band] |= {bare: c for c in others if (bare := _without_band(c, band, value))}
    return bands_below(table, bands)


def _without_band(column: str, band: str, value: str) -> str:
    """Of one band's own time, flag or zero point: mjd_g, g_flag or f_gmag. Else nothing."""
    if vizier := re.fullmatch(rf"([lfq])_{re.escape(value)}", column):
        return {"l": "limit", "f": "flag", "q": "quality"}[vizier[1]]
    name = rf"(?:{re.escape(value)}|{re.escape(band)})"
    own = rf"[ _]{name}(?![^\W_])|^{name}(?:[ _]|(?={_JOINED}$))|(?<=(?i:flag)){name}$"
    rest, found = re.subn(own, "", title(column), count=1)
    return rest if found else ""


def bands_below(table: Table, bands: Mapping[str, Mapping[str, str | None]]) -> Table:
    """Each band has columns of its own, which are given by their common title."""
    taken = list(dict.fromkeys(c for own in bands.values() for c in own.values() if c))
    shared = [(title(name), table[name]) for name in table.colnames if name not in taken]
    parts, units = [], dict[str, str]()
    for band, own in bands.items():
        titled = []
        for common, name in ((common, name) for common, name in own.items() if name):
            unit, said = columns.unit(table, name), table[name].description
            if units.setdefault(common, unit) != unit:
                raise refusal(table, "its bands differ in unit. Choose one with 'columns'")
            cells = columns.cells(table, name)
            titled.append((common, Column(cells, unit=unit or None, description=said, copy=False)))
        titled.append(("band", constant(band, len(table))))
        parts.append(new_table([*shared, *titled], about(table)))
    return with_note(
        stacked(parts), f"the bands stand side by side, in {listed(map(title, taken))}"
    )
