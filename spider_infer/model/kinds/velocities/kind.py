"""Velocities as a kind of data. Each instrument and set of lines gives a `VelocityCurve`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.components.orbital_phase import window_about
from spider_infer.model.kinds.base import DataKind, Export, Inspected, Prepared
from spider_infer.model.kinds.filter_export import exported_passbands
from spider_infer.model.kinds.velocities import checks
from spider_infer.model.kinds.velocities.instruments import with_gamma_names, with_one_gamma_each
from spider_infer.model.kinds.velocities.line_velocity import LineVelocity
from spider_infer.model.kinds.velocities.velocity_curve import VelocityCurve, velocity_curves_in
from spider_infer.model.outliers import clean
from spider_infer.model.screening import given_errors, screened
from spider_infer.model.source import DataSource, Pool
from spider_infer.physics.centre_of_light import USUAL_PASSBAND
from spider_infer.physics.observables import VELOCITY
from spider_infer.readers.passbands import read_passband
from spider_infer.readers.run.data_keys import PHOTOMETRY_KEYS, Data, Inspection, NoiseModel
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.run.settings import Model
from spider_infer.readers.run.toml_lines import toml_line, toml_lines
from spider_infer.readers.tables.rows import Rows
from spider_infer.readers.tables.titles import listed


class Velocities(DataKind):
    observable = VELOCITY
    series_class = VelocityCurve
    needs_star = True
    pooling_hint = " They share one γ."

    def usual_noise(self, *, has_errors: bool) -> NoiseModel:
        return "jitter"

    def components(self, inputs: Inputs) -> Sequence[Component]:
        return [LineVelocity(inputs)]

    def split(self, source: DataSource, rows: Rows) -> list[Rows]:
        sites = (rows.take(rows.segment == site) for site in np.unique(rows.segment))
        return [site.take(stretch) for site in sites for stretch in source.stretches(site.mjd)]

    def likeness(self, source: DataSource, rows: Rows) -> object:
        entry = source.entry
        return (
            super().likeness(source, rows),
            rows.segment[0],
            entry.columns and entry.columns.value,
        )

    def pooled_rows(self, source: DataSource, rows: Rows, first: Pool) -> Rows:
        given = source.entry.exposure
        return rows if given is None else replace(rows, exposure=np.full(len(rows.mjd), given))

    def prepared(self, pool: Pool) -> list[VelocityCurve]:
        return [curve for own in with_one_gamma_each(pool) for curve in self._curve(own)]

    def _curve(self, pool: Pool) -> list[VelocityCurve]:
        source, rows, parts, part = pool
        site = str(rows.segment[0])
        if len(rows.mjd) == 1:
            name = f"{source.label} {site}".strip()
            source.warnings.append(f"{name}: dropped its one velocity, which gives only its own γ.")
            return []
        curve = self._blank(source, rows.mjd, given_errors(pool, site), site)
        if curve.exposure is None and rows.exposure.any():
            curve = replace(curve, exposure=rows.exposure)
        parts = tuple(file._replace(label=f"{file.label} {site}".strip()) for file in parts)
        curve = replace(curve, value=rows.value, parts=parts, part=part)
        return [replace(screened(source, curve, clean).series, band="")]

    def _blank(self, source: DataSource, mjd: Array, error: Array, site: str = "") -> VelocityCurve:
        entry, fields = source.entry, source.series_fields(mjd, error, site)
        fields["offset"] = True
        return VelocityCurve(
            **fields,
            lines=entry.lines,
            passband=read_passband(for_band(entry.passband, site) or USUAL_PASSBAND, source.base),
            limb_darkening=for_band(entry.limb_darkening, site),
            site_name=site,
            exposure=np.full_like(mjd, entry.exposure) if entry.exposure else None,
        )

    def no_series(self, files: Sequence[Pool]) -> InputError:
        rows = sum(len(file.rows.mjd) for file in files)
        return checks.too_few(files[0].rows.source, rows, rows)

    def named(self, inputs: Prepared) -> Prepared:
        checks.require_enough([*velocity_curves_in(inputs.series).values()])
        return replace(inputs, series=with_gamma_names(inputs.series, inputs.settings))

    def completed(self, inputs: Prepared) -> tuple[Prepared, list[str]]:
        # A calibration's template has no values.
        seen = [own for own in velocity_curves_in(inputs.series).values() if own.value.any()]
        inside, outside = ([c for c in seen if c.extrapolated == side] for side in (False, True))
        if outside or (inputs.phase_window is None and any(s.extrapolated for s in inputs.series)):
            likeliest = checks.sine_of(outside, inputs.timing.orbit).offset if outside else 0.0
            inputs = replace(inputs, phase_window=window_about(likeliest))
        sides = filter(None, (inside, outside))
        return inputs, [text for side in sides for text in checks.check_velocities(side, inputs)]

    def exported(self, entry: Data, series: Sequence[VelocityCurve], base: Path) -> Export:
        mjd, value, error = super().exported(entry, series, base).table.values()
        table = {"bmjd": mjd, "rv (km/s)": value, "rv_err (km/s)": error}
        if any(sites := [own.site_name for own in series]):
            table["instrument"] = np.repeat(sites, [len(own.mjd) for own in series])
        if any(own.exposure is not None for own in series):
            table["exptime"] = np.concatenate([own.column("exposure") for own in series])
        passbands = {own.site_name: own.passband for own in series if entry.passband}
        named, filters = exported_passbands(entry, series[0].entry, passbands, base)
        keys: dict[str, object] = {"passband": named.get("", named)} if named else {}
        if series[0].band and not (entry.instrument or any(sites)):
            keys["instrument"] = series[0].band  # It keeps its own γ.
        return Export(table, keys, filters)

    def inspected(self, rows: Rows, keys: Inspection) -> Inspected:
        if len(sites := np.unique(rows.segment).tolist()) < 2:
            return Inspected({})
        note = f"{rows.source}: {listed(sites)} each have a γ. sites = false joins them."
        return Inspected({"instrument": np.array(rows.segment.tolist())}, [note])

    def run_file_lines(self, rows: Rows, keys: Inspection, model: Model) -> list[str]:
        others = {"noise", "lines", "passband", *PHOTOMETRY_KEYS}
        given = keys.model_dump(exclude_unset=True, exclude_none=True, exclude=others)
        lines = f"{toml_line('lines', keys.lines)}  # balmer, metal or mixed: what was measured"
        return [*toml_lines(given), lines]
