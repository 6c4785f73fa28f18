"""What each draw predicts for a band that was not observed, in units of the errors it would have.

It is taken to be observed as the first band of the fit was.
"""

from dataclasses import replace

import numpy as np

from spider_infer.analysis.group_fit import GroupFit
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.arrays import Array
from spider_infer.model.components.base import Stars
from spider_infer.model.design import AnchoredModel
from spider_infer.model.kinds.photometry.kind import modulation_of
from spider_infer.model.series import Series
from spider_infer.physics.band_names import known_passband
from spider_infer.physics.passband import built_in

_CANDIDATES = {"g": 4750.0, "i": 7700.0, "J": 12350.0}


def new_band(posterior: LivePosterior, fit: GroupFit, count: int) -> tuple[str, Array]:
    """Its name, and its scores at `count` draws. It is like the group's first series."""
    have = [band.wavelength for band in posterior.light_curves.values()]
    name = max(_CANDIDATES, key=lambda n: np.abs(np.log(np.divide(have, _CANDIDATES[n]))).min())
    first = posterior.light_curves[fit.group.numbers[0]]
    added = replace(first, wavelength=_CANDIDATES[name], limb_darkening=None)
    if added.passband is None:
        slow = _model_of(posterior, added).predict(posterior.draws(count))[0].slow
        return name, slow @ fit.compressed.response[:, : slow.shape[1]].T
    # Under another label, it has a zero point of its own.
    added = replace(added, label=f"{added.label} {name}")
    added = replace(added, passband=built_in(known_passband(name) or ""))
    modulation = modulation_of(replace(posterior.problem, series=[added]))
    added = modulation.scaled_to(Stars(posterior.best), added)
    return name, _with_departures(posterior, fit, _model_of(posterior, added), count)


def _model_of(posterior: LivePosterior, added: Series) -> AnchoredModel:
    other = replace(posterior.problem, series=[added])
    components = (other.null if posterior.is_null else other.fitted).components
    return AnchoredModel(other.design, components, posterior.hypothesis.anchor_star)


def _with_departures(
    posterior: LivePosterior, fit: GroupFit, model: AnchoredModel, count: int
) -> Array:
    """It sees the departures that each draw has. Its own, and its zero point, add to its noise."""
    draws, gaussians = posterior.draws(count), posterior.gaussians(count)
    design, ((fast, slow),) = fit.compressed.designs()[0], model.predict(draws)
    size = np.sqrt(np.mean(np.square(model.departure_size(draws))))
    covariance = np.eye(len(design.fast))
    for departure in model.departures[0]:
        if departure.name in gaussians:
            fast = fast + gaussians[departure.name] @ departure.loadings
        else:
            noise = design.fast @ departure.loadings.T * (size if departure.is_sized else 1.0)
            covariance += noise @ noise.T
    predicted = design.fast @ fast.T + design.slow @ slow.T
    return np.asarray(np.linalg.solve(np.linalg.cholesky(covariance), predicted).T)
