"""`reweight` against a new fit under the same priors, in one process."""

import time
from collections.abc import Iterator
from pathlib import Path

import spider_infer
from benchmarks.measure import table
from tests.support import CASES, case_run, expected_of, make_run, normal, worst_quantile_error


def reweighting(_folder: Path) -> Iterator[str]:
    runs = {"a luminosity": (make_run(ess=10_000), 1.8)}
    for name in ("redback-spot", "redback-metal"):
        runs[name] = case_run(CASES / name), expected_of(CASES / name)["truth"]["m_p"]
    rows = []
    for name, (run, mass) in runs.items():
        fitted, priors = spider_infer.fit(run), {"m_p": normal(mass, 0.08)}
        start = time.perf_counter()
        quick = fitted.reweight(priors).summary["parameters"]
        middle = time.perf_counter()
        slow = spider_infer.fit(run | {"priors": run.get("priors", {}) | priors}).summary
        ratio = (middle - start) / (time.perf_counter() - middle)
        worst = worst_quantile_error(quick, slow["parameters"])
        rows.append((name, f"{middle - start:.2f}", f"{ratio:.3f}", f"{worst:.2f}"))
    head = ("Fit", "Seconds", "Over a refit's", "Worst quantile's miss (sd)")
    yield f"### Reweighting to a pulsar mass\n\n{table(head, rows)}"
