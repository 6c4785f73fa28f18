"""One table from the several of a FITS file or a VOTable."""

import re
from collections import ChainMap
from collections.abc import Sequence
from typing import Any

from astropy.table import Table

from spider_infer.physics.band_names import usual_name
from spider_infer.readers.tables import (
    clocks,
    columns,
    light_titles,
    roles,
    time_columns,
    value_columns,
)
from spider_infer.readers.tables.provenance import about, amended, new_table, refusal
from spider_infer.readers.tables.stacking import constant, stacked
from spider_infer.readers.tables.titles import bare, listed, normalise, title

#: The name of a table that is another star's curve, or the same one over again.
_BESIDE = re.compile(
    r"(?i)comp(?!an|l)|check|(?<![a-z])(ref|sky|bkg)|backg|model|bin(?!tab|ary)|fold"
)


def one_table(tables: Sequence[Table], chosen: str | int | None = None) -> Table:
    """All that are alike, with what tells them apart in columns."""
    names = [f"{n} ({about(t).name})".removesuffix(" ()") for n, t in enumerate(tables, 1)]
    filled, wanted = [n for n, table in enumerate(tables) if len(table)], str(chosen).lower()
    used = [n for n in filled if wanted in (str(n + 1), about(tables[n]).name.lower())]
    if chosen is not None and not used:
        raise refusal(tables[0], f"no table {chosen!r:.40}. It has {listed(names)}")
    if len(tables) == 1:
        return tables[0]
    curves = [n for n in filled if time_columns.times(tables[n])]
    curves = [n for n in curves if value_columns.values(tables[n], None)] or curves
    curves.sort(key=lambda n: _is_beside(tables[n]))
    model = tables[(used or curves or filled)[0]]
    twins = [n for n in filled if [*map(bare, tables[n].colnames)] == [*map(bare, model.colnames)]]
    used = used or [n for n in curves if _are_alike(tables[n], model)] or twins

    source, others = about(model).source, [name for n, name in enumerate(names) if n not in used]
    note = f"{source}: read the tables {listed(names[n] for n in used)}"
    note += f", and passed over {listed(others)}." if others else "."
    warnings = [
        f"{source}: table {names[n]:.30} has other columns, units or times, or is named as "
        f"another curve, and was left out. To use it, give the file again with table = {n + 1}."
        for n in curves[:9]
        if n not in used and chosen is None
    ]
    facts = [{"table": about(tables[n]).name or names[n]} | _row_keywords(tables[n]) for n in used]
    varying = [key for key in ChainMap(*facts) if len({str(own.get(key)) for own in facts}) > 1]
    parts = [
        _with_columns(tables[n], {key: own.get(key, "") for key in varying})
        for n, own in zip(used, facts, strict=True)
    ]
    return amended(stacked(parts), notes=[note], warnings=warnings)


def _with_columns(table: Table, facts: dict[str, Any]) -> Table:
    added = [(k, constant(v, len(table))) for k, v in facts.items() if not columns.has(table, k)]
    return new_table([*((title(c.name), c) for c in table.itercols()), *added], about(table))


def _is_beside(table: Table) -> bool:
    return bool(_BESIDE.search(about(table).name))


def _are_alike(table: Table, model: Table) -> bool:
    def traits(part: Table) -> object:
        time = time_columns.times(part)[0]
        values = [bare(c) for c in value_columns.values(part, None) if not light_titles.band_of(c)]
        return bare(time), clocks.stated(part, time)[:3], values[:1], _is_beside(part)

    own, usual = ({bare(c): columns.unit(t, c) for c in t.colnames} for t in (table, model))
    units_agree = all(usual.get(name, unit) == unit for name, unit in own.items())
    return units_agree and traits(table) == traits(model)


def _row_keywords(table: Table) -> dict[str, Any]:
    """Those that are known to describe rows, and any that names a band."""
    return {
        key: said
        for key, said in about(table).keywords.items()
        if roles.OF_ROWS.fullmatch(normalise(key))
        or (isinstance(said, str) and not re.match(r"T[A-Z]+\d|EXTNAME", key) and usual_name(said))
    }
