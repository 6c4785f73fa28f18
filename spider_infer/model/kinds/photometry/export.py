"""Simulated light curves as a table, and the keys that read it back."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spider_infer.arrays import Array
from spider_infer.model.kinds.base import Export
from spider_infer.model.kinds.filter_export import exported_passbands
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.physics.passband import LN_PER_MAG, magnitudes
from spider_infer.readers.run.data_keys import Data

#: The magnitude that a relative band's mean is given, if it shares a file with a calibrated one.
_ANY_MAGNITUDE = 20.0


def export_bands(plain: Export, entry: Data, bands: Sequence[LightCurve], base: Path) -> Export:
    """`plain` has their rows end to end."""
    (mjd, value, error), sizes = plain.table.values(), [len(band.mjd) for band in bands]
    light, notes = {"flux": value, "flux_err": error}, list[str]()
    if any(band.calibration for band in bands):
        light, notes = _calibrated(bands, value, error)
    table = {"bmjd": mjd, **light, "band": np.repeat([band.band for band in bands], sizes)}
    for field, title in (("site", "site"), ("exposure", "exptime")):
        if any(getattr(band, field) is not None for band in bands):
            table[title] = np.concatenate([band.column(field) for band in bands])
    passbands = {band.band: band.passband for band in bands if band.passband}
    named, filters = exported_passbands(entry, bands[0].entry, passbands, base)
    keys = _keys(entry, bands) | ({"passband": named} if named else {})
    return Export(table, keys, filters, notes)


def _calibrated(
    bands: Sequence[LightCurve], value: Array, error: Array
) -> tuple[dict[str, Array], list[str]]:
    """As magnitudes, unless the noise leaves some row too faint to have one, which a note says."""
    sizes = [len(band.mjd) for band in bands]
    if (value > np.nan_to_num(error)).all():
        zeros = [band.unit_magnitude if band.calibration else _ANY_MAGNITUDE for band in bands]
        mag = magnitudes(value, 0.0) + np.repeat(zeros, sizes)
        return {"mag": mag, "mag_err": error / value / LN_PER_MAG}, []
    note = f"{bands[0].label}: some rows are too faint for a magnitude, so all are in µJy."
    units = np.repeat([band.calibration.flux if band.calibration else 1.0 for band in bands], sizes)
    return {"flux (uJy)": value * units, "flux_err (uJy)": error * units}, [note]


def _keys(entry: Data, bands: Sequence[LightCurve]) -> dict[str, object]:
    keys: dict[str, object] = {"wavelength": {band.band: band.wavelength for band in bands}}
    if bands[0].companion_fraction < 1 and "companion_fraction" not in entry.model_fields_set:
        keys["companion_fraction"] = bands[0].companion_fraction  # It came from the file.
    if bands[0].passband:
        scales = {band.band: band.calibration for band in bands}
        keys["calibration"] = {name: c.error if c else False for name, c in scales.items()}
        if systems := {name: c.system for name, c in scales.items() if c}:
            keys["magnitudes"] = systems
    return keys
