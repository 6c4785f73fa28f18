"""Read a table, and read it again to try what was passed over, and any advice."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from spider_infer.errors import InputError
from spider_infer.physics.observables import PHOTOMETRY, Observable
from spider_infer.physics.timing import Span
from spider_infer.readers.position import Position
from spider_infer.readers.tables import effects, roles
from spider_infer.readers.tables.layout import PLAIN, UnreadableError
from spider_infer.readers.tables.reading import ColumnChoices, Reading
from spider_infer.readers.tables.rows import Rows, Trial, read_once
from spider_infer.readers.tables.stacking import one_table
from spider_infer.readers.tables.table import Column, Table
from spider_infer.readers.tables.typeset import with_errors_apart

Read = Callable[[Table, Reading], Trial]
Keys = dict[str, Any]
#: Enough rows to compare two readings, and the most readings that are tried.
_TRIAL_ROWS, _TRIALS = 400, 8


def read_rows(
    table: Table,
    observable: Observable | None,
    reading: Reading,
    *,
    need_errors: bool | None = None,
    span: Span | None = None,
    position: Position | None = None,
) -> Rows:
    """With no `observable` it is guessed. By default only photometry may lack errors."""
    table = with_errors_apart(one_table(table, reading.table))

    def read(part: Table, keys: Reading) -> Trial:
        needed = False if getattr(keys, "noise", None) == "jitter" else need_errors
        return read_once(part, keys, observable, needed, position, span if part is table else None)

    try:
        return _tested(read, table, reading)
    except UnreadableError as error:
        found = _remedies(read, replace(table.thinned(_TRIAL_ROWS)), reading, error)
        advice = ", or with ".join(map(_as_written, islice(found, 3)))
        advice = advice and f"It reads with {advice}. Check that this is what you mean."
        raise InputError(f"{error} {advice or error.fallback}".strip()) from None


def _remedies(read: Read, table: Table, reading: Reading, error: UnreadableError) -> Iterator[Keys]:
    """Those with which the table reads, completed by whatever more they turn out to need."""
    for keys in error.remedies[:_TRIALS]:
        try:
            if _with(reading, keys) != _with(reading, {}):
                _tested(read, table, _with(reading, keys))
                yield keys
        except UnreadableError as further:
            for more in _remedies(read, table, _with(reading, keys), further):
                columns = keys.get("columns", {}) | more.get("columns", {})
                yield keys | more | ({"columns": columns} if columns else {})
        except InputError:
            continue


@np.errstate(all="ignore")  # Whatever overflows is dropped as not finite.
def _tested(read: Read, table: Table, reading: Reading) -> Rows:
    """A service's columns are known. Those of a plain table are tested on some of its rows."""
    rows, layout, _ = trial = read(table, reading)
    is_whole = len(layout.table.columns) == len(layout.used)
    if layout.format != PLAIN or rows.observable is not PHOTOMETRY or is_whole:
        return rows
    few, warnings, value = table.thinned(_TRIAL_ROWS), [], layout.used["value"]
    with suppress(InputError):  # The cuts may leave nothing of so few rows.
        trial = trial if few is table else read(few, _with(reading, {"bands": None}))
    # The keys for a flux show that the user means that column.
    is_meant = reading.unit or reading.limit or getattr(reading, "reference_flux", None)
    is_raw = not (roles.is_reduced(value) or is_meant) and rows.template_changes is None
    for role, column, effect in _rivals(read, few, reading, trial, is_raw):
        keys, own = {"columns": {role: layout.table.key(column)}}, layout.used.get(role, value)
        if role == "value" and is_raw and roles.is_reduced(column):
            rows = _tested(read, table, _with(reading, keys))
            back = _as_written({"columns": {role: layout.table.key(value)}})
            said = f"{value.title:.24} was passed over as raw, since {column.title:.24} {effect}"
            return replace(
                rows, warnings=(*rows.warnings, f"{table.source}: {said}. To use it, set {back}.")
            )
        warnings.append(
            f"{column.title:.24} was passed over, and {effect}. To use it, set "
            f"{_as_written(keys)}. Naming {own.title:.24} there ends this warning."
        )
    if parting := effects.parting_column(trial):
        said = f"the values fall into separate levels by {parting.title or 'a column':.24}"
        band, site = ({"columns": {r: trial.layout.table.key(parting)}} for r in ("band", "site"))
        if layout.band.names == [""] and reading.band is None:
            cause = f"{said}, so it may hold several bands. If it is one, name it with 'band'."
            raise UnreadableError(f"{table.source}: {cause}", [band])
        remedy = (
            f"If that names bands, set {_as_written(band)}; if instruments, {_as_written(site)}"
        )
        warnings.append(f"{said}. {remedy}.")
    return replace(rows, warnings=(*rows.warnings, *(f"{table.source}: {w}" for w in warnings)))


def _rivals(
    read: Read, table: Table, reading: Reading, first: Trial, is_raw: bool
) -> Iterator[tuple[str, Column, str]]:
    """The passed-over columns that would change the result, where the user has not chosen."""
    chosen, passed_over = dict(reading.columns or ()), first.layout.passed_over
    chosen["time"] = chosen.get("time") or reading.time_system or reading.time_offset
    chosen["band"], chosen["site"] = chosen.get("band") or reading.band, True
    chosen["zero_point"] = chosen.get("value") or not is_raw or "value" in dict(passed_over)
    for role, column in [pair for pair in passed_over if not chosen.get(pair[0])][:_TRIALS]:
        keys: Keys = {"columns": {role: first.layout.table.key(column)}, "bands": None}
        keys |= {"unit": None, "limit": False} if role == "value" else {}
        with suppress(InputError):
            if effect := effects.effect(role, first, read(table, _with(reading, keys))):
                yield role, column, effect


def _with(reading: Reading, keys: Keys) -> Reading:
    columns = dict(reading.columns or ()) | keys.get("columns", {})
    return reading.model_copy(update=keys | {"columns": ColumnChoices(**columns)})


def _as_written(keys: Keys, joint: str = " and ") -> str:
    def toml(value: Any) -> str:
        is_table = isinstance(value, dict)
        return (
            f"{{ {_as_written(value, ', ')} }}"
            if is_table
            else json.dumps(value, ensure_ascii=False)
        )

    return joint.join(f"{key} = {toml(value)}" for key, value in keys.items())
