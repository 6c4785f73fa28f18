"""The Roche model and its fits, beside lcurve.

A whole fit at ess = 10,000 is set against 10,000 of lcurve's models. That is what a perfect sampler
would need, which gains an independent draw from every model. The two take turns, because the
machine's speed drifts. `roche_peer.py` says what a model is.
"""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import spider_infer
from benchmarks.cases import run_file, worst_quantile_error
from benchmarks.measure import measure, measure_fit, table
from benchmarks.peers import GOAL
from benchmarks.scaling import fit_in_turn
from tests.timing_support import csv_of

_CASES = ("j-widow", "w-redback", "redback-spot")
PEER = "benchmarks.roche_peer"
#: Into how many each point is split, for an exact black body and for a star with departures.
_SPLITS = {"j-widow": (1, 278), "redback-spot": (1, 22, 223)}
_ROUNDS = 3
_HEAD = ("Whole process (s)", "Sampling (s)", "Peak MB", "Worst error (sd)")


def orbit(folder: Path) -> Iterator[str]:
    yield from _beside_lcurve(folder)
    yield from (_by_size(folder, case) for case in _SPLITS)


def _beside_lcurve(folder: Path) -> Iterator[str]:
    errors = json.loads(measure(PEER).output)
    peers = errors["lcurve"]
    models, fits = [], []
    for _ in range(_ROUNDS):
        fits.append([])
        for case in _CASES:
            models.append(json.loads(measure(PEER, json.dumps([*peers.values()])).output))
            measured, summary = measure_fit(run_file(case), folder / case)
            fits[-1].append((measured.seconds, summary["seconds"]["sampling"], measured.megabytes))

    seconds = np.median(models, axis=0)
    codes = {
        "spider-infer, 240 stars a call": f"{errors['ours']:.1e}",
        "The same, with a grey atmosphere's limb darkening": "",
        "spider-infer, one star a call": f"{errors['ours']:.1e}",
        **{f"lcurve, {name}: {described(p)}": f"{p['error']:.1e}" for name, p in peers.items()},
    }
    head = ("Code", "Worst error", "µs", "Times the first")
    rows = [
        (*code, 1e6 * s, s / seconds[0]) for code, s in zip(codes.items(), seconds, strict=True)
    ]
    yield f"### One three-band model\n\n{table(head, rows)}"

    bounds = dict(zip(peers, GOAL * seconds[-len(peers) :], strict=True))
    rows = []
    for case, figures in zip(_CASES, np.median(fits, axis=0), strict=True):
        error = worst_quantile_error(spider_infer.load(folder / case).samples, case)
        rows.append((case, *figures, f"{error:.2f}", *(figures[0] / s for s in bounds.values())))
    head = ("Case", *_HEAD, *(f"Over lcurve, {name} ({s:.1f} s)" for name, s in bounds.items()))
    yield f"### A whole fit, beside {GOAL:,} of lcurve's models\n\n{table(head, rows)}"


def described(settings: dict[str, Any]) -> str:
    mesh = "a mesh for each band" if settings["rebuild"] else "one mesh"
    keys = "{latitudes} latitudes, npole = {npole}, delta_phase = {delta_phase:g}"
    return f"{keys.format(**settings)}, {mesh}"


def _by_size(folder: Path, case: str) -> str:
    file = run_file(case).with_name("photometry.csv")
    data = np.genfromtxt(file, delimiter=",", names=True, dtype=None)
    runs = {len(data) * n: _split(data, n, folder / f"{case}-{n}", case) for n in _SPLITS[case]}
    rows = []
    for (points, run), row in zip(
        runs.items(), fit_in_turn([*runs.values()], _ROUNDS), strict=True
    ):
        error = worst_quantile_error(spider_infer.load(run.parent / "fit").samples, case)
        rows.append((f"{points:,}", *row, f"{error:.2f}"))
    return f"### {case}, with each point split into many\n\n{table(('Points', *_HEAD), rows)}"


def _split(data: np.ndarray, parts: int, folder: Path, case: str) -> Path:
    """Each point becomes noisier ones with the same mean and weight, so the posterior stays.

    New noise would give each size another posterior, and some take longer than others.
    """
    noise = np.random.default_rng(1).standard_normal((len(data), parts))
    split = np.repeat(data, parts)
    in_magnitudes = "mag" in data.dtype.names
    flux = 10 ** (-0.4 * split["mag"]) if in_magnitudes else split["flux"]
    error = flux * split["mag_err"] / 1.085736 if in_magnitudes else split["flux_err"]
    error = error * np.sqrt(parts)
    flux = flux + error * (noise - noise.mean(axis=1, keepdims=True)).ravel()
    unit, factor = (" (Jy)", 10 ** (0.4 * 8.9)) if in_magnitudes else ("", 1.0)
    # Milliseconds apart, so that no row repeats a time.
    bjd = split["bjd"] + np.tile(3e-8 * (np.arange(parts) - parts // 2), len(data))
    fluxes = {f"flux{unit}": factor * flux, f"flux_err{unit}": factor * error}
    folder.mkdir()
    (folder / "photometry.csv").write_text(csv_of({"bjd": bjd, **fluxes, "band": split["band"]}))
    return Path(shutil.copy(run_file(case), folder))
