"""Open a data source of any kind as a `Table`, by its content and not its name."""

import io
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.errors import InputError
from spider_infer.readers.tables.cells import TEXT
from spider_infer.readers.tables.delimited import parse_delimited
from spider_infer.readers.tables.reading import MAX_ROWS
from spider_infer.readers.tables.table import Column, Table
from spider_infer.readers.text import decode, read_bytes

MAX_DATA_BYTES = 2_000_000_000
_MAX_HEADER_BYTES = 1_000_000
_TWO_NUMBERS = re.compile(rb"^[^#\n]{0,200}?\d[\0\t ,;|\"]+[-+\d]", re.MULTILINE)


def open_table(source: Any, label: str = "the table") -> Table:
    """From a path, an astropy table, a mapping of columns, or arrays (time, value, error, band)."""
    if isinstance(source, str | os.PathLike):
        table = _from_file(Path(source))
    else:
        table = _from_memory(source, label)
    if not table.columns or not table.rows:
        raise InputError(f"{table.source}: the table has no rows.")
    _check_size(table.rows, table.source)
    return table


def _check_size(rows: int, source: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows. Bin the data first.")


def _from_file(path: Path) -> Table:
    content, source = read_bytes(path, MAX_DATA_BYTES), str(path)
    if content.startswith(b"SIMPLE  ="):
        return _from_fits(content, source)
    _check_size(_lines_below_header(content), source)
    guesses: list[str] = []
    text = decode(content, source, guesses.append)
    parse = _from_ecsv if text.lstrip().startswith("# %ECSV") else parse_delimited
    table = parse(text, source)
    table.warnings += guesses
    return table


def _lines_below_header(content: bytes) -> int:
    """Without parsing, so that a file past the limit is refused at once."""
    first = _TWO_NUMBERS.search(content, endpos=_MAX_HEADER_BYTES)
    start, before_last_newline = first.start() if first else 0, -2
    return 1 + max(content.count(end, start, before_last_newline) for end in (b"\n", b"\r"))


def _from_ecsv(text: str, source: str) -> Table:
    from astropy.table import Table as AstropyTable

    try:
        table = AstropyTable.read(text.strip().split("\n"), format="ascii.ecsv")
    except Exception as error:  # The YAML header can fail in many ways.
        raise InputError(f"{source}: not a valid ECSV file ({error!s:.200}).") from None
    return _from_memory(table, source)


def _from_fits(content: bytes, source: str) -> Table:
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    try:
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as hdus:
            tables = (hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU))
            hdu = next(tables, None)
            if hdu is None:
                raise InputError(f"{source}: a FITS file with no table; it may be truncated.")
            _check_size(hdu.header["NAXIS2"], source)
            if hdu.fileinfo()["datLoc"] + hdu.size > len(content):
                raise InputError(f"{source}: the FITS file is truncated. Download it again.")
            table = _from_memory(AstropyTable.read(hdu, unit_parse_strict="silent"), source)
            table.keywords = {**hdus[0].header, **hdu.header}
            return table
    except InputError:
        raise
    except Exception as error:  # astropy has no one error for a damaged file.
        raise InputError(f"{source}: a damaged or truncated FITS file ({error!s:.200}).") from None


def _from_memory(data: Any, source: str) -> Table:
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
    columns = [_column(name, cells) for name, cells in named if np.ndim(cells) == 1]
    if len({len(column.cells) for column in columns}) > 1:
        raise InputError(f"{source}: its columns differ in length.")
    return Table(source, columns)


def _column(name: str, cells: Any) -> Column:
    if hasattr(cells, "mjd"):  # An astropy Time, whose scale is known but not its place.
        times = cells.tt if cells.scale == "tai" else cells
        return Column(name, np.asarray(times.mjd), f"MJD {times.scale}")
    unit = str(getattr(cells, "unit", None) or "")
    missing = (
        np.broadcast_to(getattr(cells, "mask", False), len(cells)) if _masked(cells) else False
    )
    plain = np.asarray(cells)
    if plain.dtype.kind in "iufb":
        return Column(name, np.where(missing, np.nan, plain.astype(np.float64)), unit)
    return Column(name, np.where(missing, "", plain.astype(str)).astype(TEXT), unit)


def _masked(cells: Any) -> bool:
    return isinstance(getattr(cells, "mask", None), np.ndarray)
