"""Random problems of every kind: a third with a signal, with none, and against the model."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

import spider_infer
from tests.support import normal

KINDS = (
    *("luminosity", "magnetic_field", "quadrupole", "separation", "joint"),
    *("photometry", "photometry and another", "roche", "roche and Applegate"),
)
NOISES = ("white", "jitter", "red")
SCENARIOS = ("signal", "no signal", "contradiction")
_PHYSICAL = KINDS[:4]


class RandomProblem(NamedTuple):
    kind: str
    noise: str
    scenario: str
    run: dict[str, Any]


def random_problem(index: int, ess: float) -> RandomProblem:
    """Every 81 in a row hold each kind, noise and scenario once."""
    random = np.random.default_rng(index)
    scenario, noise, kind = SCENARIOS[index % 3], NOISES[index // 3 % 3], KINDS[index // 9 % 9]
    system, roche = str(random.choice(["47TucW", "47TucJ"])), kind.startswith("roche")
    truth = _star(system, random)
    model = {"spin": str(random.choice(["keplerian", "synchronous"]))}
    priors: dict[str, Any] = {"P_ma": 2.7}
    observables = {
        "joint": random.choice(_PHYSICAL, random.integers(2, 4), replace=False).tolist(),
        "photometry and another": ["photometry", str(random.choice(_PHYSICAL))],
    }.get(kind, ["photometry" if roche else kind])
    if "photometry" in observables:
        truth |= {"shear": 10 ** random.uniform(-4.5, -3), "T_eff": random.uniform(3000, 6500)}
        if roche or random.random() < 0.5:
            priors["T_eff"] = normal(truth["T_eff"], 150.0)
    if roche:
        model |= {"orbit": "roche", "applegate": kind != "roche"}
        model |= {"model_error": 0} if random.random() < 0.5 else {}
        truth["T_irr"] = truth["T_eff"] * random.uniform(0, 2)
        if kind != "roche":
            truth["P_ma"] = 2.7
    run = {"seed": index, "system": {"timing": system}, "model": model, "priors": priors}
    data = []
    for observable in observables:
        plan = {"points": int(10 ** random.uniform(1.6, 2.7)), "error": 1e-30}
        if observable == "photometry":
            plan["bands"] = random.choice(
                list("griz"), random.integers(1, 4), replace=False
            ).tolist()
        made = _exact(run, truth, observable, plan)
        if roche and random.random() < 0.7:
            priors["K_c"] = normal(made["K_c"], 0.015 * made["K_c"])
        table = _observed(made, observable, noise, scenario, roche, random)
        data.append({"file": table, "observable": observable, "noise": noise})
    run |= {"data": data, "sampler": {"ess": ess, "max_seconds": 200.0}}
    return RandomProblem(kind, noise, scenario, run)


def _star(system: str, random: np.random.Generator) -> dict[str, float]:
    m_p, cos_i = random.uniform(1.2, 2.3), random.uniform(0.05, 0.85)
    small, inclination = {"m_p": m_p, "r_c": 0.01, "t_eff": 5000}, np.degrees(np.arccos(cos_i))
    m_c = spider_infer.lightcurve(system, **small, inclination=inclination, wavelength=5000).meta[
        "m_c"
    ]
    lobe = (
        small["r_c"] / spider_infer.forward(system, m_p=m_p, m_c=m_c, r_c=small["r_c"]).meta["fill"]
    )
    return {"m_p": m_p, "cos_i": cos_i, "R_c": float(random.uniform(0.6, 0.99) * lobe)}


def _exact(run: dict, truth: dict, observable: str, plan: dict) -> dict[str, Any]:
    """Without noise: the values, and those of the same star with ΔL = 0."""
    entry, tables = {"observable": observable, "noise": "white", "simulate": plan}, []
    for change in ({}, {"P_ma": 1e30}):
        with TemporaryDirectory() as folder:
            spider_infer.simulate(run | {"data": [entry], "truth": truth | change}, folder)
            tables.append(Table.read(Path(folder, f"{observable}.csv")))
            whole_truth = json.loads(Path(folder, "truth.json").read_text())
    is_light = observable == "photometry"
    value, quiet = (np.array(table.columns[1]) for table in tables)
    return {
        "K_c": whole_truth.get("K_c"),
        "bmjd": np.array(tables[0].columns[0]),
        "band": list(tables[0]["band"]) if is_light else [],
        "quiet": quiet * is_light,
        "signal": value - quiet * is_light,
    }


def _observed(
    made: dict, observable: str, noise: str, scenario: str, roche: bool, random: np.random.Generator
) -> dict[str, Any]:
    mjd, quiet, signal = made["bmjd"], made["quiet"], made["signal"]
    if observable == "photometry":
        # No light curve swings by more than its mean.
        signal = signal / max(1, 3 * np.abs(signal).max())
    error = np.linalg.norm(signal) / 10 ** random.uniform(0, 5.4)
    if roche:
        error = 10 ** random.uniform(-2.7, -1)
    elif observable == "photometry":
        error = min(error, 0.1)
    if scenario == "no signal":
        signal = 0 * signal
        # For the orbit alone, that is a star that does not vary at all.
        quiet = quiet if made["signal"].any() or not roche else np.ones_like(quiet)
    elif scenario == "contradiction":
        wrong = [-signal, signal[::-1], signal * (1e-3 if observable == "photometry" else 1e3)]
        signal = wrong[random.integers(3)]
        if roche:
            quiet = [1 + (1 - quiet) / 3, np.abs(quiet) ** 3, (1 + quiet) / 2][random.integers(3)]
    value = quiet + signal + error * random.standard_normal(len(mjd))
    if noise != "white":
        value += error * random.uniform(0, 2) * random.standard_normal(len(mjd))
    if noise == "red":
        value += error * random.uniform(0, 2) * np.sin(mjd / random.uniform(30, 500))
    errors = np.full(len(mjd), error)
    if observable == "photometry":
        return {"bmjd": mjd, "flux": value, "flux_err": errors, "band": made["band"]}
    return {"bmjd": mjd, "value": value, "error": errors}
