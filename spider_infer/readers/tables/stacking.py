"""One table from several: from the tables of a file, or from bands that stand side by side."""

import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spider_infer.errors import InputError
from spider_infer.physics.band_names import usual_name
from spider_infer.readers.tables import clocks, roles
from spider_infer.readers.tables.cells import PackedText
from spider_infer.readers.tables.table import Column, Labels, Table, as_words, listed, normalise

#: The name of a table that is another star's curve, or the same one over again.
_BESIDE = re.compile(
    r"(?i)comp(?!an|l)|check|(?<![a-z])(ref|sky|bkg)|backg|model|bin(?!tab|ary)|fold"
)


def concatenated(parts: Sequence[Table]) -> Table:
    """One below the other, described as the first is. A column that a part lacks is blank there."""
    if len(parts) == 1:
        return parts[0]
    titled = [{column.title.lower(): column for column in part.columns} for part in parts]
    columns = []
    for title in dict.fromkeys(title for own in titled for title in own):
        blanks = (Column("", np.broadcast_to(np.nan, part.rows)) for part in parts)
        every = [own.get(title, blank) for own, blank in zip(titled, blanks, strict=True)]
        pieces: Any = (piece for column in every for _, piece in column.pieces())
        if any(column.is_text for column in every):
            cells: Any = PackedText(as_words(piece).tolist() for piece in pieces)
        else:
            cells = np.concatenate(list(pieces))
        columns.append(replace(next(own[title] for own in titled if title in own), cells=cells))
    lines = [line for part in parts for line in part.lines or ()]
    return replace(parts[0], columns=columns, lines=lines or None)


def one_table(first: Table, chosen: str | int | None = None) -> Table:
    """All the tables of a file that are alike, with what tells them apart in columns."""
    tables = [first, *first.others]
    names = [f"{n} ({table.name})".removesuffix(" ()") for n, table in enumerate(tables, 1)]
    wanted = str(chosen).lower()
    used = [t for n, t in enumerate(tables, 1) if wanted in (str(n), t.name.lower()) and t.rows]
    if chosen is not None and not used:
        raise InputError(f"{first.source}: no table {chosen!r:.40}. It has {listed(names)}.")
    if not first.others:
        return first
    curves = [table for table in tables if table.rows and roles.times(table)]
    curves = [table for table in curves if roles.values(table, None)] or curves
    curves.sort(key=_is_beside)
    model = next(table for table in (*used, *curves, *tables) if table.rows)
    twins = [t for t in tables if [c.key for c in t.columns] == [c.key for c in model.columns]]
    used = used or [table for table in curves if _are_alike(table, model)] or twins
    named = {id(table): name for table, name in zip(tables, names, strict=True)}
    others = [name for place, name in named.items() if place not in map(id, used)]
    notes = [f"{first.source}: read the tables {listed(named[id(table)] for table in used)}"]
    notes[0] += f", and passed over {listed(others)}." if others else "."
    warnings = [
        f"{first.source}: table {named[id(table)]:.30} has other columns, units or times, or is "
        f"named as another curve, and was left out. To use it, give the file again with "
        f"table = {named[id(table)].split()[0]}."
        for table in curves[:9]
        if named[id(table)] in others and chosen is None
    ]
    facts = [{"table": t.name or named[id(t)]} | _row_keywords(t) for t in used]
    varying = [key for key in ChainMap(*facts) if len({str(own.get(key)) for own in facts}) > 1]
    for n, table in enumerate(used):
        added = [_constant(key, facts[n].get(key, ""), table) for key in varying]
        used[n] = replace(
            table, columns=table.columns + [c for c in added if not table.has(c.title)]
        )
    return replace(concatenated(used), notes=notes, warnings=first.warnings + warnings, others=[])


def _is_beside(table: Table) -> bool:
    return bool(_BESIDE.search(table.name))


def _are_alike(table: Table, model: Table) -> bool:
    def timing(one: Table) -> object:
        time = roles.times(one)[0]
        return time.key, clocks.stated(one, time)[:3]

    units = {column.key: column.unit for column in model.columns}
    agree = all(units.get(column.key, column.unit) == column.unit for column in table.columns)
    own, usual = (
        [c.key for c in roles.values(t, None) if not roles.band_of(c)] for t in (table, model)
    )
    agree = agree and _is_beside(table) == _is_beside(model)
    return agree and own[:1] == usual[:1] and timing(table) == timing(model)


def _row_keywords(table: Table) -> dict[str, Any]:
    """Those that are known to describe rows, and any that names a band."""
    return {
        key: said
        for key, said in table.keywords.items()
        if roles.OF_ROWS.fullmatch(normalise(key))
        or (isinstance(said, str) and not re.match(r"T[A-Z]+\d|EXTNAME", key) and usual_name(said))
    }


def _constant(title: str, word: object, table: Table) -> Column:
    return Column(title, Labels.constant(str(word), table.rows).words())


def by_titles(table: Table) -> Table:
    """A plain table may have a column for each band, such as gmag and rmag."""
    lights = [column for column in roles.lights(table) if not column.is_blank]
    values = {roles.band_of(column): column for column in reversed(lights)}
    if len(values) < 2 or "" in values or table.every("band", "filter"):
        return table
    unit = roles.unit_of(lights[0]) or roles.likely_unit(table.glance(lights[0]))
    title, bands = "mag" if unit == "mag" else "flux" if unit else "value", {}
    for band, value in reversed(values.items()):
        bands[band] = {title: value, "error": next(iter(roles.errors(table, value)), None)}
        own = re.compile(rf"[ _]{re.escape(band)}\b|^{re.escape(band)}[ _]")  # Such as mjd_g.
        bands[band] |= {own.sub("", c.title): c for c in roles.times(table) if own.search(c.title)}
    return bands_below(table, bands)


def bands_below(table: Table, bands: Mapping[str, Mapping[str, Column | None]]) -> Table:
    """Each band has columns of its own, which are given by their common title."""
    taken = [column for own in bands.values() for column in own.values()]
    shared = [column for column in table.columns if column not in taken]
    parts, units = [], dict[str, str]()
    for band, own in bands.items():
        columns = [replace(column, title=title) for title, column in own.items() if column]
        if any(units.setdefault(c.title, c.unit) != c.unit for c in columns):
            raise InputError(
                f"{table.source}: its bands differ in unit. Choose one with 'columns'."
            )
        parts.append(replace(table, columns=[*shared, *columns, _constant("band", band, table)]))
    titles = listed(dict.fromkeys(column.title for column in taken if column))
    note = f"{table.source}: the bands stand side by side, in {titles}."
    return replace(concatenated(parts), notes=[*table.notes, note])
