"""One trial of simulation-based calibration: a truth from the prior, its data, and its ranks."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from spider_infer.linear.noise import Noise
from spider_infer.model.problem import Problem
from spider_infer.model.progress import Progress
from spider_infer.model.synthetic import TrueStar
from spider_infer.sampling.sampler import Sampler, draw_from_prior
from spider_infer.sampling.state import State
from spider_infer.sampling.streams import Purpose, random_stream
from spider_infer.workflows.watch import OutOfTimeError, Watch


def run_trial(template: Problem, index: int, ess: float) -> dict[str, object]:
    """The rank of a truth is the share of the posterior below it."""
    settings, space = template.settings, template.fitted.space
    random = random_stream(settings.seed, Purpose.TRIAL, index)
    drawn = space.with_derived(space.values(draw_from_prior(template.fitted, random)[:1]))
    truth = {name: float(np.ravel(value)[0]) for name, value in drawn.items()}
    star = TrueStar(template, truth, random)
    series = list(template.series)
    for likelihood in template.design.groups:
        group, integral = likelihood.group, likelihood.integral
        noise = Noise()
        if integral:
            noise = integral.noise_at(random.standard_normal(integral.dimensions))
        noises = group.by_series(noise.draw(group.time, group.error, group.member, random))
        for number, own in zip(group.numbers, noises, strict=True):
            # The nuisance terms have flat priors, so their true values cannot change the posterior.
            blank = star.blank(series[number])
            signal, orbital = star.curves(blank)
            zero_point = blank.drawn_scale(random)
            value = own + zero_point * signal + zero_point * orbital
            series[number] = replace(blank, value=value)
    density = replace(template, series=series).fitted
    goal = settings.sampler.model_copy(update={"ess": ess})
    sampler, ranks = Sampler(density, int(random.randint(2**31)), goal, State()), {}
    watch = Watch(goal.max_seconds, lambda *_: None)
    watch.follow(Progress(sampler.state))
    with suppress(OutOfTimeError), watch.limited():
        while sampler.step():
            pass
    if sampler.state.ensemble.steps:
        below = sampler.state.chain.draws < np.array([truth[name] for name in space.reported])
        ranks = dict(zip(space.reported, below.mean(axis=(0, 1)).tolist(), strict=True))
    return {
        "converged": sampler.converged,
        "seconds": sampler.state.seconds,
        "truth": {name: truth[name] for name in space.reported},
        "ranks": ranks,
    }
