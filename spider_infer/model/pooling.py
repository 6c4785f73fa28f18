"""Join alike files into one series, so that how the rows are cut into files does not matter.

They share their noise and their zero point, unless the run or the files say that they differ.
"""

from collections.abc import Sequence
from dataclasses import replace

from spider_infer.errors import InputError
from spider_infer.model.kinds.base import DataKind
from spider_infer.model.kinds.choice import kind_of
from spider_infer.model.series import Part, Series
from spider_infer.model.source import Pool
from spider_infer.readers.run.data_keys import Data
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import joined

#: Bands of files. Any zero points are solved for together, at a cost that grows as their cube.
MAX_SERIES = 1000
#: Keys in which the files of one instrument may differ.
_OWN_KEYS = {*Reading.model_fields, "file", "name", "error_scale", "exposure", "offset"} - {"sites"}


def require_few_series(count: int) -> None:
    if count > MAX_SERIES:
        raise InputError(
            f"The run has over {MAX_SERIES:,} series, which is the limit. Each band of each file "
            "is one. Join the files of an instrument into one table, or choose fewer 'bands'."
        )


def build_series(files: Sequence[Pool]) -> list[Series]:
    """Each of `files` has all the rows of one."""
    alike: dict[str, list[Pool]] = {}
    for file in files:
        for rows in _kind(file).split(file.source, file.rows):
            alike.setdefault(_likeness(piece := Pool(file.source, rows)), []).append(piece)
    series = [
        made for pieces in alike.values() for made in _kind(pieces[0]).prepared(_pooled(pieces))
    ]
    made = {kind_of(own.observable) for own in series}
    if barren := [file for file in files if _kind(file) not in made]:
        raise _kind(barren[0]).no_series(barren)
    return sorted(series, key=lambda own: (own.band, own.extrapolated))


def _kind(piece: Pool) -> DataKind:
    return kind_of(piece.source.entry.observable)


def _band(piece: Pool) -> str:
    return _kind(piece).band_names(piece.rows.band[:1])[0]


def _likeness(piece: Pool) -> str:
    """Equal for pieces that are pooled."""
    source, rows, band = piece.source, piece.rows, _band(piece)
    shared = (key for key in Data.model_fields if key not in _OWN_KEYS)
    keys = {key: for_band(getattr(source.entry, key), band) for key in shared}
    return repr([band, source.is_in_span(rows.mjd[:1]), keys, _kind(piece).likeness(source, rows)])


def _pooled(pieces: list[Pool]) -> Pool:
    if len(pieces) == 1:
        return pieces[0]
    first, kind, band = pieces[0].source, _kind(pieces[0]), _band(pieces[0])
    name = first.entry.instrument or f"{first.label} and {len(pieces) - 1} more"
    # Each file's exposure goes with its rows.
    settings = first.settings.model_copy(update={"data": [*first.settings.data]})
    settings.data[first.index] = first.entry.model_copy(update={"exposure": None})
    sources = [piece.source for piece in pieces]
    parts = tuple(Part(f"{source.label} {band}".strip(), source.index) for source in sources)
    rows, part = joined([kind.pooled_rows(piece.source, piece.rows, pieces[0]) for piece in pieces])
    first.notes.append(
        f"{f'{name} {band}'.strip()}: {len(pieces)} files are fitted as one. To fit a file apart, "
        f"give it its own 'instrument'.{kind.pooling_hint}"
    )
    return Pool(replace(first, settings=settings, label=name), rows, parts, part)
