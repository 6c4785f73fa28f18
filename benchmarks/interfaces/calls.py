"""A call of each public name. An entry makes all that the call needs, and returns the call.

After a comma, a name says which use it is. A class is measured by what its methods leave out.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

import spider_infer as si
from benchmarks.interfaces.inputs import FITS, POINTS, Inputs

Call = Callable[[], object]
Entry = Callable[[Inputs], Call]
_STAR = {"r_c": 0.24, "t_eff": 5200, "m_c": 0.143, "t_irr": 4600, "passband": "ztf_r"}


def _curve_run(given: Inputs, observable: Any = "luminosity") -> dict[str, Any]:
    plan = {"points": POINTS * given.scale, "snr": 100}
    return {
        "system": {"timing": "47TucW"},
        "data": [{"observable": observable, "simulate": plan}],
        "truth": {"m_p": 1.4, "m_c": 0.13, "R_c": 0.2},
        "priors": {"P_ma": 2.7},
    }


def _momentum() -> Any:
    amplitude = {"coefficient": 1.0, "m_c": 2, "a": 2, "R_c": -3}
    return si.Observable("momentum", curve="u", amplitudes=[amplitude])


def _refusal(given: Inputs) -> Call:
    inspect = si.inspect

    def refused() -> None:
        with suppress(si.InputError):
            inspect(given / "ztf.csv", columns={"time": "absent"})
            raise AssertionError("A column that is absent was accepted.")

    return refused


def _likelihood(given: Inputs) -> Call:
    """It is stored too, which takes no time, so that its methods need not wait for another."""
    _ = si.likelihood
    return partial(given.store_likelihood, given.star_run)


def _of_result(use: Callable[[Any], object]) -> Entry:
    return lambda given: partial(use, si.load(given.stored_fit))


def _predict(observable: str, band: str | None = None) -> Entry:
    return lambda given: partial(si.load(given.stored_fit).predict, observable, given.times, band)


def _cube(model: Any, count: int) -> np.ndarray:
    return np.random.default_rng(1).random((count, len(model.parameter_names)))


def _allowed_stars(model: Any, count: int) -> np.ndarray:
    """A star that breaks a limit costs next to nothing."""
    stars = model.prior_transform(_cube(model, 5 * POINTS))
    allowed = stars[np.isfinite(model.log_likelihood(stars))]
    return allowed[np.arange(count) % len(allowed)]


def _of_likelihood(method: str, points: Callable[[Any, int], np.ndarray]) -> Entry:
    def entry(given: Inputs) -> Call:
        model = given.stored_likelihood()
        return partial(getattr(model, method), points(model, POINTS * given.scale))

    return entry


def _star_by_star(given: Inputs) -> Call:
    model = given.stored_likelihood()
    stars = _allowed_stars(model, POINTS)
    return lambda: [model.log_likelihood(star) for star in stars]


CALLS: dict[str, Entry] = {
    "__version__": lambda _: lambda: si.__version__,
    "init": lambda given: partial(si.init, given / "pulsar.par", given / "ztf.csv"),
    "inspect": lambda given: partial(si.inspect, given / "ztf.csv", timing=given / "pulsar.par"),
    "InputError": _refusal,
    "timing": lambda given: partial(si.timing, given / "pulsar.par", mjd=given.times),
    "timing, of node times": lambda given: partial(
        si.timing, given / "steady.par", node_times=given / "nodes.csv"
    ),
    "forward": lambda given: partial(si.forward, given / "pulsar.par", mjd=given.times),
    "invert": lambda given: partial(
        si.invert, given / "luminosity.csv", timing="47TucW", observable="luminosity"
    ),
    "lightcurve": lambda given: partial(
        si.lightcurve, given / "pulsar.par", phases=given.phases, **_STAR
    ),
    "simulate": lambda given: partial(si.simulate, given / "recipe.toml", given.new_folder()),
    "fit, of a luminosity": lambda given: partial(si.fit, _curve_run(given)),
    "Observable, fitted": lambda given: partial(si.fit, _curve_run(given, _momentum())),
    "load": lambda given: partial(si.load, given.stored_fit),
    "report": lambda given: partial(si.report, given.stored_fit),
    "compare": lambda given: partial(si.compare, [given.stored_fit] * 2, labels=["a", "b"]),
    "FitResult, printed": _of_result(str),
    "FitResult.converged": _of_result(lambda result: result.converged),
    "FitResult.verdict": _of_result(lambda result: result.verdict),
    "FitResult.parameter_names": _of_result(lambda result: result.parameter_names),
    "FitResult.chain": _of_result(lambda result: result.chain),
    "FitResult.samples": lambda given: lambda: si.load(given.stored_fit).samples,
    "FitResult.predict, of photometry": _predict("photometry", "r"),
    "FitResult.predict, of a luminosity": _predict("luminosity"),
    "FitResult.predict, at phases in another passband": _of_result(
        lambda result: result.predict("photometry", phase=np.arange(100) / 100, band="2mass_J")
    ),
    "FitResult.reweight": _of_result(
        lambda result: result.reweight({"m_p": {"dist": "uniform", "min": 1.1, "max": 2.3}})
    ),
    "FitResult.residuals": _of_result(lambda result: result.residuals),
    "FitResult.to_arviz": _of_result(lambda result: result.to_arviz()),
    "FitResult.figure": _of_result(lambda result: result.figure("corner")),
    "FitResult.latex": _of_result(lambda result: result.latex()),
    "likelihood": _likelihood,
    "Likelihood, pickled": lambda given: partial(pickle.dumps, given.stored_likelihood()),
    "Likelihood.prior_transform": _of_likelihood("prior_transform", _cube),
    "Likelihood.log_likelihood": _of_likelihood("log_likelihood", _allowed_stars),
    "Likelihood.log_likelihood, star by star": _star_by_star,
    "Likelihood.derived": _of_likelihood("derived", _allowed_stars),
    "batch": lambda given: partial(si.batch, given / "grid.toml", given.new_folder(), plots=False),
    "status": lambda given: partial(si.status, given.stored_batch),
    "Status, printed": lambda given: partial(str, si.status(given.stored_batch)),
    "calibrate": lambda given: partial(
        si.calibrate,
        given / "small.toml",
        given.new_folder(),
        trials=FITS * given.scale,
        plots=False,
    ),
    "Slurm": lambda _: partial(si.Slurm, partition="short", time="00:10:00"),
}
