"""What `inspect` and `init` say of a file's bands, before any fit."""

from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.arrays import Array
from spider_infer.model.kinds.base import Inspected
from spider_infer.model.kinds.photometry.band_settings import BandSettings
from spider_infer.physics.passband import relative_flux
from spider_infer.readers.passbands import filter_file, read_filter
from spider_infer.readers.run.data_keys import Inspection
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.run.settings import Model
from spider_infer.readers.run.toml_lines import toml_line, toml_lines
from spider_infer.readers.tables.rows import Rows

_BANDS_SHOWN = 12


def inspected_bands(rows: Rows, keys: Inspection) -> Inspected:
    flux, warnings = _calibrated_flux(rows, keys)
    columns = {"flux_uJy": flux} if np.isfinite(flux).any() else {}
    return Inspected(columns, _passbands(rows, keys), warnings)


def band_run_file_lines(rows: Rows, keys: Inspection, model: Model) -> list[str]:
    given = keys.model_dump(exclude_unset=True, exclude_none=True, exclude={"noise", "lines"})
    if "passband" in given:
        given["passband"] = _located(given["passband"])
    own = _band_lines(rows, keys) if model.is_roche else ["harmonics = 2  # of the orbital phase"]
    return [
        *toml_lines(given),
        *own,
        "# clip = false  # keeps outliers, which are otherwise set aside",
    ]


def _calibrated_flux(rows: Rows, keys: Inspection) -> tuple[Array, list[str]]:
    """As a fit would take it, and NaN in a relative band. Also gives the warnings."""
    settings = BandSettings(keys, rows.source, Path(), [], [], rows.system)
    flux = np.full(len(rows.mjd), np.nan)
    for band in np.unique(rows.band).tolist():
        if for_band(keys.calibration, band) is None and not rows.system.passband(band):
            continue
        value = rows.value[chosen := rows.band == band]
        if scale := settings.calibration(band, settings.passband(band, "phoenix"), rows, value):
            flux[chosen] = scale.flux * (relative_flux(value) if rows.unit == "mag" else value)
    return flux, settings.warnings


def _passbands(rows: Rows, keys: Inspection) -> list[str]:
    """What a fit would take for each band."""
    said, system = [], rows.system
    for band in np.unique(rows.band).tolist():
        name = for_band(keys.passband, band) or system.passband(band)
        name = name or system.passband_by_name(band)
        nominal = None if name else system.wavelength_by_name(band)
        wavelength = for_band(keys.wavelength, band) or nominal
        taken = [*filter(None, [name]), *(f"{w:g} Å" for w in filter(None, [wavelength]))]
        said.append(f"{band or 'the unnamed band':.24} is {' at '.join(taken) or 'unknown':.40}")
    more = f", and {len(said) - _BANDS_SHOWN} more" if len(said) > _BANDS_SHOWN else ""
    return [f"{rows.source}: passbands: {', '.join(said[:_BANDS_SHOWN])}{more}."] if said else []


def _located(passband: Any) -> Any:
    """With the whole path of any filter file, since the run file may be saved anywhere."""
    if isinstance(passband, dict):
        return {band: _located(name) for band, name in passband.items()}
    path = filter_file(passband, Path())
    if path is not None:
        read_filter(path)
    return passband if path is None else str(path.absolute())


def _band_lines(rows: Rows, keys: Inspection) -> list[str]:
    """What the fit will take, as comments: it says so itself when it goes by a name."""
    bands, lines = np.unique(rows.band).tolist(), []
    if keys.passband is None:
        system = rows.system
        names = {b: system.passband(b) or system.passband_by_name(b) or "…" for b in bands}
        line = toml_line("passband", names if len(names) > 1 else names[bands[0]])
        lines.append(f"# {line}  # a built-in name, or a filter file")
    if keys.calibration is None and rows.system.passbands and rows.system.calibration:
        lines.append(
            f"# calibration = false  # in place of the survey's {rows.system.calibration} mag"
        )
    elif keys.calibration is None:
        lines.append(
            "# calibration = 0.03  # the zero point's error in mag, if it is on a standard scale"
        )
    return lines
