"""Fit random problems of every kind, to show that none stalls.

A fit has stalled if it does not converge, or takes over 60 s and ten times the median of its kind.
"""

import json
import logging
import multiprocessing
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import spider_infer
from benchmarks.measure import table
from benchmarks.random_problems import KINDS, random_problem

_ESS = 2000
_HEAD = ("Kind", "Problems", "Converged", "Median (s)", "Longest (s)", "Allowed (s)")


def sweep(folder: Path, count: int) -> Iterator[str]:
    with (
        multiprocessing.get_context("spawn").Pool() as pool,
        (folder / "fits.jsonl").open("w") as log,
    ):
        found = []
        for outcome in pool.imap_unordered(fit_problem, range(count)):
            found.append(outcome)
            print(json.dumps(outcome), file=log, flush=True)
    yield report(found)


def report(found: list[dict[str, Any]]) -> str:
    rows = []
    for kind in KINDS:
        if fits := [outcome for outcome in found if outcome["kind"] == kind]:
            seconds = [fit["seconds"] for fit in fits]
            converged = sum(fit["converged"] for fit in fits)
            median = float(np.median(seconds))
            rows.append((kind, len(seconds), converged, median, max(seconds), max(10 * median, 60)))
    return f"### {len(found)} random problems, at ess {_ESS:,}\n\n{table(_HEAD, rows)}"


def fit_problem(index: int) -> dict[str, Any]:
    """The time is the processor's, so that it does not depend on what else runs."""
    logging.getLogger("spider_infer").setLevel(logging.ERROR)
    kind, noise, scenario, run = random_problem(index, _ESS)
    began = time.process_time()
    result = spider_infer.fit(run)
    found = {"converged": result.converged, "verdict": result.verdict}
    problem = {"index": index, "kind": kind, "noise": noise, "scenario": scenario}
    return problem | found | {"seconds": time.process_time() - began}
