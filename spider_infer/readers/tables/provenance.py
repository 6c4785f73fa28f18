"""What a source says besides its columns. It travels in the `meta` of an astropy table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.errors import InputError
from spider_infer.readers.tables.cells import DecimalMark
from spider_infer.readers.tables.titles import distinct, normalise


@dataclass(frozen=True)
class Provenance:
    #: For messages.
    source: str
    #: The table's own, in a file of several.
    name: str = ""
    #: The line of each row in a text file.
    lines: Sequence[int] | None = None
    #: The lines above the rows of a text file.
    preamble: Sequence[str] = ()
    #: What the file says in free words: comments, captions and notes.
    remarks: Sequence[str] = ()
    #: FITS keywords, or their like.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    #: The titles of columns that were left out, since each of their cells is an array.
    arrays: Sequence[str] = ()
    decimal_mark: DecimalMark = "."
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def new_table(columns: Iterable[tuple[str, Any]], provenance: Provenance) -> Table:
    """From titles and their cells, which are not copied."""
    titles, cells = [*zip(*columns, strict=True)] or [(), ()]
    return Table(list(cells), names=distinct(titles), meta={"about": provenance}, copy=False)


def about(table: Table) -> Provenance:
    provenance: Provenance = table.meta["about"]
    return provenance


def amended(table: Table, **changes: Any) -> Table:
    """The same columns, with other fields of their provenance."""
    return Table(table.columns, meta={"about": replace(about(table), **changes)}, copy=False)


def with_note(table: Table, note: str) -> Table:
    return amended(table, notes=[*about(table).notes, f"{about(table).source}: {note}."])


def refusal(table: Table, cause: str) -> InputError:
    return InputError(f"{about(table).source}: {cause}.")


def keyword(table: Table, *names: str) -> Any:
    """The first that is given, in any letter case or punctuation: JD_REF is JDREF."""
    given = {normalise(key): said for key, said in about(table).keywords.items()}
    return next((given[name] for name in map(normalise, names) if name in given), None)


def keyword_number(table: Table, *names: str) -> float | None:
    try:
        number = float(keyword(table, *names))
    except (TypeError, ValueError):
        return None
    return number if np.isfinite(number) else None
