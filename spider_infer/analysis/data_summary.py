"""What the summary says of each series and of its noise."""

import numpy as np

from spider_infer.analysis.best_fit import BestFit
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.quantiles import statistics
from spider_infer.analysis.summary import NoiseSummary, SeriesSummary
from spider_infer.arrays import Array
from spider_infer.linear.noise_integral import NoiseIntegral
from spider_infer.model.noise_priors import COMMON
from spider_infer.sampling.weights import effective_count


def describe_data(
    posterior: Posterior, best: BestFit
) -> tuple[list[SeriesSummary], dict[str, NoiseSummary]]:
    """Each series, and the drift that they share."""
    described = {}
    common: dict[str, NoiseSummary] = {}
    groups = zip(posterior.likelihood.groups, posterior.misfits, best.groups, strict=True)
    for likelihood, misfits, fit in groups:
        noise, c = (
            _noise(likelihood.integral, misfits, fit.series[0].definition.unit),
            fit.compressed,
        )
        common |= noise.get(COMMON, {})
        shown = fit.group.by_series(c.directions[:, c.rows.slow] @ c.target)
        for k, (number, series) in enumerate(zip(fit.group.numbers, fit.series, strict=True)):
            described[number] = SeriesSummary(
                label=series.label,
                observable=series.observable,
                points=len(series.mjd),
                wavelength=series.wavelength,
                signal_to_noise=float(np.linalg.norm(shown[k])),
                noise=series.noise_model,
                noise_parameters=noise.get(k, {}),
                clipped_mjd=posterior.problem.clipped.get(series.label, []),
            )
    return [described[number] for number in sorted(described)], common


def _noise(
    integral: NoiseIntegral | None, misfits: Array, unit: str
) -> dict[int, dict[str, NoiseSummary]]:
    if integral is None:
        return {}
    weights = integral.weights(misfits).mean(axis=0)
    found: dict[int, dict[str, NoiseSummary]] = {}
    for (k, name), nodes in integral.prior.parameters(integral.nodes.points).items():
        found.setdefault(k, {})[name] = NoiseSummary(
            **dict(statistics(nodes, weights)),
            unit="d" if name.endswith("timescale") else unit,
            effective_nodes=float(effective_count(weights)),
        )
    return found
