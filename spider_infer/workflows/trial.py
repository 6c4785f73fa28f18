"""One trial of simulation-based calibration: a truth from the prior, its data, and its ranks."""

from dataclasses import replace

import numpy as np

from spider_infer.linear.noise import Noise
from spider_infer.model.problem import Problem
from spider_infer.model.synthetic import TrueStar
from spider_infer.sampling.sampler import Sampler, draw_from_prior
from spider_infer.sampling.state import State
from spider_infer.sampling.streams import Purpose, random_stream


def run_trial(template: Problem, index: int, ess: float) -> dict[str, object]:
    """The rank of a truth is the share of the posterior below it."""
    settings, space, orbit = template.settings, template.space, template.timing.orbit
    random = random_stream(settings.seed, Purpose.TRIAL, index)
    drawn = space.values(draw_from_prior(template.density, random)[:1])
    truth = {name: float(np.ravel(value)[0]) for name, value in drawn.items()}
    star = TrueStar.draw(truth, template.series, orbit, settings.model, random)
    series = list(template.series)
    for part in template.likelihood.parts:
        block, noise = part.block, Noise()
        if part.integral:
            (noise,) = part.integral.priors.noises(
                random.standard_normal((1, part.integral.dimensions))
            )
        noises = block.parted(noise.draw(block.mjd, block.error, block.member, random))
        for number, one, drawn_noise in zip(block.numbers, block.series, noises, strict=True):
            # The nuisance terms have flat priors, so their true values cannot change the posterior.
            series[number] = replace(one, value=sum(star.curves(one, random), drawn_noise))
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
