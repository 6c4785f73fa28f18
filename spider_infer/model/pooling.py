"""Join alike files into one series, so that how the rows are cut into files does not matter.

They share their noise and their zero point, unless the run or the files say that they differ.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spider_infer.arrays import Indices
from spider_infer.errors import InputError, abridged
from spider_infer.model.flux_scales import Fluxes, scale_numbers
from spider_infer.model.series import Part, Series
from spider_infer.model.series_builder import SeriesBuilder
from spider_infer.physics.passband import LN_PER_MAG, relative_flux
from spider_infer.readers.run.data_keys import Data
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.tables.detrended import other_light
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.rows import Rows, joined

#: Bands of files. Any zero points are solved for together, at a cost that grows as their cube.
MAX_SERIES = 1000
#: Keys in which the files of one instrument may differ.
_OWN_KEYS = {*Reading.model_fields, "file", "name", "error_scale", "exposure", "offset"} - {"sites"}
_NAMES_SHOWN = 5


class _Piece(NamedTuple):
    """One band of one file, on one side of the timing span."""

    builder: SeriesBuilder
    rows: Rows

    @property
    def band(self) -> str:
        return str(self.rows.band[0]) if self.builder.entry.is_photometry else ""


def require_few_series(count: int) -> None:
    if count > MAX_SERIES:
        raise InputError(
            f"The run has over {MAX_SERIES:,} series, which is the limit. Each band of each file "
            "is one. Join the files of an instrument into one table, or choose fewer 'bands'."
        )


def build_series(files: Sequence[tuple[SeriesBuilder, Rows]]) -> list[Series]:
    pools: dict[str, list[_Piece]] = {}
    for builder, rows in files:
        for own in builder.by_band(rows) if builder.entry.is_photometry else [rows]:
            pools.setdefault(_likeness(piece := _Piece(builder, own)), []).append(piece)
    series = [made for alike in pools.values() for made in _pooled(alike)]
    photometry = [(builder, rows) for builder, rows in files if builder.entry.is_photometry]
    if photometry and not any(made.wavelength for made in series):
        builder, rows = photometry[0]
        remedy = "Add rows" if builder.settings.model.is_roche else "Lower harmonics"
        raise InputError(
            f"{rows.source}: no band has more rows than terms to fit; "
            f"{sum(len(own.mjd) for _, own in photometry)} rows are usable in all. {remedy}, or "
            "use data that cover more of the timing span."
        )
    return sorted(series, key=lambda one: (one.band, one.extrapolated))


def _likeness(piece: _Piece) -> str:
    """Equal for pieces that are pooled."""
    builder, rows = piece
    entry, band, system = builder.entry, piece.band, rows.system
    keys = {k: for_band(getattr(entry, k), band) for k in Data.model_fields if k not in _OWN_KEYS}
    # Only photometry can have several zero points in one series.
    if not entry.is_photometry and (entry.offset or entry.breaks):
        return str(builder.index)
    if not entry.is_photometry:
        return repr(keys)
    survey = entry.instrument or rows.survey
    scale = rows.unit, system.calibration, system.flux_zero(band), system.magnitude_system(band)
    kind = rows.template_changes, rows.is_detrended, system.passband(band), scale
    return repr([survey, band, builder.is_in_span(rows.mjd[:1]), kind, keys])


def _pooled(pieces: list[_Piece]) -> list[Series]:
    (first, rows), band = pieces[0], pieces[0].band
    if len(pieces) == 1:
        return first.band(rows) if first.entry.is_photometry else [first.whole(rows)]
    name = first.entry.instrument or f"{first.label} and {len(pieces) - 1} more"
    settings = first.settings.model_copy(update={"data": [*first.settings.data]})
    settings.data[first.index] = first.entry.model_copy(update={"exposure": None})
    builder = replace(first, settings=settings, label=name)
    parts = tuple(Part(f"{own.label} {band}".strip(), own.index) for own, _ in pieces)
    rows, part = joined([_as_its_keys_say(piece, first.crowding(rows)) for piece in pieces])
    note = (
        f"{f'{name} {band}'.strip()}: {len(pieces)} files are fitted as one. To fit a file apart, "
        "give it its own 'instrument'."
    )
    if not first.entry.is_photometry:
        first.notes.append(note)
        return [builder.whole(rows, parts, part)]
    first.notes.append(f"{note} If only its zero point differs, set offset = true.")
    if first.entry.sites:
        rows = _with_a_site_for_each_scale(builder, rows, parts, part)
    return builder.band(rows, parts, part)


def _as_its_keys_say(piece: _Piece, share: float) -> Rows:
    """With as much other light as leaves the companion this `share`: each quarter has its own."""
    builder, rows = piece
    exposure = builder.entry.exposure
    return replace(
        rows,
        value=rows.value + other_light(rows.value.mean(), builder.crowding(rows), share),
        segment=rows.segment + f" file {builder.index:04}"
        if builder.entry.offset
        else rows.segment,
        exposure=rows.exposure if exposure is None else np.full(len(rows.mjd), exposure),
    )


def _with_a_site_for_each_scale(
    builder: SeriesBuilder, rows: Rows, parts: tuple[Part, ...], part: Indices
) -> Rows:
    band, error = str(rows.band[0]), np.nan_to_num(rows.error)
    if rows.unit == "mag":
        flux = relative_flux(rows.value)
        error = LN_PER_MAG * flux * error
    else:
        flux = rows.value + (for_band(builder.entry.reference_flux, band) or 0.0)
    is_outside = not builder.is_in_span(rows.mjd[:1])[0]
    phase = builder.timing.orbit.node_phase(rows.mjd, steady=is_outside)
    site, scale = np.unique(rows.segment, return_inverse=True)[1], np.zeros_like(part)
    fluxes = Fluxes(part, phase, flux, error, rows.is_limit)
    for own in (site == number for number in range(site.max() + 1)):
        if (of_site := fluxes.take(own)).file.any():
            numbers = scale_numbers(of_site)[of_site.file]
            # The scale with the most rows counts as the usual one, and comes first.
            scale[own] = np.argsort(np.argsort(-np.bincount(numbers), kind="stable"))[numbers]
    if not scale.any():
        return rows
    odd = [parts[number].label for number in np.unique(part[scale > 0])]
    listed = abridged(odd, _NAMES_SHOWN)
    builder.warnings.append(
        f"{listed}: the values cannot be on the scale of the other files, so each scale gets its "
        "own zero point. If they are on one, set sites = false for all."
    )
    return replace(rows, segment=rows.segment + " scale " + scale.astype(str))
