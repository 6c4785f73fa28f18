"""The files that the interfaces are given, at any multiple of their usual size."""

import runpy
import shutil
from pathlib import Path

import numpy as np
from astropy.table import Table, vstack

import spider_infer
from benchmarks.interfaces.inputs import FITS, NODES, POINTS
from benchmarks.measure import ROOT
from tests.support import make_run, simulated, write_run
from tests.timing_support import STEADY, csv_of, observed_nodes

_TUTORIAL = ROOT / "data" / "tutorial"


def write_files(folder: Path, scale: int) -> None:
    """Only what any release can read. Each stores its own fits."""
    folder.mkdir(parents=True)
    shutil.copy(_TUTORIAL / "pulsar.par", folder)
    if scale == 1:
        shutil.copy(_TUTORIAL / "ztf.csv", folder)
    else:
        _write_longer_download(folder / "ztf.csv", scale)
    mjd = observed_nodes(NODES * scale)[1]
    (folder / "nodes.csv").write_text(csv_of({"mjd": mjd, "error_s": np.full(len(mjd), 0.3)}))
    (folder / "steady.par").write_text(STEADY)

    curve = simulated(points=POINTS * scale, snr=100)
    recipe = write_run(folder / "recipe.toml", make_run(curve))
    made = spider_infer.simulate(recipe, folder / "made")
    shutil.copy(made.with_name("luminosity.csv"), folder)
    write_run(folder / "small.toml", make_run(ess=1000))
    write_run(folder / "grid.toml", make_run(ess=1000, grid={"seed": [*range(FITS * scale)]}))


def _write_longer_download(path: Path, scale: int) -> None:
    """The tutorial's star, seen that many times in each of its nights."""
    rows = vstack([Table.read(_TUTORIAL / "ztf.csv")] * scale)
    random = np.random.default_rng(1)
    delay = random.uniform(0, 0.1, len(rows)).round(6)
    rows["mjd"] += delay
    rows["hjd"] += delay
    # These hold the place of the star's, and have no flares to be clipped.
    rows["mag"], rows["catflags"] = random.normal(19.0, 0.03, len(rows)), 0
    light = runpy.run_path(str(_TUTORIAL / "recipe.py"))["light_at"](rows)
    rows["mag"], rows["magerr"] = light["mag"], light["mag_err"]
    rows.write(path, formats={"mjd": ".6f", "hjd": ".6f", "mag": ".3f", "magerr": ".3f"})
