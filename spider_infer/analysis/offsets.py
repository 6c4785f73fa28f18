"""Offsets that are findings, as the system's velocity γ is. The likelihood integrates them out.

Given a star and the noise, they are Gaussian about their least-squares values. So each draw of the
star gets a draw of the noise, and then one of them.
"""

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.linear.noise import Noise
from spider_infer.sampling.weights import resample

#: Draws of the noise that stand for its posterior.
_NOISES = 16


def drawn_offsets(likelihood: GroupLikelihood, fast: Array, misfits: Array) -> Array:
    """Of a group of one series, for stars with these fast coefficients and these misfits."""
    # A fixed stream, so that a summary is the same each time it is made.
    group, random, noises = likelihood.group, RandomState(0), [Noise()]
    if integral := likelihood.integral:
        nodes = resample(integral.weights(misfits).mean(axis=0), _NOISES, random)
        noises = integral.prior.noises(integral.nodes.points[nodes])
    (nuisance, columns), found = group.series[0].columns(), np.empty(len(fast))
    for first, noise in enumerate(noises):
        flat, _ = group.whiten(noise, nuisance)
        rest, _ = group.whiten(noise, np.column_stack([columns.fast, group.value]))
        covariance = np.linalg.inv(flat.T @ flat)
        means, own = covariance[0] @ (flat.T @ rest), slice(first, None, len(noises))
        best = means[-1] - fast[own] @ means[:-1]
        found[own] = random.normal(best, np.sqrt(covariance[0, 0]))
    return found
