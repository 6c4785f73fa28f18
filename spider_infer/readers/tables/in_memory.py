"""Tables and arrays that are already in memory, as astropy tables of plain numbers and words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import Column, Table

from spider_infer.errors import InputError
from spider_infer.readers.tables.cells import TEXT
from spider_infer.readers.tables.provenance import Provenance, new_table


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
        flat = [(name, _plain(cells)) for name, cells in named if np.ndim(cells) == 1]
    except ValueError as error:
        raise InputError(f"{source}: a column is no list of values ({error!s:.80}).") from None
    if len({len(cells) for _, cells in flat}) > 1:
        raise InputError(f"{source}: its columns differ in length.")
    meta = getattr(data, "meta", None)
    meta = dict(meta) if isinstance(meta, Mapping) else {}
    if isinstance(nested := meta.get("keywords"), Mapping):  # As astropy keeps those of IPAC.
        meta |= {k: v.get("value") if isinstance(v, Mapping) else v for k, v in nested.items()}
    keywords = {str(key).upper(): value for key, value in meta.items()}
    said = [keywords.get(key) or [] for key in ("COMMENTS", "COMMENT", "DESCRIPTION")]
    remarks = [str(line) for text in said for line in (text if isinstance(text, list) else [text])]
    arrays = [name for name, cells in named if np.ndim(cells) > 1]
    return new_table(flat, Provenance(source, remarks=remarks, keywords=keywords, arrays=arrays))


def _plain(cells: Any) -> Column:
    """A copy with no mask: a missing number is NaN, and a missing word is empty."""
    if hasattr(cells, "mjd"):  # An astropy Time. Only lightkurve's formats tell its place.
        times = cells.tt if cells.scale == "tai" else cells
        clock = {"btjd": "barycentric TESS", "bkjd": "barycentric Kepler"}.get(cells.format, "")
        return Column(np.asarray(times.mjd), unit=f"MJD {times.scale}", description=clock)
    mask = getattr(cells, "mask", None)
    missing = mask if isinstance(mask, np.ndarray) else np.False_
    plain: Any = np.asarray(cells)
    if plain.dtype.kind not in "iufbS":
        plain = plain.astype(str).astype(TEXT)
    # Whole numbers stay so where they can: a float cannot hold the name of a Gaia source.
    if missing.any() and plain.dtype.kind in "ST":
        plain = np.where(missing, np.array("", plain.dtype), plain)
    elif missing.any():
        plain = np.where(missing, np.nan, plain.astype(np.float64))
    unit, description = (getattr(cells, name, None) for name in ("unit", "description"))
    return Column(plain, unit=str(unit or "") or None, description=description)
