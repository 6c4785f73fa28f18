"""How far the data moved each parameter from its constrained prior."""

from collections.abc import Iterator

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.arrays import Array, quantiles
from spider_infer.model.priors import Normal

#: One bit halves the range.
MEASURED_BITS, PARTLY_BITS = 1.0, 0.2
_CONFLICT_SIGMAS, _ZERO_POINT_SIGMAS = 4, 3.3
#: Of a variance. The draws cannot tell a smaller fall from none.
_LEAST_LEARNT = 0.1
_PRIOR_LEVELS = np.array([0, 0.002, 0.01, *np.linspace(0.04, 0.96, 16), 0.99, 0.998, 1])
_POSTERIOR_LEVELS = np.array([0, 0.003, 0.015, *np.linspace(0.04, 0.96, 24), 0.985, 0.997, 1])


def prior_cdf(prior: Array, at: Array) -> Array:
    """Piecewise linear, with one draw's worth of mass spread beyond each end to reach `at`."""
    knots, tail = quantiles(prior, _PRIOR_LEVELS), 1 / len(prior)
    margin = 1e-9 * (knots[-1] - knots[0])
    ends = min(at.min(), knots[0]) - margin, max(at.max(), knots[-1]) + margin
    levels = [0, *(tail + (1 - 2 * tail) * _PRIOR_LEVELS), 1]
    return np.asarray(np.interp(at, [ends[0], *knots, ends[1]], levels))


def information_bits(samples: Array, prior: Array) -> float:
    """The Kullback–Leibler divergence of the marginal posterior from the marginal prior."""
    samples, prior = _untied(samples), _untied(prior)
    prior_mass = np.diff(prior_cdf(prior, quantiles(samples, _POSTERIOR_LEVELS)))
    shares = np.diff(_POSTERIOR_LEVELS)
    return max(float(shares @ np.log2(shares / np.maximum(prior_mass, 1e-18))), 0.0)


def bits_within(samples: Array, width: float) -> float:
    """The same, of a Gaussian from a flat prior that is this wide."""
    return max(float(np.log2(width / (np.sqrt(2 * np.pi * np.e) * samples.std()))), 0.0)


def _untied(samples: Array) -> Array:
    """An eclipse is exactly 0 for many stars. Those are spread evenly below it."""
    untied, zeros = samples.copy(), samples == 0
    untied[zeros] = np.linspace(-1, 0, zeros.sum())
    return untied


def conflict_warnings(posterior: Draws) -> Iterator[str]:
    """A fit can look good because it has overruled a measurement that was given as a prior."""
    for name, prior in {**posterior.space.free, **posterior.space.priors.measurements}.items():
        if isinstance(prior, Normal) and name in posterior.names:
            median = float(np.median(posterior.samples[name]))
            if (sigmas := prior.sigmas_to(median)) > _CONFLICT_SIGMAS:
                yield (
                    f"The fit puts {name} at {median:.4g}, {sigmas:.0f}σ from its prior of "
                    f"{prior.mean:g} ± {prior.sigma:g}. The data, the model or a prior is wrong."
                )


def zero_point_warnings(posterior: LivePosterior) -> Iterator[str]:
    """Likewise for a calibration. In σ of its prior, the zero point has a posterior of mean m and
    variance v. If the model is right, m scatters by √(1 − v), so that is what it is set against.
    """
    for series in posterior.light_curves.values():
        if series.calibration and series.scale_error:
            steps = posterior.gaussians()[series.zero_point_name]
            sigmas = steps.mean() / np.sqrt(max(1 - steps.var(), _LEAST_LEARNT))
            if abs(sigmas) > _ZERO_POINT_SIGMAS:
                yield (
                    f"{series.label} is {'brighter' if sigmas > 0 else 'fainter'} than the star "
                    f"can be, by {abs(sigmas):.1f}σ. Check its passband, its unit, "
                    "AB against Vega, and the priors on A_V, T_eff and the distance."
                )
