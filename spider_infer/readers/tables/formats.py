"""The formats that astropy reads: FITS, VOTable, ECSV, IPAC and the journals' MRT."""

import gc
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, BinaryIO

import numpy as np
from astropy.table import Table

from spider_infer.errors import InputError
from spider_infer.readers.tables.columns import find
from spider_infer.readers.tables.in_memory import from_memory
from spider_infer.readers.tables.provenance import amended
from spider_infer.readers.tables.size import check_size
from spider_infer.readers.tables.stacking import stacked
from spider_infer.readers.tables.time_origin import JD_OF_MJD_ZERO
from spider_infer.readers.tables.titles import bare

#: astropy holds every cell as a Python string, so it is given this many lines at a time.
_CHUNK_LINES = 10_000
#: Time formats that astropy knows only once lightkurve is imported.
_LIGHTKURVE_FORMAT = re.compile(r"\bformat: (btjd|bkjd)\b")
#: For each text format, what the last line of its header is like.
_HEADER_ENDS = {"ECSV": r"\s*[^#\s].*", "IPAC": r"\s*\|.*", "MRT": r"-{10,}\s*"}
#: How journals print an empty cell.
_BLANKS = [(mark, "0") for mark in ("", "-", "--", "---", "...", "…")]
_NOTE = r"(?m)^Note\b.*(?:\n +\S.*)*"
_ORIGINS = {"MJD-origin": JD_OF_MJD_ZERO, "JD-origin": 0}


@contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # astropy has no one error for a damaged file.
        cause = f"{' '.join(str(error).split())!r:.120}"
        cause = f"a damaged or truncated {kind} file ({cause}). Correct it, or fetch it again"
        raise InputError(f"{source}: {cause}.") from None


def from_fits(content: BinaryIO, source: str) -> list[Table]:
    from astropy.io import fits

    size, tables = content.seek(0, io.SEEK_END), list[Table]()
    content.seek(0)
    with _reading(source, "FITS"), fits.open(content, memmap=False) as hdus:
        for hdu in (hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)):
            check_size(hdu.header["NAXIS2"] + sum(map(len, tables)), source)
            if hdu.fileinfo()["datLoc"] + hdu.size > size:
                raise InputError(f"{source}: the FITS file is truncated. Download it again.")
            keywords = {**hdus[0].header, **hdu.header}
            remarks = [line for part in (hdus[0], hdu) for line in part.header.get("COMMENT", [])]
            remarks += [key for key, said in keywords.items() if said is True]  # As BARYCORR.
            table = _fits_columns(hdu, source)
            tables.append(amended(table, remarks=remarks, keywords=keywords, name=hdu.name))
        # astropy stops without a word at a header that was cut short.
        if not tables or (
            size % 2880 and hdus[-1].fileinfo()["datLoc"] + hdus[-1].size + 2880 < size
        ):
            raise InputError(f"{source}: a FITS file with no whole table: an image, or truncated.")
    return tables


def _fits_columns(hdu: Any, source: str) -> Table:
    table = from_memory({c.name: _fits_cells(hdu, c) for c in hdu.columns}, source)
    for place, column in enumerate(hdu.columns, 1):
        if column.name in table.colnames:
            said = [hdu.header.comments[f"TTYPE{place}"], hdu.header.get(f"TCOMM{place}")]
            said = list(filter(None, [column.coord_type, column.time_ref_pos, *said]))
            table[column.name].unit = column.unit or column.coord_unit or None
            table[column.name].description = " ".join(map(str, said))
    return table


def _fits_cells(hdu: Any, column: Any) -> Any:
    # Text is left as bytes, which take a quarter of the room.
    stored = np.asarray(hdu.data)[column.name]
    is_text = hdu.header["XTENSION"] == "BINTABLE" and stored.dtype.kind == "S"
    cells = stored if is_text else hdu.data[column.name]
    if (column.coord_type or column.name.upper() == "TIME") and cells.shape[1:] == (2,):
        return cells.sum(axis=1)  # A time is split in two for precision.
    if column.null is not None and cells.dtype.kind in "iu":
        return np.ma.masked_equal(cells, column.null)
    return cells


