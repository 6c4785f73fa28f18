"""The formats that astropy reads: FITS, VOTable, ECSV and IPAC."""

import gc
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from itertools import chain, islice
from typing import Any, BinaryIO

import numpy as np

from spider_infer.errors import InputError
from spider_infer.readers.tables.cells import PackedText
from spider_infer.readers.tables.memory import check_size, from_memory
from spider_infer.readers.tables.table import Column, Table
from spider_infer.readers.text import Text

#: astropy holds every cell as a Python string, so it is given this many lines at a time.
_CHUNK_LINES = 10_000
#: Time formats that astropy knows only once lightkurve is imported.
_LIGHTKURVE_FORMAT = re.compile(r"\bformat: (btjd|bkjd)\b")


@contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # astropy has no one error for a damaged file.
        cause = " ".join(str(error).split())
        raise InputError(
            f"{source}: a damaged or truncated {kind} file ({cause!r:.120}). Fetch it again."
        ) from None


def from_fits(content: BinaryIO, source: str) -> Table:
    from astropy.io import fits

    size = content.seek(0, io.SEEK_END)
    content.seek(0)
    with _reading(source, "FITS"), fits.open(content, memmap=False) as hdus:
        tables = (hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU))
        hdu = next(tables, None)
        if hdu is None:
            raise InputError(f"{source}: a FITS file with no table: an image, or truncated.")
        check_size(hdu.header["NAXIS2"], source)
        if hdu.fileinfo()["datLoc"] + hdu.size > size:
            raise InputError(f"{source}: the FITS file is truncated. Download it again.")
        columns = [column for one in hdu.columns for column in _fits_column(hdu, one, source)]
        return Table(source, columns, keywords={**hdus[0].header, **hdu.header})


def _fits_column(hdu: Any, described: Any, source: str) -> list[Column]:
    """No column for one that holds arrays, unless they are times split in two for precision."""
    # Text is left as bytes, which take a quarter of the room.
    stored = np.asarray(hdu.data)[described.name]
    is_text = hdu.header["XTENSION"] == "BINTABLE" and stored.dtype.kind == "S"
    cells = stored if is_text else hdu.data[described.name]
    is_time = described.coord_type or described.name.upper() == "TIME"
    if is_time and cells.shape[1:] == (2,):
        cells = cells.sum(axis=1)
    elif described.null is not None and cells.dtype.kind in "iu":
        cells = np.ma.masked_equal(cells, described.null)
    unit = described.unit or described.coord_unit or ""
    clock = f"{described.coord_type or ''} {described.time_ref_pos or ''}".strip()
    found = from_memory({described.name: cells}, source).columns
    return [replace(column, unit=unit, clock=clock) for column in found]


def from_votable(text: Text, source: str) -> Table:
    from astropy.io import votable

    document = re.sub(r"^<\?xml[^>]*>", "", "".join(text.pieces()).lstrip())
    if re.search(r"<!ENTITY|<[\w:]*STREAM\s[^>]*href", document):
        raise InputError(f"{source}: the VOTable refers to data outside it. Download it as CSV.")
    check_size(document.count("<TR>"), source)
    with _reading(source, "VOTable"):
        parsed = votable.parse(io.BytesIO(document.encode()), verify="ignore")
        first = next(parsed.iter_tables(), None)
        if first is None:
            said = " ".join(f"{info.value} {info.content or ''}" for info in parsed.iter_info())
            raise InputError(f"{source}: a VOTable with no table. It says {said.strip()!r:.120}.")
        table = from_memory(first.to_table(use_names_over_ids=True), source)
        for system in islice(parsed.iter_timesys(), 1):
            origin = {"MJD-origin": 2400000.5, "JD-origin": 0}.get(system.timeorigin)
            table.keywords = {
                "TIMESYS": system.timescale,
                "TREFPOS": system.refposition,
                "JDREF": system.timeorigin if origin is None else origin,
            }
        return table


def from_ecsv(text: Text, source: str) -> Table:
    lines = filter(str.strip, text)
    header = []
    for line in lines:
        header.append(line)
        if not line.lstrip().startswith("#"):
            break
    special = _LIGHTKURVE_FORMAT.search("\n".join(header))
    header = [_LIGHTKURVE_FORMAT.sub("format: mjd", line) for line in header]
    table = _in_chunks(header, lines, "ECSV", source)
    if special and (time := table.find("time")):
        time.unit = special[1]
    return table


def from_ipac(text: Text, source: str) -> Table:
    def is_header(line: str) -> bool:
        return line.lstrip().startswith(("\\", "|"))

    rows = (line for line in text if line.strip() and not is_header(line))
    return _in_chunks(list(filter(is_header, text)), rows, "IPAC", source)


def _in_chunks(header: list[str], rows: Iterable[str], kind: str, source: str) -> Table:
    from astropy.table import Table as AstropyTable

    parts, rows = [], iter(rows)
    with _reading(source, kind):
        for first in rows:
            lines = list(chain(header, [first], islice(rows, _CHUNK_LINES)))
            part = AstropyTable.read(lines, format=f"ascii.{kind.lower()}", guess=False)
            parts.append(from_memory(part, source))
            gc.collect(1)  # The reader's cycles hold on to the strings.
        columns = list(map(_joined, zip(*(part.columns for part in parts), strict=True)))
    return Table(source, columns, keywords=parts[0].keywords if parts else {})


def _joined(parts: tuple[Column, ...]) -> Column:
    cells: list[Any] = [part.cells for part in parts]
    whole = reduce(PackedText.join, cells) if parts[0].is_text else np.concatenate(cells)
    return replace(parts[0], cells=whole)
