"""What a folder of jobs has produced: `results.ecsv`, or `calibration.json` and its P–P plot.

The columns of a batch's `results.ecsv`, in which a missing number is NaN:
    run                  the name of its folder in `runs/`
    state, cause         how far it got, and why it failed or stopped
    verdict, ln_bayes_factor, applegate_ruled_out
                         as in its summary
    m_c_q16, m_c_median, m_c_q84
                         and the same for R_c and a
    warnings             how many it gave
    seed                 the one that it used, or −1 if it has no summary
    source               the system's name
    run_file, overrides  where it came from, and its point of the grid as JSON

A calibration's has `run`, `state`, `cause` and `seconds`, and for each parameter `NAME_truth` and
`NAME_rank`. A rank is the share of the posterior below the truth.

The keys of `calibration.json`, beside `format_version`:
    trials, completed    how many were asked for, and how many converged
    failed               how many failed or did not converge. Those have no part in the rest
    parameters.NAME      `coverage_68` and `coverage_90`, the shares of trials in which those
                         intervals held the truth; the `ranks`; and `rank_p_value`, of a
                         Kolmogorov–Smirnov test that they are uniform
"""

import json
from typing import Any

import numpy as np
from astropy.table import Table

from spider_infer.analysis.summary import is_synthetic, marked
from spider_infer.arrays import Array
from spider_infer.cluster.grid import Job
from spider_infer.cluster.work import BATCH_FORMAT, Work
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.storage.files import to_json, write_file
from spider_infer.storage.tables import to_ecsv
from spider_infer.workflows.folder import AT_LIMIT, DONE, FAILED, number_in, quantile_in

RESULTS, CALIBRATION = "results.ecsv", "calibration.json"
_MAIN, _LEVELS = ("m_c", "R_c", "a"), ("q16", "median", "q84")
_QUANTILES = {f"{name}_{level}": (name, level) for name in _MAIN for level in _LEVELS}


def results_table(work: Work) -> Table:
    rows = [_trial_row(work, n) if work.is_calibration else _fit_row(work, n) for n in work.jobs]
    blanks = {key: "" if isinstance(v, str) else np.nan for row in rows for key, v in row.items()}
    columns = {key: [row.get(key, blank) for row in rows] for key, blank in blanks.items()}
    units = {key: PARAMETERS[name].unit for key, (name, _) in _QUANTILES.items() if key in columns}
    return Table(columns, units=units, meta={"format_version": BATCH_FORMAT})


def calibration_summary(table: Table) -> dict[str, Any]:
    from scipy.stats import kstest

    states = list(table["state"])
    parameters = {
        name: {
            "coverage_68": float(np.mean(np.abs(ranks - 0.5) <= 0.34)),
            "coverage_90": float(np.mean(np.abs(ranks - 0.5) <= 0.45)),
            "rank_p_value": float(kstest(ranks, "uniform").pvalue),
            "ranks": ranks.tolist(),
        }
        for name, ranks in _ranks(table).items()
    }
    return {
        "format_version": BATCH_FORMAT,
        "trials": len(states),
        "completed": states.count(DONE),
        "failed": states.count(FAILED) + states.count(AT_LIMIT),
        "parameters": parameters,
    }


def write_results(work: Work, table: Table, calibration: dict[str, Any] | None) -> None:
    write_file(work.folder / RESULTS, to_ecsv(table))
    if calibration is None:
        return
    write_file(work.folder / CALIBRATION, to_json(calibration))
    if calibration["parameters"] and work.options.plots:
        from spider_infer.presentation.calibration_figure import pp_figure
        from spider_infer.presentation.style import render

        parameters = calibration["parameters"]
        p_values = {name: checks["rank_p_value"] for name, checks in parameters.items()}
        figure = pp_figure(_ranks(table), p_values, calibration["failed"])
        write_file(work.folder / "pp.png", render(figure))


def _ranks(table: Table) -> dict[str, Array]:
    done = np.asarray(table["state"] == DONE)
    names = [c.removesuffix("_rank") for c in table.colnames if c.endswith("_rank") and done.any()]
    return {name: np.asarray(table[f"{name}_rank"])[done] for name in names}


def _cause(state: str, found: dict[str, Any]) -> str:
    if state == AT_LIMIT:
        return f"Stopped at its limit of {found.get('stopped_by', 'time or steps')}."
    return " ".join(found.get("cause", "").split())


def _fit_row(work: Work, job: Job) -> dict[str, str | float]:
    state, found = work.outcome(job)
    return {
        "run": job.name,
        "state": state,
        "verdict": found.get("verdict", ""),
        "ln_bayes_factor": number_in(found, "ln_bayes_factor"),
        **{key: quantile_in(found, name, level) for key, (name, level) in _QUANTILES.items()},
        "warnings": len(found.get("warnings", ())),
        "seed": found.get("seed", -1),
        "source": " ".join(marked(found.get("name", ""), synthetic=is_synthetic(found)).split()),
        "run_file": " ".join(job.run_file.splitlines()),
        "overrides": json.dumps(job.overrides, default=str),
        "cause": _cause(state, found),
        "applegate_ruled_out": bool(found.get("applegate_ruled_out")),
    }


def _trial_row(work: Work, job: Job) -> dict[str, str | float]:
    state, found = work.outcome(job)
    return {
        "run": job.name,
        "state": state,
        "seconds": found.get("seconds", np.nan),
        **{f"{name}_truth": value for name, value in found.get("truth", {}).items()},
        **{f"{name}_rank": value for name, value in found.get("ranks", {}).items()},
        "cause": _cause(state, found),
    }
