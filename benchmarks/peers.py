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

from benchmarks.cases import expected, run_file, worst_quantile_error
from benchmarks.plain import PlainPosterior
from spider_infer.arrays import Array
from spider_infer.model.problem import Problem, prepare
from spider_infer.readers.run.run_file import load_run
from spider_infer.sampling.weights import effective_count, normalised

_WALKERS, GOAL, _SEED = 32, 10_000, 1
_MAX_JUDGED = 50_000
Outcome = dict[str, Any]


def our_likelihood(problem: Problem) -> Callable[[Array], Array]:
    """Of many points in the free parameters at once, with the hard limits."""
    space, likelihood = problem.space, problem.likelihood

    def ln_likelihood(points: Array) -> Array:
        with np.errstate(all="ignore"):
            values = space.values(space.locate(dict(zip(space.free, points.T, strict=True))))
            allowed = (values["m_c"] <= 1) & (values["fill"] <= 1)
            return np.where(allowed, likelihood(values, len(points)), -np.inf)

    return ln_likelihood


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


def dynesty(plain: PlainPosterior, ln_likelihood: Callable[[Array], Any], cap: float) -> Outcome:
    """The static sampler to its default end, then the dynamic one's batches up to the goal."""
    from dynesty import DynamicNestedSampler

    began = time.perf_counter()

    class OutOfTime(Exception):
        pass

    def stop_at_cap(*_: Any, **__: Any) -> None:
        if time.perf_counter() - began > cap:
            raise OutOfTime

    random = np.random.default_rng(_SEED)
    sampler = DynamicNestedSampler(ln_likelihood, plain.from_cube, len(plain.priors), rstate=random)
    try:
        sampler.run_nested(n_effective=GOAL, print_func=stop_at_cap)
        capped = False
    except OutOfTime:
        capped = True
    seconds, results = time.perf_counter() - began, sampler.results
    return _weighted(results.samples, results.logwt, seconds, capped)


def nautilus(
    plain: PlainPosterior, ln_likelihood: Callable[[Array], Any], cap: float, *, vectorized: bool
) -> Outcome:
    from nautilus import Sampler

    began, dimensions = time.perf_counter(), len(plain.priors)
    sampler = Sampler(plain.from_cube, ln_likelihood, dimensions, vectorized=vectorized, seed=_SEED)
    finished = sampler.run(n_eff=GOAL, timeout=cap)
    seconds = time.perf_counter() - began
    return _weighted(*sampler.posterior()[:2], seconds, not finished)


def _weighted(points: Array, ln_weights: Array, seconds: float, capped: bool) -> Outcome:
    found = {"seconds": seconds, "capped": capped, "points": points, "ln_weights": ln_weights}
    return found | {"ess": float(effective_count(normalised(ln_weights)))}


def calls_per_second(plain: PlainPosterior, ours: Callable[[Array], Array]) -> Outcome:
    points = plain.from_cube(np.random.default_rng(_SEED).random((2000, len(plain.priors))))
    calls, began = 0, time.perf_counter()
    while (seconds := time.perf_counter() - began) < 1:
        calls += len(ours(points))
    return {"rate": calls / seconds}


def run(peer: str, case: str, cap: float, folder: Path) -> Outcome:
    problem = prepare(load_run(run_file(case)))
    plain, ours = PlainPosterior(problem), our_likelihood(problem)
    if peer == "limit":
        return calls_per_second(plain, ours)
    found = {
        "emcee": lambda: tutorial_emcee(plain, case, cap, None),
        "emcee, HDFBackend": lambda: tutorial_emcee(plain, case, cap, folder / f"{case}.h5"),
        "dynesty": lambda: dynesty(plain, plain.ln_likelihood, cap),
        "dynesty, our likelihood": lambda: dynesty(plain, lambda x: ours(x[None])[0], cap),
        "nautilus": lambda: nautilus(plain, plain.ln_likelihood, cap, vectorized=False),
        "nautilus, our likelihood": lambda: nautilus(plain, ours, cap, vectorized=True),
    }[peer]()
    points, weights = found.pop("points"), normalised(found.pop("ln_weights"))
    drawn = np.random.default_rng(_SEED).choice(len(points), _MAX_JUDGED, p=weights)
    stars = [plain.star(point) for point in points[drawn]]
    samples = {name: np.array([star[name] for star in stars]) for name in stars[0]}
    return found | {"error": worst_quantile_error(samples, case)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(run(sys.argv[1], sys.argv[2], float(sys.argv[3]), Path(sys.argv[4]))))
