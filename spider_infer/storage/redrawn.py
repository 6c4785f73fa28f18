"""The posterior of a fit of formats 1 to 3, which stored no curves.

They are worked out from its draws when they are first needed. Without the Roche model they are
those that were fitted. A Roche fit's star is no longer in the program, so today's stands in.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.posterior import FittedCurves, Posterior
from spider_infer.analysis.summary import NO_SIGNAL, Summary
from spider_infer.arrays import Array
from spider_infer.linear.group_likelihood import NoiseIntegral
from spider_infer.model.anchor import anchor_coordinates
from spider_infer.model.problem import Problem
from spider_infer.model.progress import Progress
from spider_infer.physics.heating import STILL_HEAT
from spider_infer.sampling.quadrature import Nodes
from spider_infer.version import STAR_MODEL

#: A black body's `model_error` was a share of its flux, and not s. This is the middle of s's prior.
_TYPICAL_SPOTS = 0.063
#: In the order in which a chain held them, after those of the masses and the orbit.
_OF_SIGNAL, _BEFORE_SIGNAL = ("eta", "shear", "P_ma"), ("m_c", "R_c", "a", "m_p", "cos_i")
_CAVEAT = (
    "An earlier release made this fit, with another model of the star. Its samples, summary and "
    "rows are as they were. Its curves and residuals are redrawn by the present star, with no "
    "spread or lag of the heat, anchored at the stored medians. Use --overwrite to fit it afresh."
)


def redrawn_posterior(
    problem: Problem,
    progress: Progress,
    summary: Summary,
    names: list[str],
    chain: Array,
    prior: Mapping[str, Array],
) -> Posterior:
    is_null, fixed = summary.star_from == NO_SIGNAL, summary.fixed
    if is_null:
        # The summary also lists what is fixed in an undecided signal.
        own = {name for component in problem.null.components for name in component.parameters}
        fixed = {name: v for name, v in fixed.items() if name in own or name not in _OF_SIGNAL}
    posterior = _posterior(Draws(problem, names, chain, prior, fixed, is_null), progress, summary)
    if not (is_null and progress.full.ensemble.steps and progress.null):
        return posterior
    first = [name for name in names if name in _BEFORE_SIGNAL]
    first += [name for name in _OF_SIGNAL if name in summary.parameters]
    every = list(dict.fromkeys([*first, *names]))
    other = Draws(problem, every, progress.full.chain.draws, {}, summary.fixed, is_null=False)
    return replace(posterior, with_signal=_posterior(other, progress, summary))


def _posterior(draws: Draws, progress: Progress, summary: Summary) -> Posterior:
    is_roche = draws.problem.settings.model.is_roche
    return Posterior(
        **vars(draws),
        find_curves=partial(_roche_curves if is_roche else _curves, draws, progress, summary),
        star_model=1 if is_roche else STAR_MODEL,
        caveat=_CAVEAT if is_roche else "",
    )


def _curves(draws: Draws, progress: Progress, _summary: Summary) -> FittedCurves:
    hypothesis, nodes = draws.problem.fitted, progress.full.nodes
    return LivePosterior(**vars(draws), hypothesis=hypothesis, nodes=nodes).fitted_curves()


def _roche_curves(draws: Draws, progress: Progress, summary: Summary) -> FittedCurves:
    problem, draws = draws.problem, replace(draws, fixed={**draws.fixed, **STILL_HEAT})
    if problem.settings.model.atmosphere == "blackbody" and draws.fixed.get("model_error") != 0:
        kept = [k for k, name in enumerate(draws.names) if name != "model_error"]
        draws = replace(
            draws,
            names=[draws.names[k] for k in kept],
            chain=draws.chain[:, :, kept],
            fixed={**draws.fixed, "model_error": _TYPICAL_SPOTS},
        )
    medians = {name: found.median for name, found in summary.parameters.items()}
    anchor = {n: float(v) for n, v in anchor_coordinates({**draws.fixed, **medians}).items()}
    hypothesis = (problem.null if draws.is_null else problem.fitted).anchored(anchor)
    nodes = list(map(_typical_node, hypothesis.likelihood.integrals, progress.full.nodes))
    return LivePosterior(**vars(draws), hypothesis=hypothesis, nodes=nodes).fitted_curves()


def _typical_node(integral: NoiseIntegral, stored: Nodes) -> Nodes:
    """The stored polynomials are along the old star's directions, but the noise is as it was."""
    points = np.reshape(stored.typical, (1, integral.dimensions))
    return Nodes(points, integral.polynomials(points), typical=stored.typical)
