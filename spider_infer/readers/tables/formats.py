"""The formats that astropy reads: FITS, VOTable, ECSV, IPAC and the journals' MRT."""

import gc
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any, BinaryIO

import numpy as np

from spider_infer.errors import InputError
from spider_infer.readers.tables.memory import check_size, from_memory
from spider_infer.readers.tables.stacking import concatenated
from spider_infer.readers.tables.table import Column, Table
from spider_infer.readers.tables.zeros import JD_OF_MJD_ZERO
from spider_infer.readers.text import Text

#: astropy holds every cell as a Python string, so it is given this many lines at a time.
_CHUNK_LINES = 10_000
#: Time formats that astropy knows only once lightkurve is imported.
_LIGHTKURVE_FORMAT = re.compile(r"\bformat: (btjd|bkjd)\b")
#: For each text format, what the last line of its header is like.
_HEADER_ENDS = {"ECSV": r"\s*[^#\s].*", "IPAC": r"\s*\|.*", "MRT": r"-{10,}\s*"}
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
        cause = f"a damaged or truncated {kind} file ({cause}). Fetch it again"
        raise InputError(f"{source}: {cause}.") from None


def from_fits(content: BinaryIO, source: str) -> list[Table]:
    from astropy.io import fits

    size, tables = content.seek(0, io.SEEK_END), list[Table]()
    content.seek(0)
    with _reading(source, "FITS"), fits.open(content, memmap=False) as hdus:
        for hdu in (hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)):
            check_size(hdu.header["NAXIS2"] + sum(table.rows for table in tables), source)
            if hdu.fileinfo()["datLoc"] + hdu.size > size:
                raise InputError(f"{source}: the FITS file is truncated. Download it again.")
            columns = [c for n in range(len(hdu.columns)) for c in _fits_column(hdu, n, source)]
            keywords = {**hdus[0].header, **hdu.header}
            remarks = [line for one in (hdus[0], hdu) for line in one.header.get("COMMENT", [])]
            remarks += [key for key, said in keywords.items() if said is True]  # As BARYCORR.
            tables.append(Table(source, columns, remarks=remarks, keywords=keywords, name=hdu.name))
        # astropy stops without a word at a header that was cut short.
        if not tables or (
            size % 2880 and hdus[-1].fileinfo()["datLoc"] + hdus[-1].size + 2880 < size
        ):
            raise InputError(f"{source}: a FITS file with no whole table: an image, or truncated.")
    return tables


def _fits_column(hdu: Any, place: int, source: str) -> list[Column]:
    """No column for one that holds arrays, unless they are times split in two for precision."""
    described, header = hdu.columns[place], hdu.header
    # Text is left as bytes, which take a quarter of the room.
    stored = np.asarray(hdu.data)[described.name]
    is_text = header["XTENSION"] == "BINTABLE" and stored.dtype.kind == "S"
    cells = stored if is_text else hdu.data[described.name]
    if (described.coord_type or described.name.upper() == "TIME") and cells.shape[1:] == (2,):
        cells = cells.sum(axis=1)
    elif described.null is not None and cells.dtype.kind in "iu":
        cells = np.ma.masked_equal(cells, described.null)
    said = [header.comments[f"TTYPE{place + 1}"], header.get(f"TCOMM{place + 1}")]
    said = list(filter(None, [described.coord_type, described.time_ref_pos, *said]))
    unit = described.unit or described.coord_unit or ""
    found = from_memory({described.name: cells}, source).columns
    return [replace(column, unit=unit, description=" ".join(map(str, said))) for column in found]


def from_votable(text: Text, source: str) -> list[Table]:
    from astropy.io import votable

    document = re.sub(r"^<\?xml[^>]*>", "", "".join(text.pieces()).lstrip())
    if re.search(r"<!ENTITY|<[\w:]*STREAM\s[^>]*href", document):
        raise InputError(f"{source}: the VOTable refers to data outside it. Download it as CSV.")
    check_size(document.count("<TR>"), source)
    with _reading(source, "VOTable"):
        parsed = votable.parse(io.BytesIO(document.encode()), verify="ignore")
        clocks = {system.ID: system for system in parsed.iter_timesys()}
        tables = [t for one in parsed.resources for t in _resource(one, [], clocks, source)]
        if not tables:
            said = " ".join(f"{info.value} {info.content or ''}" for info in parsed.iter_info())
            raise InputError(f"{source}: a VOTable with no table. It says {said.strip()!r:.120}.")
    return tables


def _resource(resource: Any, above: list[Any], clocks: Any, source: str) -> Iterator[Table]:
    """A PARAM is a keyword of every table below it. A TIMESYS describes columns that cite it."""
    above = [*above, *resource.params]
    for found in resource.tables:
        table = from_memory(found.to_table(use_names_over_ids=True), source)
        params = [
            *above,
            *found.params,
            *(p for g in found.groups for p in g.iter_fields_and_params()),
        ]
        named = {"FILTER" if "instr.filter" in (p.ucd or "") else p.name: p.value for p in params}
        cited = {field.name: field.ref for field in found.fields}
        has_default = len(clocks) == 1 and not clocks.keys() & cited.values()
        for column in table.columns:
            is_sole = has_default and re.search("^(obs)?time|jd|^t$|epoch", column.key)
            if clock := clocks.get(next(iter(clocks)) if is_sole else cited.get(column.title)):
                origin = _ORIGINS.get(clock.timeorigin, clock.timeorigin)
                column.description += f" {clock.timescale} {clock.refposition} JD-{origin}"
        infos = [*found.infos, *resource.infos]
        keywords = {name.upper(): value for name, value in named.items()}
        keywords |= {info.name.upper(): info.value for info in infos}
        remarks = [found.description, resource.description]
        remarks += [f"{info.value} {info.content or ''}" for info in infos]
        table.remarks = list(filter(None, remarks))
        yield replace(table, keywords=keywords, name=found.name or "")
    for inner in resource.resources:
        yield from _resource(inner, above, clocks, source)


def from_text(text: Iterable[str], kind: str, source: str) -> Table:
    from astropy.table import Table as AstropyTable

    lines = filter(str.strip, text)
    start = list(islice(lines, _CHUNK_LINES))
    ends = [n + 1 for n, line in enumerate(start[:-1]) if re.fullmatch(_HEADER_ENDS[kind], line)]
    end = ends[0 if kind == "ECSV" else -1] if ends else len(start)
    special = _LIGHTKURVE_FORMAT.search("\n".join(start[:end]))
    header = [_LIGHTKURVE_FORMAT.sub("format: mjd", line) for line in start[:end]]

    def parts(rows: Iterator[str]) -> Iterator[Table]:
        for first in rows:
            chunk = [*header, first, *islice(rows, _CHUNK_LINES)]
            part = AstropyTable.read(chunk, format=f"ascii.{kind.lower()}", guess=False)
            yield from_memory(part, source)
            gc.collect(1)  # The reader's cycles hold on to the strings.

    with _reading(source, kind):
        rows = (line for line in chain(start[end:], lines) if line.strip("- "))
        table = concatenated(list(parts(rows)) or [Table(source, [])])
    if kind == "MRT":  # astropy drops its notes.
        table.remarks = [" ".join(note.split()) for note in re.findall(_NOTE, "\n".join(header))]
    if special and (time := table.find("time")):
        time.unit = special[1]
    return table
