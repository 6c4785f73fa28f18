"""How a default fit of two bands grows with their rows: a Roche star, and a drift that they share.

The rows fall at random times, or in a few nights of fast photometry.
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import spider_infer
from benchmarks.measure import ROOT, measure_fit, table
from tests.support import write_run

_SIZES, _ROUNDS = (3000, 30_000, 300_000), 3
_BANDS = ("g", "i")
#: In MJD, within the timing of 47 Tuc W.
_SPAN = (51_250, 53_950)
_NIGHTS, _HOURS = 60, 6
_PLAN = {"error": 0.02, "red_amplitude": 0.01, "red_timescale": 200.0, "red_shared": True}
_HEAD = ("Times", "Rows", "Processor seconds", "Times the first", "Slowest seed", "Peak MB")


def common_drift(folder: Path) -> Iterator[str]:
    rows = []
    for layout in ("random", "nights"):
        runs = [simulate(folder / f"{layout}-{size}", size, layout) for size in _SIZES]
        # Each round has another seed, because a fit's time depends on it.
        rounds = np.array([[_cost(run, seed) for run in runs] for seed in range(1, _ROUNDS + 1)])
        found, slowest = np.median(rounds, axis=0), rounds[..., 0].max(axis=0)
        rows += [
            (layout, f"{size:,}", seconds, seconds / found[0, 0], most, megabytes)
            for size, (seconds, megabytes), most in zip(_SIZES, found, slowest, strict=True)
        ]
    yield f"### Two bands with a common drift\n\n{table(_HEAD, rows)}"


def _cost(run: Path, seed: int) -> tuple[float, float]:
    measured, _ = measure_fit(run, run.parent / "fit", seed=seed)
    return measured.processor_seconds, measured.megabytes


def simulate(folder: Path, size: int, layout: str) -> Path:
    """The run file of the example's star, in that many rows."""
    run = tomllib.loads((ROOT / "data" / "recipe-star.toml").read_text())
    entry = {"observable": "photometry", "noise": "red"}
    folder.mkdir(parents=True)
    if layout == "nights":
        entry |= {"file": str(_write_nights(folder / "times.csv", size)), "simulate": _PLAN}
    else:
        times = {"points": size // len(_BANDS), "bands": list(_BANDS), "season": 0.6}
        entry |= {"simulate": _PLAN | times}
    return spider_infer.simulate(
        write_run(folder / "recipe.toml", run | {"data": [entry]}), folder / "made"
    )


def _write_nights(path: Path, size: int) -> Path:
    """The bands take turns at a steady cadence. The values are only placeholders."""
    nights = np.sort(np.random.default_rng(1).choice(np.arange(*_SPAN), _NIGHTS, replace=False))
    times = (nights[:, None] + np.linspace(0, _HOURS / 24, size // _NIGHTS)).ravel()
    values = np.random.default_rng(2).normal(20, 0.02, size)
    lines = (
        f"{time:.8f},{value:.4f},0.02,{_BANDS[row % len(_BANDS)]}\n"
        for row, (time, value) in enumerate(zip(times, values, strict=True))
    )
    path.write_text("".join(["bmjd,mag,mag_err,band\n", *lines]))
    return path
