"""The fitted curves in `chain.h5`, as coefficients of each series' columns.

The group `curves` has a row for each of up to 2,000 draws, spread evenly over the chain. The series
stand side by side along the last axis, and a dataset with no columns is left out.

    fast         of the orbital curve: the mean, 8 cosines and 8 sines of 2π (φ − 0.75).
                 Velocities have 15 of each
    departure    what the star's departures add to those. For velocities it is γ, in the mean
    slow         the amplitudes of the Applegate signal's curves
    eta          the unit Gaussians of the error of ΔP(t), which all series share
    spots_inside, spots_outside, darkening
                 the Gaussians of the star's own departures, within the timing span and outside it
    mean_fast, mean_slow, mean_perturbations
                 the posterior means of fast + departure, of slow, and of slow ⊗ eta

`other_curves` is of the fit with the signal, if that is undecided. It also holds the `parameters`
of its draws. The file's attribute `curves` describes both, as JSON.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from spider_infer.analysis.posterior import FittedCurves, Posterior
from spider_infer.arrays import Array
from spider_infer.codec import Codec, each, record
from spider_infer.linear.noise import Noise
from spider_infer.linear.prediction import Terms
from spider_infer.model.kinds.photometry.star_departures import OF_THE_STAR
from spider_infer.model.problem import Problem
from spider_infer.storage.groups import write_group

_CURVES, _OTHER_CURVES = "curves", "other_curves"
#: Each dataset's last axis.
_DRAWN = {"fast": "fast_column", "departure": "fast_column", "slow": "slow_column"}
_MEANS = {
    "mean_fast": "fast_column",
    "mean_slow": "slow_column",
    "mean_perturbations": "perturbation_column",
}
_REAL = Codec(
    lambda stored: np.array(stored) if isinstance(stored, list) else stored,
    lambda value: np.asarray(value).tolist(),
)
_NOISE_FIELDS = ("jitter", "red_amplitude", "red_timescale", "common_amplitude", "common_timescale")
_NOISES = each(record(Noise, renamed={}, **dict.fromkeys(_NOISE_FIELDS, _REAL)))


def write_curves(file: h5py.File, posterior: Posterior) -> dict[str, Any]:
    """Gives their description."""
    described = {_CURVES: _write(file, _CURVES, posterior)}
    if other := posterior.with_signal:
        described[_OTHER_CURVES] = _write(file, _OTHER_CURVES, other) | {"names": other.names}
    return described


def read_posterior(
    file: h5py.File,
    described: Mapping[str, Any],
    problem: Problem,
    names: list[str],
    chain: Array,
    prior: Mapping[str, Array],
) -> Posterior:
    with_signal = None
    if other := described.get(_OTHER_CURVES):
        group = file[_OTHER_CURVES]
        draws = other["names"], group["parameters"][...][:, None], dict[str, Array]()
        with_signal = Posterior(problem, *draws, other["fixed"], False, _read(group, other))
    own = described[_CURVES]
    curves = _read(file[_CURVES], own)
    facts = own["fixed"], own["is_null"], curves, with_signal, own["star_model"]
    return Posterior(problem, names, chain, prior, *facts)


def _write(file: h5py.File, name: str, posterior: Posterior) -> dict[str, Any]:
    curves = posterior.curves
    variables: dict[str, tuple[Array, tuple[str, ...]]] = {
        key: (np.hstack([getattr(terms, key) for terms in curves.drawn]), ("draw", axis))
        for key, axis in _DRAWN.items()
    }
    variables |= {key: (np.hstack(getattr(curves, key)), (axis,)) for key, axis in _MEANS.items()}
    variables["eta"] = curves.drawn[0].perturbation, ("draw", "mode")
    variables |= {key: (v, ("draw", f"{key}_term")) for key, v in curves.gaussians.items()}
    if name == _OTHER_CURVES:
        variables["parameters"] = posterior.chain[:, 0], ("chain_draw", "parameter")
    write_group(file, name, {key: found for key, found in variables.items() if found[0].size})
    return {
        "draws": curves.draw_count,
        "widths": {axis: list(map(len, getattr(curves, key))) for key, axis in _MEANS.items()},
        "noises": _NOISES.dump(curves.noises),
        "fixed": dict(posterior.fixed),
        "is_null": posterior.is_null,
        "star_model": posterior.star_model,
    }


def _read(group: h5py.Group, described: Mapping[str, Any]) -> Callable[[], FittedCurves]:
    def whole(key: str, *leading: int) -> Array:
        return np.asarray(group[key][...]) if key in group else np.empty((*leading, 0))

    count, widths = described["draws"], described["widths"]
    drawn = (_by_series(whole(key, count), widths[axis]) for key, axis in _DRAWN.items())
    fast, slow, perturbations = [
        _by_series(whole(key), widths[axis]) for key, axis in _MEANS.items()
    ]
    eta = whole("eta", count)
    terms = [
        Terms(fast, departure, slow, eta) for fast, departure, slow in zip(*drawn, strict=True)
    ]
    own = {key: whole(key) for key in OF_THE_STAR if key in group}
    curves = FittedCurves(terms, fast, slow, perturbations, _NOISES.load(described["noises"]), own)
    return lambda: curves


def _by_series(columns: Array, widths: Sequence[int]) -> list[Array]:
    return [own.copy() for own in np.split(columns, np.cumsum(widths)[:-1], axis=-1)]
