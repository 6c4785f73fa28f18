"""Tables and arrays that are already in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spider_infer.errors import InputError
from spider_infer.readers.tables.cells import PackedText
from spider_infer.readers.tables.reading import MAX_ROWS
from spider_infer.readers.tables.table import PIECE_ROWS, Column, Table


def check_size(rows: int, source: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows. Bin the data first.")


def from_memory(data: Any, source: str) -> Table:
    names = getattr(data, "colnames", None) or getattr(getattr(data, "dtype", None), "names", None)
    if names is None and (isinstance(data, Mapping) or hasattr(data, "columns")):
        names = list(data)
    if names is not None:
        named = [(str(name), data[name]) for name in names]
    elif isinstance(data, np.ndarray) and data.ndim == 2:
        named = [("", column) for column in (data.T if len(data) > data.shape[1] else data)]
    elif isinstance(data, list | tuple):
        named = [("", column) for column in data]
    else:
        raise InputError(f"{source}: expected a path, a table, or arrays (time, value, error).")
    try:
        columns = [_column(name, cells) for name, cells in named if np.ndim(cells) == 1]
    except ValueError as error:
        raise InputError(f"{source}: a column is no list of values ({error!s:.80}).") from None
    if len({len(column.cells) for column in columns}) > 1:
        raise InputError(f"{source}: its columns differ in length.")
    meta = getattr(data, "meta", None)
    meta = dict(meta) if isinstance(meta, Mapping) else {}
    if isinstance(nested := meta.get("keywords"), Mapping):  # As astropy keeps those of IPAC.
        meta |= {k: v.get("value") if isinstance(v, Mapping) else v for k, v in nested.items()}
    keywords = {str(key).upper(): value for key, value in meta.items()}
    said = [keywords.get(key) or [] for key in ("COMMENTS", "COMMENT", "DESCRIPTION")]
    remarks = [str(line) for one in said for line in (one if isinstance(one, list) else [one])]
    return Table(source, columns, remarks=remarks, keywords=keywords)


def _column(name: str, cells: Any) -> Column:
    if hasattr(cells, "mjd"):  # An astropy Time. Only lightkurve's formats tell its place.
        times = cells.tt if cells.scale == "tai" else cells
        clock = {"btjd": "barycentric TESS", "bkjd": "barycentric Kepler"}.get(cells.format, "")
        return Column(name, np.asarray(times.mjd), f"MJD {times.scale}", clock)
    unit = str(getattr(cells, "unit", None) or "")
    description = str(getattr(cells, "description", None) or "")
    mask = getattr(cells, "mask", None)
    missing = mask if isinstance(mask, np.ndarray) else np.False_
    plain: Any = np.asarray(cells)
    if plain.dtype.kind not in "iufb":
        words = np.where(missing, "", plain) if missing.any() else plain
        pieces = np.split(words, range(PIECE_ROWS, len(words), PIECE_ROWS))
        texts = (piece.astype(str).tolist() for piece in pieces)
        return Column(name, PackedText(texts), unit, description)
    # Whole numbers stay so where they can: a float cannot hold the name of a Gaia source.
    cells = np.where(missing, np.nan, plain.astype(np.float64)) if missing.any() else plain.copy()
    return Column(name, cells, unit, description)
