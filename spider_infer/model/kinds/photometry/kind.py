"""Photometry as a kind of data. Each band, on each side of the timing span, is a `LightCurve`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.components.orbital_phase import phase_window
from spider_infer.model.kinds.base import DataKind, Export, Inspected, Prepared
from spider_infer.model.kinds.photometry.band_builder import BandBuilder, companion_share
from spider_infer.model.kinds.photometry.band_settings import check_band_keys
from spider_infer.model.kinds.photometry.band_signal import BandSignal
from spider_infer.model.kinds.photometry.blend import Blend, with_fraction_names
from spider_infer.model.kinds.photometry.common_drift import with_common_drift, with_few_drifting
from spider_infer.model.kinds.photometry.export import export_bands
from spider_infer.model.kinds.photometry.light_curve import LightCurve, light_curves_in
from spider_infer.model.kinds.photometry.modulation import Modulation, RemovedHarmonics
from spider_infer.model.kinds.photometry.pooled_scales import with_a_site_for_each_scale
from spider_infer.model.kinds.photometry.preview import band_run_file_lines, inspected_bands
from spider_infer.model.kinds.photometry.roche_star import RocheStar
from spider_infer.model.kinds.photometry.star_departures import StarDepartures
from spider_infer.model.source import DataSource, Pool
from spider_infer.physics.blending import other_light
from spider_infer.physics.observables import PHOTOMETRY
from spider_infer.readers.run.data_keys import Data, Inspection, NoiseModel
from spider_infer.readers.run.settings import Model
from spider_infer.readers.tables.rows import Rows


class Photometry(DataKind):
    observable = PHOTOMETRY
    series_class = LightCurve
    needs_star = clips = True
    pooling_hint = " If only its zero point differs, set offset = true."

    def usual_noise(self, *, has_errors: bool) -> NoiseModel:
        return "red"

    def components(self, inputs: Inputs) -> Sequence[Component]:
        modulation = modulation_of(inputs)
        signal = BandSignal(inputs, modulation)
        if isinstance(modulation, RocheStar):
            return modulation, signal, StarDepartures(inputs, modulation), Blend(inputs)
        return modulation, signal

    def split(self, source: DataSource, rows: Rows) -> list[Rows]:
        bands = np.unique(rows.band).tolist()
        check_band_keys(source, bands)
        stretches = source.stretches(rows.mjd)
        chosen = (stretch & (rows.band == band) for band in bands for stretch in stretches)
        return [rows.take(own) for own in chosen if own.any()]

    def band_names(self, named: Sequence[str] | NDArray[Any]) -> list[str]:
        names, firsts = np.unique(named, return_index=True)
        return list(names[np.argsort(firsts)].tolist())

    def likeness(self, source: DataSource, rows: Rows) -> object:
        band, system = str(rows.band[0]), rows.system
        scale = rows.unit, system.calibration, system.flux_zero(band), system.magnitude_system(band)
        survey = source.entry.instrument or rows.survey
        return survey, rows.template_changes, rows.is_detrended, system.passband(band), scale

    def pooled_rows(self, source: DataSource, rows: Rows, first: Pool) -> Rows:
        """With as much other light as the first has: each quarter has its own."""
        entry, share = source.entry, companion_share(first.source, first.rows)
        exposure = entry.exposure
        return replace(
            rows,
            value=rows.value + other_light(rows.value.mean(), companion_share(source, rows), share),
            segment=rows.segment + f" file {source.index:04}" if entry.offset else rows.segment,
            exposure=rows.exposure if exposure is None else np.full(len(rows.mjd), exposure),
        )

    def prepared(self, pool: Pool) -> list[LightCurve]:
        if pool.parts and pool.source.entry.sites:
            pool = pool._replace(rows=with_a_site_for_each_scale(pool))
        builder, plan = _builder(pool.source), pool.source.entry.simulate
        bands = builder.built(pool)
        return list(map(builder.to_simulate, bands)) if plan and not plan.inject else bands

    def planned(
        self, source: DataSource, times: Mapping[str, list[Array]], error: float
    ) -> list[LightCurve]:
        builder = _builder(source)
        check_band_keys(source, list(times))
        return [
            builder.to_simulate(builder.blank(mjd, np.full_like(mjd, error), band))
            for band, stretches in times.items()
            for mjd in stretches
        ]

    def no_series(self, files: Sequence[Pool]) -> InputError:
        remedy = "Add rows" if files[0].source.settings.model.is_roche else "Lower harmonics"
        return InputError(
            f"{files[0].rows.source}: no band has more rows than terms to fit; "
            f"{sum(len(file.rows.mjd) for file in files)} rows are usable in all. {remedy}, or "
            "use data that cover more of the timing span."
        )

    def named(self, inputs: Prepared) -> Prepared:
        return replace(inputs, series=with_fraction_names(inputs.series, inputs.settings))

    def completed(self, inputs: Prepared) -> tuple[Prepared, list[str]]:
        series, warnings = with_few_drifting(inputs.series, inputs.settings)
        series, drift = with_common_drift(series, inputs.settings)
        window = phase_window([*light_curves_in(series).values()], inputs.timing.orbit)
        return replace(inputs, series=series, drift_priors=drift, phase_window=window), warnings

    def exported(self, entry: Data, series: Sequence[LightCurve], base: Path) -> Export:
        return export_bands(super().exported(entry, series, base), entry, series, base)

    def inspected(self, rows: Rows, keys: Inspection) -> Inspected:
        return inspected_bands(rows, keys)

    def run_file_lines(self, rows: Rows, keys: Inspection, model: Model) -> list[str]:
        return band_run_file_lines(rows, keys, model)


def modulation_of(inputs: Inputs) -> Modulation:
    return RocheStar(inputs) if inputs.settings.model.is_roche else RemovedHarmonics(inputs)


def _builder(source: DataSource) -> BandBuilder:
    return BandBuilder(source, modulation_of(Inputs(source.settings, source.timing)))
