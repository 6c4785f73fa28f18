"""Paths and small builders that many tests use."""

import json
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import h5py
import numpy as np
import tomli_w

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
FIELD = ROOT / "tests" / "field"
SHARED = ROOT.parent / "shared"
W_TEXT = (ROOT / "spider_infer" / "systems" / "47TucW.par").read_text()
LEVELS = {"q05": 0.05, "q16": 0.16, "median": 0.5, "q84": 0.84, "q95": 0.95}

TRUTH = {"m_p": 1.4, "m_c": 0.13, "R_c": 0.2}
LIT_TRUTH = TRUTH | {"R_c": 0.24, "shear": 5e-4, "T_eff": 5200}


def uniform(low, high):
    return {"dist": "uniform", "min": low, "max": high}


def normal(mean, sigma):
    return {"dist": "normal", "mean": mean, "sigma": sigma}


def simulated(observable="luminosity", noise=None, **plan):
    entry = {"observable": observable, "simulate": {"points": 200} | plan}
    return entry | ({"noise": noise} if noise else {})


def make_run(*data, ess=500, truth=TRUTH, **tables):
    """A run on 47 Tuc W; by default, of a simulated luminosity.

    Photometry has its orbit removed, which is quick to fit, unless `model` names an orbit.
    """
    if any(entry.get("observable") == "photometry" for entry in data):
        tables["model"] = {"orbit": "harmonics"} | tables.get("model", {})
    return {
        "system": {"timing": "47TucW"},
        "data": list(data) or [simulated(snr=100)],
        "priors": {"P_ma": 2.7} | tables.pop("priors", {}),
        "sampler": {"ess": ess} | tables.pop("sampler", {}),
        **({"truth": truth} if truth else {}),
    } | tables


def case_run(folder, ess=None, **model):
    """A stored run file as a dictionary, to vary."""
    run = tomllib.loads((folder / "run.toml").read_text())
    run["data"] = [entry | {"file": folder / entry["file"]} for entry in run["data"]]
    for key, name in run["system"].items():
        if isinstance(name, str) and (folder / name).is_file():
            run["system"][key] = str(folder / name)
    run["model"] = run.get("model", {}) | model
    return run | ({"sampler": {"ess": ess}} if ess else {})


def cut_by_date(case, count, folder):
    """The case's run, with its rows in that many files and under the default noise."""
    run = case_run(case)
    (entry,) = run["data"]
    titles, *rows = entry["file"].read_text().splitlines(keepends=True)
    folder.mkdir(parents=True, exist_ok=True)
    entry, run["data"] = {key: value for key, value in entry.items() if key != "noise"}, []
    for number, own in enumerate(np.array_split(sorted(rows), count), 1):
        (path := folder / f"night{number}.csv").write_text("".join([titles, *own]))
        run["data"].append(entry | {"file": str(path)})
    return run


def expected_of(folder):
    return json.loads((folder / "expected.json").read_text())


def write_run(path, run):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps(run))
    return path


def stored_chain(folder):
    with h5py.File(folder / "chain.h5") as file:
        return file["mcmc/chain"][...]


def stored_summary(folder):
    return json.loads((folder / "summary.json").read_text())


def leaves(document, path=()):
    """Each number or text of a JSON document, by its path."""
    if not (isinstance(document, dict | list) and document):
        return {path: str(document) if isinstance(document, dict | list) else document}
    items = document.items() if isinstance(document, dict) else enumerate(document)
    return {at: leaf for key, item in items for at, leaf in leaves(item, (*path, key)).items()}


def parse_csv(text):
    return np.genfromtxt(text.splitlines(), delimiter=",", names=True, ndmin=1)


def worst_quantile_error(found, expected):
    """In units of the expected standard deviation."""
    return max(
        abs(found[name][level] - reference[level]) / reference["sd"]
        for name, reference in expected.items()
        for level in LEVELS
    )


def launch(*arguments, **options):
    command = [sys.executable, "-m", "spider_infer", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found
