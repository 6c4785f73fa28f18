"""Tables one below the other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Column, Table
from numpy.typing import NDArray

from spider_infer.readers.tables.cells import TEXT, as_words
from spider_infer.readers.tables.provenance import about, new_table
from spider_infer.readers.tables.titles import title


def stacked(parts: Sequence[Table]) -> Table:
    """Described as the first is. A column that a part lacks is blank there.

    astropy's `vstack` minds letter case, and refuses a column with words in only some parts.
    """
    if len(parts) == 1:
        return parts[0]
    named = [{column.name.lower(): column for column in part.itercols()} for part in parts]
    titled = []
    for name in dict.fromkeys(name for own in named for name in own):
        blanks = (np.broadcast_to(np.nan, len(part)) for part in parts)
        pieces = [
            np.asarray(own.get(name, blank)) for own, blank in zip(named, blanks, strict=True)
        ]
        first = next(own[name] for own in named if name in own)
        described = {"unit": first.unit, "description": first.description}
        titled.append((title(first.name), Column(stacked_cells(pieces), copy=False, **described)))
    lines = [line for part in parts for line in about(part).lines or ()]
    return new_table(titled, replace(about(parts[0]), lines=lines or None))


def stacked_cells(pieces: Sequence[NDArray[Any]]) -> NDArray[Any]:
    kinds = {piece.dtype.kind for piece in pieces}
    if len(kinds) > 1 and kinds & {*"STU"}:
        pieces = [np.array(as_words(piece), dtype=TEXT) for piece in pieces]
    return np.concatenate(pieces)


def constant(word: object, rows: int) -> NDArray[Any]:
    return np.broadcast_to(np.array(str(word).encode()), rows)
