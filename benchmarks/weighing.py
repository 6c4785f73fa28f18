"""What velocities cost. Each fit is `fit --no-plots`, as a whole process on one core.

The fits of a round take turns, because the machine's speed drifts, and each round has another seed.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import spider_infer
from benchmarks.measure import measure_fit, table
from tests.support import CASES, case_run, expected_of, write_run

_CASE = CASES / "redback-metal"
_AIM = 1.5
#: How many velocities, and their error in km/s. The second tell as much as the first.
_PLANS = (24, 6.5), (2000, 60.0), (2000, 6.5)


def weighing(folder: Path, rounds: int) -> Iterator[str]:
    runs = {name: CASES / name / "run.toml" for name in ("redback-spot", _CASE.name, "eclipsed")}
    pairs = [(_CASE.name, "redback-spot"), ("eclipsed", "redback-spot")]
    for count, error in _PLANS:
        runs[f"{count:,} velocities to {error:g} km/s"] = _simulated(folder, count, error)
    *_, few, as_telling, sharper = runs
    pairs += [(as_telling, few), (sharper, few)]
    runs, pairs = (
        runs | {"candidate": CASES / "candidate/run.toml"},
        [*pairs, ("candidate", "redback-spot")],
    )
    seconds = {name: [] for name in runs}
    for seed in range(1, rounds + 1):
        for name, run in runs.items():
            seconds[name].append(measure_fit(run, folder / "fit", seed=seed)[0].seconds)
    rows = []
    for name, other in pairs:
        ratios = np.divide(seconds[name], seconds[other])
        times = np.median(seconds[name]), other, np.median(seconds[other])
        rows.append((name, *times, np.median(ratios), f"{ratios.min():.2f}–{ratios.max():.2f}"))
    head = ("Fit", "Seconds", "Against", "Its seconds", "Ratio", "Rounds")
    yield f"### Velocities, for which we aim at {_AIM}\n\n{table(head, rows)}"


def _simulated(folder: Path, count: int, error: float) -> Path:
    """The case's photometry, and this many velocities of its anchor in place of its own."""
    run, folder = case_run(_CASE), folder / f"{count}-{error:g}"
    (light, velocities), star = run["data"], expected_of(_CASE)["anchor"]
    plan = {"points": count, "error": error, "span": [59010.0, 59013.0]}
    planned = {"observable": "velocity", "lines": "metal", "simulate": plan}
    truth = {name: value for name, value in star.items() if name != "cos_i"}
    spider_infer.simulate(run | {"data": [planned], "truth": truth, "priors": {}}, folder)
    velocities |= {"file": str(folder / "velocity.csv"), "noise": "jitter"}
    data = [light | {"file": str(light["file"])}, velocities]
    return write_run(folder / "with-light.toml", run | {"data": data})
