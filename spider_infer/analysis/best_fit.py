"""The best draw, and each series compressed under the noise that the fit found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.quantiles import weighted_statistics
from spider_infer.arrays import Array
from spider_infer.model.compression import Compressed, compress
from spider_infer.model.likelihood import SeriesLikelihood
from spider_infer.model.noise import Noise
from spider_infer.model.series import Series
from spider_infer.physics.observables import Signal
from spider_infer.sampling.weights import effective_count

_NOISE_ANCHORS = 200


@dataclass(frozen=True)
class SeriesFit:
    series: Series
    signal: Signal
    compressed: Compressed
    amplitudes: Array
    #: Statistics of each noise parameter.
    noise: dict[str, dict[str, Any]]

    @property
    def prediction(self) -> Array:
        """The model in the space of `compressed.target`."""
        return self.compressed.response @ self.amplitudes


@dataclass(frozen=True)
class BestFit:
    values: dict[str, float]
    parts: list[SeriesFit]


def find_best_fit(posterior: Posterior) -> BestFit:
    likelihood, draws = posterior.problem.likelihood, posterior.draws()
    count = max(np.size(column) for column in draws.values())
    best = int(np.argmax(likelihood(draws, count)))
    values = {name: float(np.take(v, best) if np.ndim(v) else v) for name, v in draws.items()}
    parts = []
    for part in likelihood.parts:
        noise = _noise_statistics(part, posterior)
        compressed = part.compressed
        if noise:
            compressed = compress(part.series, posterior.problem.timing.orbit, median_noise(noise))
        amplitudes = part.series.amplitudes(part.signal, values)
        parts.append(SeriesFit(part.series, part.signal, compressed, amplitudes, noise))
    return BestFit(values, parts)


def median_noise(statistics: dict[str, dict[str, Any]]) -> Noise:
    return Noise(**{name: found["median"] for name, found in statistics.items()})


def _noise_statistics(part: SeriesLikelihood, posterior: Posterior) -> dict[str, dict[str, Any]]:
    if part.integral is None:
        return {}
    draws = posterior.draws(_NOISE_ANCHORS)
    count = max(np.size(column) for column in draws.values())
    weights = part.integral.weights(part.misfits(draws, count)).mean(axis=0)
    return {
        name: weighted_statistics(nodes, weights)
        | {
            "unit": "d" if name == "red_timescale" else part.signal.observable.unit,
            "effective_nodes": float(effective_count(weights)),
        }
        for name, nodes in part.integral.parameters(part.integral.nodes.points).items()
    }
