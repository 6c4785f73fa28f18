"""`simulate`: synthetic data files, their truth, and a run file that fits them."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.model.prepare import prepare
from spider_infer.model.series import Series
from spider_infer.physics import passband as passbands
from spider_infer.physics.passband import LN_PER_MAG, magnitudes
from spider_infer.readers.passbands import filter_file, read_filter
from spider_infer.readers.run.data_keys import Data
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.run.plan import Plan
from spider_infer.readers.run.run_file import RunLike, load_run
from spider_infer.readers.tables.reading import Reading
from spider_infer.storage.files import file_name, make_folder, to_json, write_file
from spider_infer.storage.tables import write_csv
from spider_infer.workflows.folder import PathLike
from spider_infer.workflows.messages import tell

#: Keys that say how to get the data, which the written files no longer need.
_SPENT = {
    *Reading.model_fields,
    *("file", "simulate", "reference_flux", "wavelength", "breaks", "error_scale"),
    *("passband", "calibration", "magnitudes"),
}
#: The magnitude that a relative band's mean is given, if it shares a file with a calibrated one.
_ANY_MAGNITUDE = 20.0


def simulate(
    run: RunLike, out: PathLike, *, seed: int | None = None, overwrite: bool = False
) -> Path:
    """Make every data set from [truth]. Returns the path of the run file that fits them.

    A data set with no `simulate` table keeps the times and errors of its file. The folder gets
    the data, `truth.json` and `run.toml`.

    [truth] holds m_p, R_c, and m_c or cos_i. It also holds whichever of eta or shear, P_ma and
    T_eff the data need and [priors] does not fix. The Roche model needs T_irr too, and may have a
    phase_offset, a heat_spread and a heat_lag. With a model_error above 0, the star departs from
    the model at random.

    With a distance and A_V, the Roche model's bands are calibrated, with exact zero points. They
    are written as magnitudes, or in µJy if the noise leaves any row too faint for one. Simulated
    errors and noise of photometry are always shares of the band's mean flux.
    """
    loaded = load_run(run).with_seed(seed)
    settings = loaded.settings
    entries = [e.model_copy(update={"simulate": e.simulate or Plan()}) for e in settings.data]
    problem = prepare(replace(loaded, settings=settings.model_copy(update={"data": entries})))
    tell(problem.notes, problem.warnings)
    # The written run states the model that made its data.
    settings = problem.settings
    document = settings.model_dump(exclude_unset=True, exclude_none=True)
    document["system"] |= {key: name for key, (name, _) in problem.timing.files.items()}
    document["data"] = []
    files = dict(problem.timing.files.values()) | {"truth.json": to_json(problem.truth)}
    for index, entry in enumerate(settings.data):
        stem = file_name(entry.name or entry.observable)
        name = f"{stem}-{index + 1}.csv" if f"{stem}.csv" in files else f"{stem}.csv"
        series = [one for one in problem.series if one.entry == index]
        if not series:
            continue  # Its rows were pooled with another file's, or dropped.
        files[name] = _as_csv(series, entry)
        document["data"].append(_fitting_keys(name, entry, series))
        # Series that were made apart are fitted apart.
        kinds = {(own.observable, own.band) for own in series}
        if any(s.entry != index and (s.observable, s.band) in kinds for s in problem.series):
            document["data"][-1].setdefault("instrument", Path(name).stem)
        if named := _passbands(entry, series, loaded.base, files):
            document["data"][-1]["passband"] = named
    heading = "# Fits synthetic data, made from the values under [truth].\n"
    files["run.toml"] = heading + tomli_w.dumps(document)

    folder = Path(out)
    for name, text in files.items():
        path = folder / name
        if not overwrite and path.is_file() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists. Use --overwrite, or another folder.")
    make_folder(folder)
    for name, text in files.items():
        write_file(folder / name, text)
    return folder / "run.toml"


def _as_csv(series: list[Series], entry: Data) -> str:
    titles = ("bmjd", "flux", "flux_err") if entry.is_photometry else ("mjd", "value", "error")
    parts = [(s.mjd, s.value, np.where(s.error > 0, s.error, np.nan)) for s in series]
    table = dict(zip(titles, np.hstack(parts), strict=True))
    if any(one.calibration for one in series):
        table = {"bmjd": table["bmjd"], **_calibrated(series, table["flux"], table["flux_err"])}
    if entry.is_photometry:
        table["band"] = np.repeat([s.band for s in series], [len(s.mjd) for s in series])
        for field, title in (("site", "site"), ("exposure", "exptime")):
            if any(getattr(one, field) is not None for one in series):
                table[title] = np.concatenate([one.column(field) for one in series])
    return _csv(table)


def _calibrated(series: list[Series], value: Array, error: Array) -> dict[str, Array]:
    """As magnitudes, unless the noise leaves some row too faint to have one."""
    sizes = [len(one.mjd) for one in series]
    if (value > np.nan_to_num(error)).all():
        zeros = [one.unit_magnitude if one.calibration else _ANY_MAGNITUDE for one in series]
        mag = magnitudes(value, 0.0) + np.repeat(zeros, sizes)
        return {"mag": mag, "mag_err": error / value / LN_PER_MAG}
    tell([f"{series[0].label}: some rows are too faint for a magnitude, so all are in µJy."])
    units = np.repeat([one.calibration.flux if one.calibration else 1.0 for one in series], sizes)
    return {"flux (uJy)": value * units, "flux_err (uJy)": error * units}


def _passbands(
    entry: Data, series: list[Series], base: Path, files: dict[str, str]
) -> dict[str, str]:
    """The name of each band's. A user's own filter joins the files, as it was read."""
    named = {}
    for band, passband in {one.band: one.passband for one in series if one.passband}.items():
        if passband.name in passbands.names():
            named[band] = passband.name
        elif (given := for_band(entry.passband, band)) and (path := filter_file(given, base)):
            named[band] = f"filter-{series[0].entry + 1}-{len(named) + 1}.csv"
            files[named[band]] = _csv(
                dict(zip(("wavelength", "transmission"), read_filter(path), strict=True))
            )
    return named


def _csv(table: dict[str, Any]) -> str:
    text = io.StringIO()
    write_csv(table, text)
    return text.getvalue()


def _fitting_keys(name: str, entry: Data, series: list[Series]) -> dict[str, object]:
    keys = {"file": name} | entry.model_dump(exclude_unset=True, exclude_none=True, exclude=_SPENT)
    if entry.is_photometry:
        keys["wavelength"] = {one.band: one.wavelength for one in series}
    if series[0].companion_fraction < 1:  # It may have come from the file.
        keys.setdefault("companion_fraction", series[0].companion_fraction)
    if series[0].passband:
        scales = {one.band: one.calibration for one in series}
        keys["calibration"] = {band: c.error if c else False for band, c in scales.items()}
        if systems := {band: c.system for band, c in scales.items() if c}:
            keys["magnitudes"] = systems
    if series[0].breaks:
        keys["breaks"] = list(series[0].breaks)
    return keys
