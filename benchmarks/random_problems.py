"""Random problems of every kind: a third with a signal, with none, and against the model."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table

import spider_infer
from tests.support import normal, uniform

_PHYSICAL = ("luminosity", "magnetic_field", "quadrupole", "separation")
_ROCHE = (
    *("phoenix", "phoenix and Applegate", "many files", "many bands"),
    *("black body", "black body and Applegate"),
)
KINDS = (*_ROCHE, *_PHYSICAL, "joint", "photometry", "photometry and another")
NOISES = ("white", "jitter", "red")
SCENARIOS = ("signal", "no signal", "contradiction")


class RandomProblem(NamedTuple):
    kind: str
    noise: str
    scenario: str
    run: dict[str, Any]


def random_problem(index: int, ess: float) -> RandomProblem:
    """Every 117 in a row hold each kind, noise and scenario once."""
    random = np.random.default_rng(index)
    scenario, noise = SCENARIOS[index % 3], NOISES[index // 3 % 3]
    kind = KINDS[index // 9 % len(KINDS)]
    system, roche = str(random.choice(["47TucW", "47TucJ"])), kind in _ROCHE
    truth = _star(system, random)
    model = {"spin": str(random.choice(["keplerian", "synchronous"]))}
    if not roche and "photometry" in kind:
        model["orbit"] = "harmonics"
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
        either = kind.startswith("many") and random.random(2) < 0.5
        applegate, phoenix = np.array(["Applegate" in kind, "phoenix" in kind]) | either
        model |= {"orbit": "roche", "applegate": bool(applegate)}
        model |= {"atmosphere": "phoenix" if phoenix else "blackbody"}
        model |= {"model_error": 0} if random.random() < 0.5 else {}
        truth["T_irr"] = truth["T_eff"] * random.uniform(0, 2)
        truth |= {"P_ma": 2.7} if applegate else {}
        if phoenix and random.random() < 0.6:
            truth |= {"distance": random.uniform(0.7, 3), "A_V": random.uniform(0, 0.8)}
    run = {"seed": index, "system": {"timing": system}, "model": model, "priors": priors}
    data = []
    for observable in observables:
        plan = {"points": int(10 ** random.uniform(1.6, 2.7)), "error": 1e-30}
        keys: dict[str, Any] = {"observable": observable}
        if kind == "many bands":
            wavelengths = np.linspace(4200, 9000, random.integers(7, 16)).tolist()
            keys["wavelength"] = {f"b{n}": wavelength for n, wavelength in enumerate(wavelengths)}
            plan["bands"] = list(keys["wavelength"])
        elif observable == "photometry":
            bands = random.choice(list("griz"), random.integers(1, 4), replace=False)
            plan["bands"] = bands.tolist()
        files = int(random.integers(4, 31)) if kind == "many files" else 1
        plan["points"] = max(plan["points"], 10 * files)
        made = _exact(run, truth, keys, plan)
        if roche and random.random() < 0.7:
            priors["K_c"] = normal(made["K_c"], 0.015 * made["K_c"])
        if roche and random.random() < 0.2:
            keys["companion_fraction"] = uniform(0.3, 1.0)
        if "distance" in truth:
            keys |= {"unit": "uJy", "calibration": 0.03}
        table = Table(_observed(made, observable, noise, scenario, roche, random))
        nights = np.array_split(np.argsort(table["bmjd"], kind="stable"), files)
        data += [keys | {"file": table[rows], "noise": noise} for rows in nights]
    run |= {"data": data, "sampler": {"ess": ess, "max_seconds": 900.0}}
    return RandomProblem(kind, noise, scenario, run)


def _star(system: str, random: np.random.Generator) -> dict[str, float]:
    m_p, cos_i = random.uniform(1.2, 2.3), random.uniform(0.05, 0.85)
    small, inclination = {"m_p": m_p, "r_c": 0.01}, np.degrees(np.arccos(cos_i))
    curve = spider_infer.lightcurve(
        system, **small, t_eff=5000, inclination=inclination, wavelength=5000
    )
    lobe = small["r_c"] / spider_infer.forward(system, **small, m_c=curve.meta["m_c"]).meta["fill"]
    return {"m_p": m_p, "cos_i": cos_i, "R_c": float(random.uniform(0.6, 0.99) * lobe)}


def _exact(run: dict, truth: dict, keys: dict, plan: dict) -> dict[str, Any]:
    """Without noise: the values, and those of the same star with ΔL = 0."""
    observable, entry, tables = keys["observable"], keys | {"noise": "white", "simulate": plan}, []
    for change in ({}, {"P_ma": 1e30}):
        with TemporaryDirectory() as folder:
            spider_infer.simulate(run | {"data": [entry], "truth": truth | change}, folder)
            tables.append(Table.read(Path(folder, f"{observable}.csv")))
            whole_truth = json.loads(Path(folder, "truth.json").read_text())
    is_light = observable == "photometry"
    value, quiet = (np.array(table.columns[1]) for table in tables)
    levels = np.ones_like(value)
    if "mag" in tables[0].colnames:
        value, quiet = 10 ** (0.4 * (23.9 - np.array([value, quiet])))
        levels = np.array([quiet[tables[0]["band"] == band].mean() for band in tables[0]["band"]])
        value, quiet = value / levels, quiet / levels
    if not is_light:
        quiet = np.zeros_like(quiet)
    return {
        "levels": levels,
        "K_c": whole_truth.get("K_c"),
        "bmjd": np.array(tables[0].columns[0]),
        "band": list(tables[0]["band"]) if is_light else [],
        "quiet": quiet,
        "signal": value - quiet,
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
        flux, errors = made["levels"] * [value, errors]
        return {"bmjd": mjd, "flux": flux, "flux_err": errors, "band": made["band"]}
    return {"bmjd": mjd, "value": value, "error": errors}
