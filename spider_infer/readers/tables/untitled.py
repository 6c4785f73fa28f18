"""What to take, or to suggest, where the titles do not tell what the columns are."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from spider_infer.readers.tables import roles
from spider_infer.readers.tables.layout import UnreadableError
from spider_infer.readers.tables.table import Column, Table, listed
from spider_infer.readers.tables.times import FOLDED


def by_position(table: Table, picked: dict[str, Column]) -> tuple[Table, dict[str, Column]]:
    """With no header, or only a remark in its place, they are time, value, error and band."""
    is_titled = not table.is_below_remark or picked or roles.times(table) or roles.lights(table)
    if (table.has_header and is_titled) or {"time", "value"} <= picked.keys():
        return table, picked
    columns = [column for column in table.columns if not column.is_blank]
    if len(columns) not in (2, 3) and (len(columns) != 4 or len(table.glance(columns[3]))):
        # LCURVE's second column is the exposure in days, and it has a weight and subdivisions.
        exposure = table.glance(columns[1]) if len(columns) in (6, 7) else np.zeros(1)
        like = "; it is laid out as for LCURVE" * bool(np.all((exposure > 0) & (exposure < 0.1)))
        cause = f"{len(columns)} columns and no header, so their meaning is unknown{like}."
        fallback = "Add a header, with titles such as mjd, mag and error."
        raise UnreadableError(f"{table.source}: {cause}", guesses(table, picked), fallback)
    found = dict(zip(("time", "value", "error", "band"), columns, strict=False))
    note = f"{table.source}: no header; the columns were taken as {', '.join(found)}."
    return replace(table, notes=[*table.notes, note]), found | picked


def lacking(table: Table, role: str, known: dict[str, Column]) -> UnreadableError:
    remedies = guesses(table, dict(zip(["value"], roles.values(table, None), strict=False)) | known)
    if role == "time" and not remedies and any(re.search("phase", c.key) for c in table.columns):
        return UnreadableError(f"{table.source}: it has phases and no times: {FOLDED}.")
    usual, titles = "mjd" if role == "time" else "value", listed(c.title for c in table.columns)
    cause = f"{table.source}: no {role} column (such as '{usual}') among {titles}."
    return UnreadableError(cause, remedies, "Title it so, or name it with 'columns'.")


def guesses(table: Table, known: dict[str, Column]) -> list[dict[str, Any]]:
    """By what they hold: dates; a value that varies; after it, a smaller positive error."""
    lights = roles.lights(table)
    times = [c for c in table.columns if c not in lights and roles.holds_dates(table, c)]
    times = [known["time"]] if "time" in known else times[:2]
    free = [c for c in table.columns if c not in times[:1] and (table.glance(c) % 1).any()]
    free = [column for column in free if not roles.is_incidental(column)]
    pairs: list[dict[str, Column]] = []
    for value, error in pairwise(free):
        numbers, sizes = table.glance(value), table.glance(error)
        varies = len(set(numbers)) > min(len(numbers) / 2, 20)
        is_error = sizes.min() >= 0 and np.median(sizes) < np.abs(numbers).mean() / 2
        if varies and is_error and value not in (pair["error"] for pair in pairs):
            pairs.append({"value": value, "error": error})
    magnitudes = [p for p in pairs if roles.likely_unit(table.glance(p["value"])) == "mag"]
    pairs = [p for p in magnitudes if np.median(table.glance(p["error"])) < 0.5] or pairs
    if given := known.get("value"):
        pairs = [p for p in pairs if p["value"] is given and not roles.errors(table, given)] or [{}]
    pairs = pairs or [{"value": column} for column in free if len(free) == 1]
    every = [
        ({"time": t} | pair).items() for t in times for pair in pairs if t not in pair.values()
    ]
    return [{"columns": {r: table.key(c) for r, c in own if r not in known}} for own in every]
