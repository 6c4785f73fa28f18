"""`inspect` on a million rows, beside an earlier release. Each is a whole process on one core."""

import compileall
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from astropy.table import Table
from astropy.time import Time

from benchmarks.measure import ROOT, measure, table
from benchmarks.release import RELEASE, released_tree

_ROWS, _ROUNDS = 1_000_000, 3
_HEAD = ("File", "Seconds", f"Over {RELEASE}", "Peak MB")


def reading(folder: Path) -> Iterator[str]:
    compileall.compile_dir(ROOT / "spider_infer", quiet=1)
    rows = []
    with released_tree() as release:
        for name, path in _files(folder).items() if release else ():
            rounds = [[_inspect(path, tree) for tree in (ROOT, release)] for _ in range(_ROUNDS)]
            (seconds, before), (megabytes, _) = np.transpose(rounds)
            rows.append((name, np.median(seconds), np.median(seconds / before), megabytes.max()))
    yield f"### Reading a million rows\n\n{table(_HEAD, rows)}"


def _inspect(path: Path, tree: Path) -> tuple[float, float]:
    call = f"import spider_infer; spider_infer.inspect({str(path)!r}, timing='47TucW')"
    return measure("timeit", "-n1", "-r1", "-s", "import gc; gc.enable()", call, tree=tree)[:2]


def _files(folder: Path) -> dict[str, Path]:
    random = np.random.default_rng(0)
    mjd = np.sort(random.uniform(52000, 54000, _ROWS)).round(7)
    light = {
        "mag": random.normal(18, 0.1, _ROWS).round(4),
        "magerr": random.uniform(0.02, 0.04, _ROWS).round(4),
        "band": random.choice(["g", "r"], _ROWS),
    }
    others = {f"x{n}": random.normal(size=_ROWS).round(8) for n in range(20)}
    tables = {
        "CSV of 4 columns": ({"mjd": mjd} | light, "ascii.csv"),
        "CSV of 24 columns": ({"mjd": mjd} | light | others, "ascii.csv"),
        "CSV with ISO dates": ({"date": Time(mjd, format="mjd").isot} | light, "ascii.csv"),
        "Spaced text": ({"mjd": mjd} | light, "ascii.basic"),
        "FITS of 4 columns": ({"mjd": mjd} | light, "fits"),
        "FITS of 24 columns": ({"mjd": mjd} | light | others, "fits"),
    }
    for name, (columns, form) in tables.items():
        Table(columns).write(folder / name, format=form)
    return {name: folder / name for name in tables}
