"""spider-infer beside emcee as in its tutorial, dynesty and nautilus.

Ours is `fit --no-plots` at ess = 10,000, the median of six runs. Its whole process includes
Python's start, the evidence, the diagnostics and the files. Its draws are counted with emcee's
autocorrelation time on the stored chain.

The peers use `plain.py`, or the public `likelihood(run)`, whose setting up is off their clock.
dynesty asks for one point at a time, so our vectorised likelihood does not help it. The limit is
one draw for each call of that likelihood. Ours stays below it, because the start and the evidence
are paid first, and because each step weighs several offers.
"""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import emcee
import numpy as np

import spider_infer
from benchmarks.cases import run_file, worst_quantile_error
from benchmarks.measure import Measured, figure, measure, measure_fit, table
from benchmarks.peers import GOAL

#: Each with its share of the time cap.
_PEERS = {
    "emcee": 1,
    "emcee, HDFBackend": 1 / 12,
    "dynesty": 1,
    "dynesty, our likelihood": 1,
    "nautilus": 1,
    "nautilus, our likelihood": 1,
}
_HEAD = ("Sampler", "Seconds", "ESS", "ESS/s", "Worst error (sd)", "Peak MB", "Remark")


def compare(folder: Path, cases: Sequence[str], cap: float) -> Iterator[str]:
    ratios = []
    for case in cases:
        peers, fits = {}, []
        for peer, share in _PEERS.items():
            # Ours runs between the peers, so that a busy spell of the machine meets both.
            fits.append(measure_fit(run_file(case), folder / case))
            peers[peer] = _peer(peer, case, cap * share, folder)
        # The file changes the speed of a step and not its worth, which a short chain overrates.
        in_memory, on_disk = peers["emcee"], peers["emcee, HDFBackend"]
        on_disk["tau"] = in_memory["tau"]
        on_disk["ess"] = in_memory["ess"] * on_disk["steps"] / in_memory["steps"]

        ess, whole, sampling, own_rows = _ours(case, fits, folder)
        limit = _peer("limit", case, 0, folder)["rate"]
        rows = [
            *own_rows,
            *(_row(peer, found) for peer, found in peers.items()),
            ("Limit: one draw a call", "", "", limit, "", "", ""),
        ]
        yield f"### {case}\n\n{table(_HEAD, rows)}"
        nested = max(_best_case(found) for peer, found in peers.items() if "our" in peer)
        rates = _rate(in_memory), nested
        ratios.append((case, *(ess / time / rate for rate in rates for time in (whole, sampling))))
    against = [f"{p}: {t}" for p in ("emcee", "Best nested") for t in ("whole process", "sampling")]
    yield f"### Times faster\n\n{table(('Case', *against), ratios)}"


def on_the_star(folder: Path, cap: float) -> Iterator[str]:
    """nautilus on our likelihood of a Roche star, with our own fit before it and after."""
    case, peer = "redback-spot", "nautilus, our likelihood"
    fits = [measure_fit(run_file(case), folder / case)]
    found = _peer(peer, case, cap, folder)
    fits.append(measure_fit(run_file(case), folder / case))
    ess, whole, _, rows = _ours(case, fits, folder)
    yield f"### {case}\n\n{table(_HEAD, [*rows, _row(peer, found)])}"
    bound = "at least " if found["capped"] else ""
    yield f"Our whole process is {bound}{figure(ess / whole / _best_case(found))} times as fast."


def _ours(
    case: str, fits: Sequence[tuple[Measured, dict[str, Any]]], folder: Path
) -> tuple[float, float, float, list[tuple[str | float, ...]]]:
    """The effective draws, the seconds in all and of sampling, and a row for each of the two."""
    backend = emcee.backends.HDFBackend(folder / case / "chain.h5", read_only=True)
    ess = backend.iteration * backend.shape[0] / max(backend.get_autocorr_time(tol=0).max(), 1)
    error = worst_quantile_error(spider_infer.load(folder / case).samples, case)
    whole, memory = np.median([(m.seconds, m.megabytes) for m, _ in fits], axis=0)
    sampling = np.median([summary["seconds"]["sampling"] for _, summary in fits])
    rows = [
        ("spider-infer, whole process", whole, ess, ess / whole, f"{error:.2f}", memory, ""),
        ("spider-infer, sampling", sampling, ess, ess / sampling, f"{error:.2f}", "", ""),
    ]
    return ess, whole, sampling, rows


def _peer(peer: str, case: str, cap: float, folder: Path) -> dict[str, Any]:
    measured = measure("benchmarks.peers", peer, case, cap, folder)
    return json.loads(measured.output) | {"megabytes": measured.megabytes}


def _rate(found: dict[str, Any]) -> float:
    return found["ess"] / found["seconds"]


def _best_case(found: dict[str, Any]) -> float:
    """A nested sampler gains its draws late, so one that is cut off is credited with them all."""
    return max(found["ess"], GOAL) / found["seconds"]


def _row(peer: str, found: dict[str, Any]) -> tuple[str | float, ...]:
    remark = "reached its cap" if found["capped"] else ""
    if "tau" in found:
        remark += f"; {figure(found['steps'] / found['tau'])} τ long"
    speed = found["seconds"], found["ess"], _rate(found)
    return peer, *speed, f"{found['error']:.2f}", found["megabytes"], remark
