"""How time and memory grow with the size of the problem."""

import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

import spider_infer
from benchmarks.measure import measure, measure_fit, table
from tests.support import LIT_TRUTH, make_run, simulated, write_run

_HEAD = ("Points", "Whole process (s)", "Sampling (s)", "Peak MB")


def white_noise(folder: Path) -> Iterator[str]:
    """The signal-to-noise is the same at every size, and so is the posterior's shape."""
    sizes = (1000, 100_000, 300_000, 1_000_000)
    runs = [make_run(simulated(points=n, snr=400), ess=10_000) for n in sizes]
    found = fit_in_turn(simulate_each(folder, runs), repeats=7)
    reading = [_reading_seconds(folder / str(k) / "luminosity.csv") for k in range(len(sizes))]
    rows = [
        (f"{n:,}", *row, seconds, 1e6 * seconds / n)
        for n, row, seconds in zip(sizes, found, reading, strict=True)
    ]
    yield f"### White noise\n\n{table((*_HEAD, 'Reading (s)', 'µs a row'), rows)}"
    yield f"Sampling 10⁶ points takes {found[-1][1] / found[0][1]:.2f} times as long as 10³."


def red_noise(folder: Path) -> Iterator[str]:
    shapes = ((2000, "r"), (20_000, "r"), (2100, "gri"))
    plan = {"error": 0.02, "red_amplitude": 0.01, "red_timescale": 200.0, "season": 0.6}
    plan |= {"orbital": [0.3, 0.0, 0.05]}
    data = [simulated("photometry", points=n // len(b), bands=list(b), **plan) for n, b in shapes]
    model = {"orbit": "harmonics"}
    runs = [make_run(entry, truth=LIT_TRUTH, ess=10_000, model=model) for entry in data]
    found = fit_in_turn(simulate_each(folder, runs), repeats=3)
    rows = [(len(b), f"{n:,}", *row) for (n, b), row in zip(shapes, found, strict=True)]
    yield f"### Red noise\n\n{table(('Bands', *_HEAD), rows)}"


def equations_of_motion(_: Path) -> Iterator[str]:
    methods = ("closed", "polynomial", "ode")
    rows = [
        (m, measure("spider_infer", "forward", "47TucW", "--method", m).seconds) for m in methods
    ]
    yield f"### The whole span of 47 Tuc W\n\n{table(('Method', 'Whole process (s)'), rows)}"


def simulate_each(folder: Path, runs: Iterable[dict]) -> list[Path]:
    """Run files whose data are read from files, as a user's would be."""
    return [
        spider_infer.simulate(write_run(folder / f"{k}.toml", run), folder / str(k))
        for k, run in enumerate(runs)
    ]


def fit_in_turn(runs: Sequence[Path], repeats: int) -> list[list[float]]:
    """Whole seconds, sampling seconds and peak MB: medians over rounds that each take every run."""
    rounds = [[measure_fit(run, run.parent / "fit") for run in runs] for _ in range(repeats)]
    figures = [[(m.seconds, s["seconds"]["sampling"], m.megabytes) for m, s in r] for r in rounds]
    return np.median(figures, axis=0).tolist()


def _reading_seconds(path: Path) -> float:
    def once() -> float:
        began = time.perf_counter()
        spider_infer.inspect(path, observable="luminosity")
        return time.perf_counter() - began

    return float(np.median([once() for _ in range(3)]))
