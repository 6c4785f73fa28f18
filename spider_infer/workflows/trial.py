"""One trial of simulation-based calibration: a truth from the prior, its data, and its ranks."""

from dataclasses import replace
from typing import Any

import numpy as np

from spider_infer.model.noise import Noise
from spider_infer.model.problem import Problem
from spider_infer.model.synthetic import true_signal
from spider_infer.sampling.sampler import Sampler, draw_from_prior
from spider_infer.sampling.state import State
from spider_infer.sampling.streams import Purpose, random_stream


def run_trial(template: Problem, index: int, ess: float) -> dict[str, Any]:
    """The rank of a truth is the share of the posterior below it."""
    settings, space, orbit = template.settings, template.space, template.timing.orbit
    random = random_stream(settings.seed, Purpose.TRIAL, index)
    drawn = space.values(draw_from_prior(template.density, random)[:1])
    truth = {name: float(np.ravel(value)[0]) for name, value in drawn.items()}
    series = []
    for part in template.likelihood.parts:
        noise = Noise()
        if part.integral:
            point = random.standard_normal((1, part.integral.nodes.points.shape[1]))
            noise = Noise(*(float(value[0]) for value in part.integral.parameters(point).values()))
        # The nuisance terms have flat priors, so their true values cannot change the posterior.
        value = true_signal(part.series, orbit, settings.model.spin, truth)
        series.append(
            replace(
                part.series, value=value + noise.draw(part.series.mjd, part.series.error, random)
            )
        )
    density = replace(template, series=series).density
    goal = settings.sampler.model_copy(update={"ess": ess})
    sampler = Sampler(density, int(random.randint(2**31)), goal, State())
    while sampler.step():
        pass
    below = sampler.state.chain.draws < np.array([truth[name] for name in space.reported])
    return {
        "converged": sampler.converged,
        "seconds": sampler.state.seconds,
        "truth": {name: truth[name] for name in space.reported},
        "ranks": dict(zip(space.reported, below.mean(axis=(0, 1)).tolist(), strict=True)),
    }
