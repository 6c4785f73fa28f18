"""What each draw predicts for a band that was not observed, in units of the errors it would have.

It is taken to be observed as the first band of the fit was.
"""

from dataclasses import replace

import numpy as np

from spider_infer.analysis.posterior import GroupFit, Posterior
from spider_infer.arrays import Array, Values
from spider_infer.linear.prediction import Prediction, Terms
from spider_infer.model.components.base import Stars
from spider_infer.model.components.model_error import OWN_SIZE
from spider_infer.model.components.orbital_curve import COSINES
from spider_infer.model.series import Series
from spider_infer.physics.band_names import known_passband
from spider_infer.physics.passband import built_in

_CANDIDATES = {"g": 4750.0, "i": 7700.0, "J": 12350.0}


def new_band(posterior: Posterior, fit: GroupFit, draws: Values, terms: Terms) -> tuple[str, Array]:
    """Its name, and its scores. `terms` are those of the group's first series, at `draws`."""
    have = [one.wavelength for one in posterior.problem.series if one.wavelength]
    name = max(_CANDIDATES, key=lambda n: np.abs(np.log(np.divide(have, _CANDIDATES[n]))).min())
    added = replace(fit.series[0], wavelength=_CANDIDATES[name], limb_darkening=None)
    if added.passband is None:
        return name, _as_black_body(posterior, fit, _predict(posterior, added, draws), terms, added)
    added = replace(added, passband=built_in(known_passband(name) or ""))
    added = replace(posterior.problem, series=[added]).modulation.lit_by(Stars(draws), added)
    return name, _with_spectra(fit, _predict(posterior, added, draws), terms, added)


def _predict(posterior: Posterior, added: Series, draws: Values) -> Prediction:
    other = replace(posterior.problem, series=[added])
    components = (other.null if posterior.is_null else other.fitted).components
    return other.design.predict(components, draws)[0]


def _as_black_body(
    posterior: Posterior, fit: GroupFit, new: Prediction, terms: Terms, added: Series
) -> Array:
    """Only the shape of its curve counts, and spots show as 1/λ."""
    problem, c = posterior.problem, fit.compressed
    spots = terms.departure * (fit.series[0].wavelength or 0.0) / (added.wavelength or 1.0)
    place = problem.design.placements[fit.group.numbers[0]].places[problem.modulation]
    cosines = (new.fast + spots)[:, place][:, COSINES]
    orders = np.arange(1, 1 + cosines.shape[1])
    errors = 1 / np.linalg.norm(c.design.fast[:, orders], axis=0)
    errors = np.hypot(errors, bool(spots.any()) * OWN_SIZE / orders**2)
    return np.hstack([new.slow @ c.response[:, : new.slow.shape[1]].T, cosines / errors])


def _with_spectra(fit: GroupFit, new: Prediction, terms: Terms, added: Series) -> Array:
    """It sees the departures that each draw has. Its own, and its zero point, add to its noise."""
    design, fast = fit.compressed.designs()[0], new.fast.copy()
    own = [(added.scale_error or 0.0) * fast[:, None]]
    for loadings, name in new.departures:
        if name is None:
            own.append(np.asarray(loadings, np.float64))
        else:
            fast += np.einsum("ng,ngc->nc", terms.shared[name], loadings)
    noise = (np.concatenate(own, axis=1) @ design.fast.T).reshape(-1, len(design.fast))
    factor = np.linalg.cholesky(np.eye(len(design.fast)) + noise.T @ noise / len(fast))
    return np.asarray(np.linalg.solve(factor, design.fast @ fast.T + design.slow @ new.slow.T).T)
