"""Read a table, and read it again to try what was passed over, and any advice."""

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
from spider_infer.readers.tables.layout import PLAIN, Layout, UnreadableError
from spider_infer.readers.tables.merged import merged_curves
from spider_infer.readers.tables.reading import ColumnChoices, Reading, as_written
from spider_infer.readers.tables.rows import Rows, Trial, read_once
from spider_infer.readers.tables.stacking import one_table
from spider_infer.readers.tables.table import Column, Table
from spider_infer.readers.tables.typeset import with_errors_apart
from spider_infer.readers.tables.untitled import guesses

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
        # A copy, even of a short table, so that the timing span drops none of its rows.
        found = _remedies(read, replace(table.thinned(_TRIAL_ROWS)), reading, error)
        advice = ", or with ".join(map(as_written, islice(found, 3)))
        advice = advice and f"It reads with {advice}. Check that this is what you mean."
        raise InputError(f"{error} {advice or error.fallback}".strip()) from None


def _remedies(read: Read, table: Table, reading: Reading, error: UnreadableError) -> Iterator[Keys]:
    """Those with which the table reads, completed by whatever more they turn out to need."""
    for keys in error.remedies[:_TRIALS]:
        try:
            if _with(reading, keys) != _with(reading, {}):
                rows = _tested(read, table, _with(reading, keys))
                # The times of values that are not known to be light would go uncorrected.
                if not (rows.observable or rows.unit) and (unit := roles.likely_unit(rows.value)):
                    raise UnreadableError("", [{"unit": unit}])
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
    rows, layout, _ = whole = trial = read(table, reading)
    if layout.format != PLAIN or rows.observable is not PHOTOMETRY:
        return rows
    few, warnings, value = table, [], layout.used["value"]
    if len(layout.table.columns) > len(layout.used) and table.rows > _TRIAL_ROWS:
        with suppress(InputError):  # The cuts may leave nothing of so few rows.
            trial = read(few := table.thinned(_TRIAL_ROWS), _with(reading, {"bands": None}))
    # The keys for a flux show that the user means that column.
    is_meant = reading.unit or reading.limit or getattr(reading, "reference_flux", None)
    is_raw = not (is_meant or rows.template_changes is not None) and _is_raw(layout, value)
    for role, column, effect in _rivals(read, few, reading, trial, is_raw):
        keys, own = {"columns": {role: layout.table.key(column)}}, layout.used.get(role, value)
        if role == "value" and is_raw and not _is_raw(trial.layout, column):
            rows = _tested(read, table, _with(reading, keys))
            back = as_written({"columns": {role: layout.table.key(value)}})
            said = f"{value.title:.24} was passed over as raw, since {column.title:.24} {effect}"
            return replace(
                rows, warnings=(*rows.warnings, f"{table.source}: {said}. To use it, set {back}.")
            )
        warnings.append(
            f"{column.title:.24} was passed over, and {effect}. To use it, set "
            f"{as_written(keys)}. Naming {own.title:.24} there ends this warning."
        )
    _check_errors(trial, reading)
    warnings += merged_curves(whole, trial, reading)
    return replace(rows, warnings=(*rows.warnings, *(f"{table.source}: {w}" for w in warnings)))


def _is_raw(layout: Layout, value: Column) -> bool:
    """Magnitudes below zero are instrumental."""
    size = layout.table.glance(value)
    return not roles.is_reduced(value) or (roles.unit_of(value) == "mag" and all(size < -1))


def _check_errors(trial: Trial, reading: Reading) -> None:
    """Errors far above any that a measurement has are another quantity, or in another unit."""
    (rows, layout, _), is_named = trial, reading.columns and reading.columns.error
    sizes = rows.error[np.isfinite(rows.error)]
    most = 2.0 if rows.unit == "mag" else 10 * np.abs(rows.value).max()
    if layout.error and not is_named and len(sizes) > 2 and np.median(sizes) > most:
        name = layout.error.title or f"column {layout.table.key(layout.used['error'])}"
        raise UnreadableError(
            f"{rows.source}: {name:.24} ({np.median(sizes):.3g}) is too large for the errors.",
            guesses(layout.table, {}),
            "Give its unit in its title, as in 'err (mmag)', or name the errors with 'columns'.",
        )


def _rivals(
    read: Read, table: Table, reading: Reading, first: Trial, is_raw: bool
) -> Iterator[tuple[str, Column, str]]:
    """The passed-over columns that would change the result, where the user has not chosen."""
    chosen, passed_over = dict(reading.columns or ()), first.layout.passed_over
    chosen["time"] = chosen.get("time") or reading.time_system or reading.time_offset
    chosen["band"], chosen["site"] = chosen.get("band") or reading.band, True
    chosen["zero_point"] = chosen.get("value") or "value" in dict(passed_over)
    zero_point = dict(passed_over).get("zero_point") if is_raw else None

    def read_with(role: str, column: Column) -> Trial:
        keys: Keys = {"columns": {role: first.layout.table.key(column)}, "bands": None}
        keys |= {"unit": None, "limit": False} if role == "value" else {}
        return read(table, _with(reading, keys))

    for role, column in [pair for pair in passed_over if not chosen.get(pair[0])][:_TRIALS]:
        with suppress(InputError):
            second = read_with(role, column)
            is_whole = len(second.order) >= len(first.order) and second.rows.unit == "mag"
            effect = effects.effect(role, first, second)
            if not effect and role == "value" and is_whole and zero_point:
                agrees = not effects.effect(role, read_with("zero_point", zero_point), second)
                effect = f"has had {zero_point.title:.24} applied" * agrees
            if effect:
                yield role, column, effect


def _with(reading: Reading, keys: Keys) -> Reading:
    columns = dict(reading.columns or ()) | keys.get("columns", {})
    return reading.model_copy(update=keys | {"columns": ColumnChoices(**columns)})
