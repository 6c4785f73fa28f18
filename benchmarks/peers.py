"""One peer on one case: `python -m benchmarks.peers PEER CASE SECONDS FOLDER` prints JSON.

Its clock starts after the imports and the reading of the data.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from benchmarks.cases import Array, expected, run_file, worst_quantile_error
from benchmarks.plain import PlainPosterior
from spider_infer import Likelihood, likelihood

_WALKERS, GOAL, _SEED = 32, 10_000, 1
_MAX_JUDGED = 50_000
Outcome = dict[str, Any]


def tutorial_emcee(plain: PlainPosterior, case: str, cap: float, path: Path | None) -> Outcome:
    """It starts in a small ball at the truth, and a tenth of its chain is burn-in."""
    import emcee

    truth = expected(case)["truth"]
    if plain.mass_function:
        sine = np.cbrt(plain.mass_function * (truth["m_p"] + truth["m_c"]) ** 2) / truth["m_c"]
        truth["cos_i"] = np.sqrt(1 - sine**2)
    random = np.random.RandomState(_SEED)
    centre = np.array([truth[name] for name in plain.priors])
    ball = centre * (1 + 1e-5 * random.standard_normal((_WALKERS, len(centre))))
    backend = path and emcee.backends.HDFBackend(path)
    sampler = emcee.EnsembleSampler(*ball.shape, plain.ln_posterior, backend=backend)
    state, began = emcee.State(ball, random_state=random.get_state()), time.perf_counter()
    state = sampler.run_mcmc(state, 200)
    # In a few long runs, because each copies the chain to make room.
    while (seconds := time.perf_counter() - began) < 0.97 * cap:
        more = int(sampler.iteration * min(cap / seconds - 1, 10)) + 1
        state = sampler.run_mcmc(state, more, skip_initial_state_check=True)
    steps = int(sampler.iteration)
    tau = float(sampler.get_autocorr_time(discard=steps // 10, tol=0).max())
    points = sampler.get_chain(discard=steps // 10, flat=True)
    found = {"seconds": seconds, "capped": True, "ess": steps * _WALKERS / tau}
    return found | {"steps": steps, "tau": tau, "points": points, "ln_weights": 0 * points[:, 0]}


def dynesty(ours: Likelihood, ln_likelihood: Callable[[Array], Any], cap: float) -> Outcome:
    """The static sampler to its default end, then the dynamic one's batches up to the goal."""
    from dynesty import DynamicNestedSampler

    began = time.perf_counter()

    class OutOfTime(Exception):
        pass

    def stop_at_cap(*_: Any, **__: Any) -> None:
        if time.perf_counter() - began > cap:
            raise OutOfTime

    random, dimensions = np.random.default_rng(_SEED), len(ours.parameter_names)
    sampler = DynamicNestedSampler(ln_likelihood, ours.prior_transform, dimensions, rstate=random)
    try:
        sampler.run_nested(n_effective=GOAL, print_func=stop_at_cap)
        capped = False
    except OutOfTime:
        capped = True
    seconds, results = time.perf_counter() - began, sampler.results
    return _weighted(results.samples, results.logwt, seconds, capped)


def nautilus(
    ours: Likelihood, ln_likelihood: Callable[[Array], Any], cap: float, *, vectorized: bool
) -> Outcome:
    from nautilus import Sampler

    began, dimensions = time.perf_counter(), len(ours.parameter_names)
    sampler = Sampler(
        ours.prior_transform, ln_likelihood, dimensions, vectorized=vectorized, seed=_SEED
    )
    finished = sampler.run(n_eff=GOAL, timeout=cap)
    seconds = time.perf_counter() - began
    return _weighted(*sampler.posterior()[:2], seconds, not finished)


def _weighted(points: Array, ln_weights: Array, seconds: float, capped: bool) -> Outcome:
    found = {"seconds": seconds, "capped": capped, "points": points, "ln_weights": ln_weights}
    return found | {"ess": float(1 / np.sum(softmax(ln_weights) ** 2))}


def calls_per_second(ours: Likelihood) -> Outcome:
    cube = np.random.default_rng(_SEED).random((2000, len(ours.parameter_names)))
    points = ours.prior_transform(cube)
    calls, began = 0, time.perf_counter()
    while (seconds := time.perf_counter() - began) < 1:
        calls += len(ours.log_likelihood(points))
    return {"rate": calls / seconds}


def run(peer: str, case: str, cap: float, folder: Path) -> Outcome:
    ours = likelihood(run_file(case))
    if peer == "limit":
        return calls_per_second(ours)
    # There is no plain likelihood of the Roche model.
    plain = None if "our" in peer else PlainPosterior(run_file(case), ours.parameter_names)
    found = {
        "emcee": lambda: tutorial_emcee(plain, case, cap, None),
        "emcee, HDFBackend": lambda: tutorial_emcee(plain, case, cap, folder / f"{case}.h5"),
        "dynesty": lambda: dynesty(ours, plain.ln_likelihood, cap),
        "dynesty, our likelihood": lambda: dynesty(ours, ours.log_likelihood, cap),
        "nautilus": lambda: nautilus(ours, plain.ln_likelihood, cap, vectorized=False),
        "nautilus, our likelihood": lambda: nautilus(
            ours, ours.log_likelihood, cap, vectorized=True
        ),
    }[peer]()
    points, weights = found.pop("points"), softmax(found.pop("ln_weights"))
    drawn = np.random.default_rng(_SEED).choice(len(points), _MAX_JUDGED, p=weights)
    return found | {"error": worst_quantile_error(ours.derived(points[drawn]), case)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(run(sys.argv[1], sys.argv[2], float(sys.argv[3]), Path(sys.argv[4]))))
