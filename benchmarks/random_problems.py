"""Random problems of every kind: a third with a signal, with none, and against the model."""

from typing import Any, NamedTuple

import numpy as np

from spider_infer.model.prepare import prepare
from spider_infer.physics import binary
from spider_infer.readers.run.run_file import load_run
from spider_infer.readers.timing.par import read_timing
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
    timing = read_timing(system)
    m_p, cos_i = random.uniform(1.2, 2.3), random.uniform(0.05, 0.85)
    total = binary.total_mass(m_p, np.sqrt(1 - cos_i**2), timing.mass_function)
    lobe = binary.roche_radius(binary.separation(total, timing.orbit.period), total / m_p - 1)
    return {"m_p": m_p, "cos_i": cos_i, "R_c": float(random.uniform(0.6, 0.99) * lobe)}


def _exact(run: dict, truth: dict, observable: str, plan: dict) -> dict[str, Any]:
    """Without noise: the values, and those of the same star with ΔL = 0."""
    entry = {"observable": observable, "noise": "white", "simulate": plan}
    lit, dark = (
        prepare(load_run(run | {"data": [entry], "truth": truth | change}))
        for change in ({}, {"P_ma": 1e30})
    )
    value, quiet = (np.concatenate([one.value for one in p.series]) for p in (lit, dark))
    return {
        "K_c": lit.truth.get("K_c"),
        "bmjd": np.concatenate([one.mjd for one in lit.series]),
        "band": [one.band for one in lit.series for _ in one.mjd],
        "quiet": quiet if observable == "photometry" else 0 * quiet,
        "signal": value - quiet if observable == "photometry" else value,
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
