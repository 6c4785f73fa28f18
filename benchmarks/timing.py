"""What it costs to give ΔP(t) an error.

A simulated luminosity curve is fitted with the real timing covariance of PSR J2241−5236, and in
turn with ΔP(t) taken as exact. Every size has the same total signal-to-noise.
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import spider_infer
from benchmarks.cases import expected, worst_quantile_error
from benchmarks.measure import measure, table
from benchmarks.scaling import fit_in_turn, simulate_each
from tests.support import SHARED, simulated, write_run
from tests.timing_support import STEADY, csv_of, observed_nodes

_CASE = SHARED / "timing" / "j2241-uncertain"
_HEAD = ("Data", "Exact (s)", "Covariance (s)", "Ratio", "Ratio of sampling", "Peak MB")


def timing(folder: Path) -> Iterator[str]:
    if _CASE.is_dir():
        yield from _covariance(folder)
    else:
        yield "The fits with a covariance are skipped: ../shared/timing is absent."
    yield _node_times(folder)


def _covariance(folder: Path) -> Iterator[str]:
    sizes, given = (1000, 10_000, 100_000), _read(_CASE / "run.toml")
    truth = {name: expected(_CASE)["truth"][name] for name in ("m_p", "m_c", "R_c")}
    plans = [simulated(points=n, snr=700) | {"offset": True} for n in sizes]
    made = simulate_each(folder, [given | {"data": [plan], "truth": truth} for plan in plans])
    files = []
    for k, run in enumerate([given, *map(_read, made)]):
        exact = run | {"system": {"timing": run["system"]["timing"]}}
        files += [write_run(folder / f"exact-{k}" / "run.toml", exact)]
        files += [write_run(folder / f"covariance-{k}" / "run.toml", run)]
    found = fit_in_turn(files, repeats=3)
    names = (_CASE.name, *(f"{n:,} points" for n in sizes))
    rows = [
        (name, exact[0], whole, whole / exact[0], sampling / exact[1], memory)
        for name, exact, (whole, sampling, memory) in zip(
            names, found[::2], found[1::2], strict=True
        )
    ]
    yield f"### ΔP(t) with a covariance, and exact\n\n{table(_HEAD, rows)}"
    error = worst_quantile_error(spider_infer.load(files[1].parent / "fit").samples, _CASE)
    growth = found[-1][1] / found[3][1]
    yield (
        f"The worst quantile error of {_CASE.name} is {error:.2f} sd. With the covariance, "
        f"sampling {names[-1]} takes {growth:.2f} times as long as {sizes[0]:,}."
    )


def _read(path: Path) -> dict[str, Any]:
    """A run that finds its files from any folder."""
    run = tomllib.loads(path.read_text())
    run["system"] = {key: str(path.parent / name) for key, name in run["system"].items()}
    for entry in run["data"]:
        entry["file"] = str(path.parent / entry["file"])
    return run


def _node_times(folder: Path) -> str:
    par, rows = folder / "steady.par", []
    par.write_text(STEADY)
    for count in (100, 1000):
        path, (_, mjd) = folder / f"nodes-{count}.csv", observed_nodes(count)
        path.write_text(csv_of({"mjd": mjd, "error_s": np.full(count, 0.3)}))
        rounds = []
        for _ in range(3):
            whole = measure("spider_infer", "timing", par, "--node-times", path)
            rounds.append((whole.seconds, whole.megabytes))
        rows.append((f"{count:,}", *np.median(rounds, axis=0)))
    return f"### ΔP(t) from node times\n\n{table(('Times', 'Whole process (s)', 'Peak MB'), rows)}"
