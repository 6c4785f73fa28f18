"""How the time grows with the number of files, and of bands.

All are black bodies with red noise and both evidences, at ess = 2,000. The files are pooled.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import table
from benchmarks.scaling import fit_in_turn, simulate_each
from tests.support import CASES, cut_by_date, make_run, normal, simulated, write_run

_FILES, _BANDS = (1, 6, 30), (2, 6, 12, 40)
_HEAD = ("Whole process (s)", "Sampling (s)", "Peak MB", "Times the first")
_STAR = {"m_p": 1.5, "cos_i": 0.45, "R_c": 0.25, "T_eff": 4200, "T_irr": 5200, "shear": 3e-4}


def files(folder: Path) -> Iterator[str]:
    runs = [cut_by_date(CASES / "weak-evidence", n, folder / f"files-{n}") for n in _FILES]
    paths = [Path(run["data"][0]["file"]).with_name("run.toml") for run in runs]
    found = fit_in_turn(list(map(write_run, paths, runs)), 3)
    yield f"### weak-evidence with red noise, cut by date\n\n{_table('Files', _FILES, found)}"
    found = fit_in_turn(simulate_each(folder, map(_in_bands, _BANDS)), 1)
    yield f"### A signal in bands of 60 points each\n\n{_table('Bands', _BANDS, found)}"


def _in_bands(count: int) -> dict:
    wavelengths = {f"b{k}": w for k, w in enumerate(np.linspace(4200, 9000, count).tolist())}
    entry = simulated("photometry", points=60, error=0.03, bands=list(wavelengths))
    return make_run(
        entry | {"wavelength": wavelengths},
        ess=2000,
        truth=_STAR,
        priors={"K_c": normal(420.0, 10.0)},
        model={"orbit": "roche", "atmosphere": "blackbody", "applegate": True},
    )


def _table(what: str, counts: tuple[int, ...], found: list[list[float]]) -> str:
    rows = [(n, *row, row[0] / found[0][0]) for n, row in zip(counts, found, strict=True)]
    return table((what, *_HEAD), rows)