def from_votable(text: str, source: str) -> list[Table]:
    from astropy.io import votable

    document = re.sub(r"^<\?xml[^>]*>", "", text.lstrip())
    if re.search(r"<!ENTITY|<[\w:]*STREAM\s[^>]*href", document):
        raise InputError(f"{source}: the VOTable refers to data outside it. Download it as CSV.")
    with _reading(source, "VOTable"):
        parsed = votable.parse(io.BytesIO(document.encode()), verify="ignore")
        clocks = {system.ID: system for system in parsed.iter_timesys()}
        tables = [t for part in parsed.resources for t in _resource(part, [], clocks, source)]
        if not tables:
            said = " ".join(f"{info.value} {info.content or ''}" for info in parsed.iter_info())
            raise InputError(f"{source}: a VOTable with no table. It says {said.strip()!r:.120}.")
    return tables


def _resource(resource: Any, above: list[Any], clocks: Any, source: str) -> Iterator[Table]:
    """A PARAM is a keyword of every table below it. A TIMESYS describes columns that cite it."""
    above = [*above, *resource.params]
    for found in resource.tables:
        table = from_memory(found.to_table(use_names_over_ids=True), source)
        grouped = (param for group in found.groups for param in group.iter_fields_and_params())
        params = [*above, *found.params, *grouped]
        named = {"FILTER" if "instr.filter" in (p.ucd or "") else p.name: p.value for p in params}
        cited = {field.name: field.ref for field in found.fields}
        has_default = len(clocks) == 1 and not clocks.keys() & cited.values()
        for column in table.itercols():
            is_sole = has_default and re.search("^(obs)?time|jd|^t$|epoch", bare(column.name))
            if clock := clocks.get(next(iter(clocks)) if is_sole else cited.get(column.name)):
                origin = _ORIGINS.get(clock.timeorigin, clock.timeorigin)
                said = f"{clock.timescale} {clock.refposition} JD-{origin}"
                column.description = f"{column.description or ''} {said}"
        infos = [*found.infos, *resource.infos]
        keywords = {name.upper(): value for name, value in named.items()}
        keywords |= {info.name.upper(): info.value for info in infos}
        remarks = [found.description, resource.description]
        remarks += [f"{info.value} {info.content or ''}" for info in infos]
        remarks = list(filter(None, remarks))
        yield amended(table, remarks=remarks, keywords=keywords, name=found.name or "")
    for inner in resource.resources:
        yield from _resource(inner, above, clocks, source)


def from_text(text: Iterable[str], kind: str, source: str) -> Table:
    from astropy.io import ascii

    lines = (line.rstrip("\n") for line in text if line.strip())
    start = list(islice(lines, _CHUNK_LINES))
    ends = [n + 1 for n, line in enumerate(start[:-1]) if re.fullmatch(_HEADER_ENDS[kind], line)]
    end = ends[0 if kind == "ECSV" else -1] if ends else len(start)
    special = _LIGHTKURVE_FORMAT.search("\n".join(start[:end]))
    header = [_LIGHTKURVE_FORMAT.sub("format: mjd", line) for line in start[:end]]
    rows = (line for line in chain(start[end:], lines) if line.strip("- "))
    form = {"ECSV": ascii.Ecsv, "IPAC": ascii.Ipac, "MRT": ascii.Mrt}[kind]
    parts = []
    with _reading(source, kind):
        while chunk := list(islice(rows, _CHUNK_LINES)):
            reader = ascii.get_reader(form, fill_values=_BLANKS)
            parts.append(from_memory(reader.read([*header, *chunk]), source))
            if kind != "ECSV":
                _require_within(reader.header.cols, chunk, source)
            gc.collect(1)  # The reader's cycles hold on to the strings.
    table = stacked(parts or [from_memory({}, source)])
    if special and (time := find(table, "time")):
        table[time].unit = special[1]
    if kind == "MRT":  # astropy drops its notes.
        notes = re.findall(_NOTE, "\n".join(header))
        return amended(table, remarks=[re.sub(r"\s+", " ", note) for note in notes])
    return table


def _require_within(columns: list[Any], rows: list[str], source: str) -> None:
    """astropy passes over whatever stands between the columns, and so would clip a number."""
    edges = [0, *(edge for column in columns for edge in (column.start, column.end)), None]
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        for row in (row for row in rows if re.search(r"[\d.+-]", row[first:last])):
            raise InputError(
                f"{source}: in the row '{row.strip():.40}', a digit or sign lies outside the "
                f"columns that the header describes, near byte {(first or 0) + 1}. Correct either."
            )
