"""`simulate`: synthetic data files, their truth, and a run file that fits them."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from spider_infer.errors import InputError
from spider_infer.model.kinds.choice import kind_of
from spider_infer.model.prepare import prepare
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

    Velocities may have a gamma, and a line_index, which is otherwise the middle of its prior. A
    candidate needs both m_c and cos_i.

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
    timing_files = {} if settings.system.period else problem.timing.files
    document["system"] |= {key: name for key, (name, _) in timing_files.items()}
    document["data"] = []
    files = dict(timing_files.values()) | {"truth.json": to_json(problem.truth)}
    for index, entry in enumerate(settings.data):
        stem = file_name(entry.name or entry.observable)
        name = f"{stem}-{index + 1}.csv" if f"{stem}.csv" in files else f"{stem}.csv"
        series = [made for made in problem.series if made.entry == index]
        if not series:
            continue  # Its rows were pooled with another file's, or dropped.
        export = kind_of(entry.observable).exported(entry, series, loaded.base)
        tell(export.notes)
        files |= {
            file: _csv(table) for file, table in {name: export.table, **export.beside}.items()
        }
        given = entry.model_dump(exclude_unset=True, exclude_none=True, exclude=_SPENT)
        keys = {"file": name, **given, **export.keys}
        if series[0].breaks:
            keys["breaks"] = list(series[0].breaks)
        # Series that were made apart are fitted apart.
        bands = {(own.observable, own.band) for own in series}
        if any(s.entry != index and (s.observable, s.band) in bands for s in problem.series):
            keys.setdefault("instrument", Path(name).stem)
        document["data"].append(keys)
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


def _csv(table: Mapping[str, Any]) -> str:
    text = io.StringIO()
    write_csv(table, text)
    return text.getvalue()
