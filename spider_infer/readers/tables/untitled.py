"""What to take, or to suggest, where the titles do not tell what the columns are."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.readers.tables import light_titles, time_columns, value_columns
from spider_infer.readers.tables.columns import (
    choice_of,
    first_numbers,
    has_header,
    is_below_remark,
    is_blank,
)
from spider_infer.readers.tables.dates import time_of_day
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.provenance import about, with_note
from spider_infer.readers.tables.times import FOLDED
from spider_infer.readers.tables.titles import bare, listed, title


def by_position(
    table: Table, picked: dict[str, str], unit: str | None
) -> tuple[Table, dict[str, str]]:
    """With no header, or only a remark in its place, they are time, value, error and band."""
    is_titled = (
        not is_below_remark(table)
        or picked
        or time_columns.times(table)
        or value_columns.lights(table)
    )
    if (has_header(table) and is_titled) or {"time", "value"} <= picked.keys():
        return table, picked
    hours = time_of_day(table)
    columns = [c for c in table.colnames if c != hours and not is_blank(table, c)]
    if len(columns) not in (2, 3) and (len(columns) != 4 or len(first_numbers(table, columns[3]))):
        # LCURVE's second column is the exposure in days, and it has a weight and subdivisions.
        exposure = first_numbers(table, columns[1]) if len(columns) in (6, 7) else np.zeros(1)
        cause = f"{len(columns)} columns and no header, so their meaning is unknown"
        if np.all((exposure > 0) & (exposure < 0.1)):
            cause += "; it is laid out as for LCURVE"
        remedies = guesses(table, picked, unit)
        advice = "Add a header, with titles such as mjd, mag and error."
        raise UnreadableError(f"{about(table).source}: {cause}.", remedies, advice)
    found = dict(zip(("time", "value", "error", "band"), columns, strict=False))
    note = f"no header; the columns were taken as {', '.join(found)}"
    return with_note(table, note), found | picked


def lacking(table: Table, role: str, known: dict[str, str], unit: str | None) -> UnreadableError:
    titled = dict(zip(["value"], value_columns.values(table, None), strict=False))
    remedies = guesses(table, titled | known, unit)
    if role == "time" and not remedies and any(re.search("phase", bare(c)) for c in table.colnames):
        return UnreadableError(f"{about(table).source}: it has phases and no times: {FOLDED}.")
    usual, titles = "mjd" if role == "time" else "value", listed(title(c) for c in table.colnames)
    cause = f"{about(table).source}: no {role} column (such as '{usual}') among {titles}."
    return UnreadableError(cause, remedies, "Title it so, or name it with 'columns'.")


def guesses(table: Table, known: dict[str, str], unit: str | None) -> list[dict[str, Any]]:
    """By what they hold: dates; a value that varies; after it, a smaller positive error."""
    lights = value_columns.lights(table)
    times = [c for c in table.colnames if c not in lights and time_columns.holds_dates(table, c)]
    times = [known["time"]] if "time" in known else times[:2]
    free = [c for c in table.colnames if c not in times[:1] and (first_numbers(table, c) % 1).any()]
    free = [column for column in free if not light_titles.is_incidental(column)]
    pairs: list[dict[str, str]] = []
    for value, error in pairwise(free):
        numbers, sizes = first_numbers(table, value), first_numbers(table, error)
        varies = len(set(numbers)) > min(len(numbers) / 2, 20)
        is_error = sizes.min() >= 0 and np.median(sizes) < np.abs(numbers).mean() / 2
        if varies and is_error and value not in (pair["error"] for pair in pairs):
            pairs.append({"value": value, "error": error})
    magnitudes = [
        p for p in pairs if value_columns.likely_unit(first_numbers(table, p["value"])) == "mag"
    ]
    pairs = [p for p in magnitudes if np.median(first_numbers(table, p["error"])) < 0.5] or pairs
    if given := known.get("value"):
        pairs = [
            p for p in pairs if p["value"] == given and not value_columns.errors(table, given)
        ] or [{}]
    pairs = pairs or [{"value": column} for column in free if len(free) == 1]
    roles_of = [
        {"time": time} | pair for time in times for pair in pairs if time not in pair.values()
    ]
    return [_keys(table, own, known, unit) for own in roles_of if own.keys() - known.keys()]


def _keys(
    table: Table, own: dict[str, str], known: dict[str, str], unit: str | None
) -> dict[str, Any]:
    """With the unit too, if nothing else would say what the values are."""
    value, chosen = (known | own).get("value"), {r: c for r, c in own.items() if r not in known}
    keys = {"columns": {role: choice_of(table, column) for role, column in chosen.items()}}
    if not value or unit or light_titles.unit_of(table, value):
        return keys
    likely = value_columns.likely_unit(first_numbers(table, value))
    return {**keys, "unit": likely} if likely else keys
