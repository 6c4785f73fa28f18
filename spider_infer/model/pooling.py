"""Join the files of one instrument and band into one series, so that they share their noise.

One night says little of its own noise, and every series costs time. Each file keeps its own zero
point, as a site does.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spider_infer.errors import InputError
from spider_infer.model.noise_priors import MOST_DRIFTING
from spider_infer.model.series import Part, Series
from spider_infer.model.series_builder import SeriesBuilder
from spider_infer.readers.run.settings import Data, for_band
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import Rows, joined

#: Bands of files. Their zero points are solved for together, at a cost that grows as their cube.
MAX_SERIES = 1000
#: Fewer alike files than this may well be from different instruments, and cost little apart.
_MANY_FILES = 4
#: Keys in which the files of one instrument may differ.
_OWN_KEYS = {*Reading.model_fields, "file", "name", "error_scale", "exposure"} - {"sites"}


class _Piece(NamedTuple):
    """One band of one file, on one side of the timing span."""

    builder: SeriesBuilder
    rows: Rows


def require_few_series(count: int) -> None:
    if count > MAX_SERIES:
        raise InputError(
            f"The run has over {MAX_SERIES:,} series, which is the limit. Each band of each file "
            "is one. Join the files of an instrument into one table, or choose fewer 'bands'."
        )


def build_series(files: Sequence[tuple[SeriesBuilder, Rows]]) -> list[Series]:
    pools: dict[str, list[_Piece]] = {}
    series = [one.whole(rows) for one, rows in files if not one.entry.is_photometry]
    photometry = [(builder, rows) for builder, rows in files if builder.entry.is_photometry]
    for builder, rows in photometry:
        for piece in (_Piece(builder, own) for own in builder.by_band(rows)):
            pools.setdefault(_likeness(piece), []).append(piece)
    # With more series than may share the drift, even two alike files are worth pooling.
    crowded = sum(map(len, pools.values())) > MOST_DRIFTING
    for alike in pools.values():
        is_named = alike[0].builder.entry.instrument is not None
        if len(alike) >= (2 if crowded or is_named else _MANY_FILES):
            series += _pooled(alike)
        else:
            series += [one for builder, rows in alike for one in builder.band(rows)]
    used = {part.entry for one in series for part in one.files}
    for builder, rows in photometry:
        if builder.index not in used:
            remedy = "Add rows" if builder.settings.model.is_roche else "Lower harmonics"
            raise InputError(
                f"{rows.source}: no band has more rows than terms to fit; {len(rows.mjd)} rows are "
                f"usable in all. {remedy}, or use data that cover more of the timing span."
            )
    return sorted(series, key=lambda one: (one.band, one.extrapolated))


def _likeness(piece: _Piece) -> str:
    """Equal for pieces that may be pooled. One that is simulated or injected stays by itself."""
    builder, rows = piece
    entry, band, system = builder.entry, rows.band[0], rows.system
    keys = {k: for_band(getattr(entry, k), band) for k in Data.model_fields if k not in _OWN_KEYS}
    origin = entry.instrument or rows.origin, entry.simulate and builder.index
    # A night with limits alone has no errors of its own, and joins those that have.
    has_errors = rows.has_errors or bool(rows.is_limit.all())
    scale = rows.unit, system.calibration, system.flux_zeros.get(band), system.magnitudes
    kind = has_errors, rows.template_changes, system.passband(band), scale
    return repr([origin, band, builder.is_in_span(rows.mjd[:1]), kind, keys])


def _pooled(pieces: list[_Piece]) -> list[Series]:
    first, band = pieces[0].builder, pieces[0].rows.band[0]
    is_one_scale = first.entry.instrument is not None and not first.entry.sites
    every = []
    for number, (builder, rows) in enumerate(pieces):
        rescaled = builder.error_scale(band) / first.error_scale(band)
        exposure = builder.entry.exposure
        every.append(
            replace(
                rows,
                error=np.where(rows.is_limit, rows.error, rows.error * rescaled),
                segment=rows.segment if is_one_scale else f"{number:04} " + rows.segment,
                exposure=np.where(exposure is None, rows.exposure, exposure or 0.0),
            )
        )
    name = first.entry.instrument or f"{first.label} and {len(pieces) - 1} more"
    settings = first.settings.model_copy(update={"data": [*first.settings.data]})
    settings.data[first.index] = first.entry.model_copy(update={"exposure": None})
    builder = replace(first, settings=settings, label=name)
    scales = (
        "They share one zero point too."
        if is_one_scale
        else "Each keeps its own zero point, which takes up any slow change from file to file. If "
        "they are on one scale, give them all one 'instrument' and sites = false."
    )
    first.notes.append(
        f"{f'{name} {band}'.strip()}: {len(pieces)} files are taken as one instrument, and share "
        f"their noise parameters. {scales} To fit a file apart, give it its own 'instrument'."
    )
    rows, part = joined(every)
    parts = tuple(Part(f"{one.label} {band}".strip(), one.index) for one, _ in pieces)
    return builder.band(rows, parts, part)
