"""The two headline ratios of speed. Each fit is `fit --no-plots`, as a whole process on one core.

`redback-spot` at ess = 10,000 is set against 10,000 of lcurve's models, as in `orbit.py`. The
tutorial's ZTF file is fitted with the run file that `init` writes, by this tree and by an earlier
release from the clone's history. The two sides of a ratio take turns, because the machine's speed
drifts. Each round has another seed, because a fit's time depends on it.
"""

import compileall
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import spider_infer
from benchmarks.cases import run_file, worst_quantile_error
from benchmarks.measure import ROOT, measure, measure_fit, table
from benchmarks.orbit import PEER, described
from benchmarks.peers import GOAL
from benchmarks.release import RELEASE, released_tree

_CASE = "redback-spot"
_TUTORIAL = [ROOT / "data" / "tutorial" / name for name in ("pulsar.par", "ztf.csv")]
#: The largest ratios, and the most memory, that we aim for.
_OF_LCURVE, _OF_RELEASE, _MEGABYTES = 1 / 4, 1 / 3, 300
_HEAD = ("Fit", "Seconds", "Against", "Its seconds", "Ratio", "Rounds", "Aim", "Peak MB", "Met")


def headline(folder: Path, rounds: int) -> Iterator[str]:
    compileall.compile_dir(ROOT / "spider_infer", quiet=1)
    yield from _beside_lcurve(folder, rounds)
    yield from _beside_release(folder, rounds)


def _beside_lcurve(folder: Path, rounds: int) -> Iterator[str]:
    errors = json.loads(measure(PEER).output)
    equal, ours, theirs = errors["lcurve"]["equal"], [], []
    for seed in range(1, rounds + 1):
        theirs.append(GOAL * json.loads(measure(PEER, json.dumps([equal])).output)[-1])
        ours.append(_fit(run_file(_CASE), folder / _CASE, seed))
    row = _row(_CASE, ours, f"{GOAL:,} lcurve models", theirs, _OF_LCURVE)
    yield f"### Beside lcurve\n\n{table(_HEAD, [row])}"
    error = worst_quantile_error(spider_infer.load(folder / _CASE).samples, _CASE)
    yield (
        f"The fit's worst quantile is off by {error:.2f} sd. Our curves are good to "
        f"{errors['ours']:.1e} of their range, and lcurve's to {equal['error']:.1e} with "
        f"{described(equal)}."
    )


def _beside_release(folder: Path, rounds: int) -> Iterator[str]:
    with released_tree() as release:
        if release is None:
            yield f"The tutorial's fit is skipped: this is no clone with the commit {RELEASE}."
            return
        trees = {folder / "now.toml": ROOT, folder / f"{RELEASE}.toml": release}
        for run, tree in trees.items():
            run.write_text(measure("spider_infer", "init", *_TUTORIAL, tree=tree).output)
        fits = [
            [_fit(run, run.with_suffix(""), seed, tree) for run, tree in trees.items()]
            for seed in range(1, rounds + 1)
        ]
    ours, theirs = zip(*fits, strict=True)
    seconds, megabytes = np.transpose(theirs)
    row = _row(
        "The tutorial's", ours, f"{RELEASE} ({megabytes.max():.0f} MB)", seconds, _OF_RELEASE
    )
    yield f"### Beside an earlier release\n\n{table(_HEAD, [row])}"


def _fit(run: Path, folder: Path, seed: int, tree: Path = ROOT) -> tuple[float, float]:
    """Its seconds and peak MB. One that does not converge raises an error."""
    return measure_fit(run, folder, tree, seed)[0][:2]


def _row(
    name: str, ours: Sequence[tuple[float, float]], peer: str, theirs: ArrayLike, aim: float
) -> tuple[str | float, ...]:
    seconds, megabytes = np.transpose(ours)
    ratios = seconds / np.asarray(theirs)
    ratio, spread = np.median(ratios), f"{ratios.min():.3f}–{ratios.max():.3f}"
    met = "yes" if ratio <= aim and megabytes.max() < _MEGABYTES else "no"
    times = np.median(seconds), peer, np.median(theirs)
    return name, *times, ratio, spread, aim, megabytes.max(), met
