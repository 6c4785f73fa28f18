"""How far the data moved each parameter from its constrained prior."""

from collections.abc import Iterator

import numpy as np

from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.model.priors import Normal

MEASURED, PARTLY_MEASURED, FROM_PRIOR = "measured", "partly measured", "set by the prior"
#: Of a parameter that only the absence of the signal constrains.
BOUNDED = "bounded by the data"
#: One bit halves the range.
_MEASURED_BITS, _PARTLY_BITS = 1.0, 0.2
#: A Gaussian that peaks at the edge has 15.5% of its mass in the first tenth of its 95% range,
#: and a flat posterior has 9.5%.
_PILED_SHARE = 0.14
_CONFLICT_SIGMAS = 4
_PRIOR_LEVELS = np.array([0, 0.002, 0.01, *np.linspace(0.04, 0.96, 16), 0.99, 0.998, 1])
_POSTERIOR_LEVELS = np.array([0, 0.003, 0.015, *np.linspace(0.04, 0.96, 24), 0.985, 0.997, 1])


def prior_cdf(prior: Array, at: Array) -> Array:
    """Piecewise linear, with one draw's worth of mass spread beyond each end to reach `at`."""
    knots, tail = np.quantile(prior, _PRIOR_LEVELS), 1 / len(prior)
    margin = 1e-9 * (knots[-1] - knots[0])
    ends = min(at.min(), knots[0]) - margin, max(at.max(), knots[-1]) + margin
    levels = [0, *(tail + (1 - 2 * tail) * _PRIOR_LEVELS), 1]
    return np.asarray(np.interp(at, [ends[0], *knots, ends[1]], levels))


def information_bits(samples: Array, prior: Array) -> float:
    """The Kullback–Leibler divergence of the marginal posterior from the marginal prior."""
    prior_mass = np.diff(prior_cdf(prior, np.quantile(samples, _POSTERIOR_LEVELS)))
    shares = np.diff(_POSTERIOR_LEVELS)
    return max(float(shares @ np.log2(shares / np.maximum(prior_mass, 1e-18))), 0.0)


def label(bits: float, *, determined: bool, by_absence: bool) -> str:
    """A parameter is measured only if the data fix it alone, however narrow the priors make it."""
    if bits < _PARTLY_BITS:
        return FROM_PRIOR
    if by_absence:
        return BOUNDED
    return MEASURED if determined and bits >= _MEASURED_BITS else PARTLY_MEASURED


def conflict_warnings(posterior: Posterior) -> Iterator[str]:
    """A fit can look good because it has overruled a measurement that was given as a prior."""
    for name, prior in {**posterior.space.free, **posterior.space.priors.measurements}.items():
        if isinstance(prior, Normal) and name in posterior.names:
            median = np.median(posterior.samples[name])
            sigmas = abs(median - np.clip(prior.mean, prior.low, prior.high)) / prior.sigma
            if sigmas > _CONFLICT_SIGMAS:
                yield (
                    f"The fit puts {name} at {median:.4g}, {sigmas:.0f}σ from its prior of "
                    f"{prior.mean:g} ± {prior.sigma:g}. The data, the model or a prior is wrong."
                )


def edge_warnings(posterior: Posterior, bits: dict[str, float]) -> Iterator[str]:
    space = posterior.space
    bounded = {**space.free, **space.priors.measurements}
    edges = [(n, *end) for n, p in bounded.items() for end in enumerate((p.low, p.high))]
    for name, side, edge in dict.fromkeys([*edges, ("fill", 1, 1.0), ("m_c", 1, 1.0)]):
        natural = not np.isfinite(edge) or edge == 0 or (name, edge) == ("inclination", 90)
        if natural or (name == "model_error" and side == 0) or bits.get(name, 0) < _PARTLY_BITS:
            continue
        samples, prior = posterior.samples[name], posterior.prior[name]
        ranks = prior_cdf(prior, np.append(samples, edge))
        distance = np.abs(ranks[:-1] - ranks[-1])
        reach = 0.1 * np.quantile(np.abs(samples - edge), 0.95)
        touches = np.mean(np.abs(samples - edge) < reach) > _PILED_SHARE
        if touches and np.mean(distance < 0.1 * np.quantile(distance, 0.95)) > _PILED_SHARE:
            limit = f"its prior's {('lower', 'upper')[side]} edge ({edge:g})"
            limit = "the Roche lobe (fill = 1)" if (name, edge) == ("fill", 1) else limit
            yield f"The posterior of {name} piles against {limit}, which shapes the result."
