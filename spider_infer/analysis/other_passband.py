"""A Roche fit as it would look through a passband that it has no data in."""

from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from spider_infer.analysis.posterior import FittedCurves, Posterior, means_of
from spider_infer.arrays import Array, Values
from spider_infer.linear.prediction import Terms
from spider_infer.model.components.base import Stars
from spider_infer.model.design import AnchoredModel
from spider_infer.model.kinds.photometry.kind import modulation_of
from spider_infer.model.kinds.photometry.light_curve import Calibration, LightCurve
from spider_infer.physics.passband import Passband


def with_passband(posterior: Posterior, passband: Passband, anchor: Values) -> Posterior:
    """With more series, labelled by the passband's name. They hold the companion's light alone.

    They see each draw's spots. What is the band's own, such as the error of its spectra, is drawn
    from the prior.
    """
    stars, curves, random = posterior.stars(), posterior.curves, RandomState(0)
    like = sorted(posterior.light_curves.values(), key=lambda band: band.has_signal)
    by_stretch = {band.extrapolated: band for band in like}
    added = [_seen_through(passband, band, posterior) for band in by_stretch.values()]
    problem = replace(posterior.problem, series=[*posterior.problem.series, *added])
    components = replace(posterior, problem=problem).unanchored.components
    model, first = AnchoredModel(problem.design, components, anchor), len(curves.drawn)
    size, gaussians, drawn = model.departure_size(stars)[:, None], dict(curves.gaussians), []
    for (fast, slow), departures, band in zip(
        model.predict(stars)[first:], model.departures[first:], added, strict=True
    ):
        departure: Array = np.zeros_like(fast)
        for name, loadings, is_sized in departures:
            unseen = random.standard_normal((len(fast), len(loadings))) * (size if is_sized else 1)
            if name != band.zero_point_name:
                departure += gaussians.setdefault(name, unseen) @ loadings
        drawn.append(Terms(fast, departure, slow, curves.drawn[0].perturbation))
    drawn = [*curves.drawn, *drawn]
    more = FittedCurves(drawn, *means_of(drawn), curves.noises, curves.gaussians, stars)
    return replace(posterior, problem=problem, find_curves=lambda: more)


def _seen_through(passband: Passband, like: LightCurve, posterior: Posterior) -> LightCurve:
    system = passband.convention or "ab"
    band = replace(
        like.blank(),
        label=passband.name,
        band=passband.name,
        parts=(),
        part=None,
        passband=passband,
        wavelength=passband.pivot,
        limb_darkening=None,
        companion_fraction=1.0,
        fraction_name=None,
        calibration=Calibration(1.0, 0.0, system) if "distance" in posterior.medians else None,
    )
    modulation = modulation_of(replace(posterior.problem, series=[band]))
    scaled: LightCurve = modulation.scaled_to(Stars(posterior.stars(), with_signal=False), band)
    return scaled
