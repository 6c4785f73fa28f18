"""`reweight` against a new fit under the same priors, in one process."""

import time
from collections.abc import Iterator
from pathlib import Path

import spider_infer
from benchmarks.measure import table
from tests.support import CASES, case_run, normal, worst_quantile_error


def reweighting(_folder: Path) -> Iterator[str]:
    runs = {
        name: case_run(CASES / name) for name in ("w-luminosity", "redback-spot", "redback-metal")
    }
    rows = []
    for name, run in runs.items():
        fitted = spider_infer.fit(run)
        priors = {"m_p": normal(fitted.summary["parameters"]["m_p"]["median"] + 0.05, 0.08)}
        start = time.perf_counter()
        quick = fitted.reweight(priors).summary["parameters"]
        middle = time.perf_counter()
        slow = spider_infer.fit(run | {"priors": run.get("priors", {}) | priors}).summary
        ratio = (middle - start) / (time.perf_counter() - middle)
        worst = worst_quantile_error(quick, slow["parameters"])
        rows.append((name, f"{middle - start:.2f}", f"{ratio:.3f}", f"{worst:.2f}"))
    head = ("Fit", "Seconds", "Over a refit's", "Worst quantile's miss (sd)")
    yield f"### Reweighting to a pulsar mass\n\n{table(head, rows)}"
