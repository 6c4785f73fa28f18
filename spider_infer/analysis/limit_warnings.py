"""The bounds and hard limits that shape a result, each with the way to lift it."""

from collections.abc import Iterator

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.edges import reached_edges
from spider_infer.analysis.information import PARTLY_BITS, prior_cdf
from spider_infer.arrays import Array
from spider_infer.model.priors import LOBE, SMALLEST_STAR, Prior, table_default
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.readers.run.priors import Distribution

#: A Gaussian that peaks at the edge has 15.5% of its mass in the first tenth of its 95% range,
#: and a flat posterior has 9.5%.
_PILED_SHARE = 0.14
#: Fewer of the prior's draws under a pile show only their noise, so it is taken as flat there.
_RESOLVING_DRAWS = 200
#: The usual bound on R_c matters if this share of the posterior has a lobe that passes it.
_ROOMY_SHARE = 0.1
#: Default edges that stand for what is known of real stars, so that moving them hides a fault.
_NATURES_EDGES = (("m_p", 1.1), ("m_p", 2.5), ("R_c", 0.02))


def limit_warnings(posterior: Draws) -> Iterator[str]:
    space, draws = posterior.space, posterior.draws()
    # Without light, R_c reaches both ends of its prior.
    expected = {None, LOBE, *([] if posterior.light_curves else [SMALLEST_STAR])}
    for limit in (edge.limit for edge in reached_edges(space, draws)):
        if limit not in expected:
            remedy = "The model cannot go past it."
            if limit == space.mass_limit:
                # Beside the mass function, a flat prior changes nothing but the limit.
                kind = (
                    '"uniform", min = 0'
                    if space.priors.mass_function
                    else '"loguniform", min = 0.005'
                )
                remedy = (
                    "A prior on m_c that reaches higher lifts it, such as "
                    f"m_c = {{ dist = {kind}, max = {3 * space.priors.heaviest:.2g} }}."
                )
            elif limit == SMALLEST_STAR:
                remedy = (
                    "Few real stars are denser, so check the distance and the calibration first. "
                    "Any prior on R_c under [priors] lifts it."
                )
            yield f"The posterior reaches the limit {limit}, which shapes the result. {remedy}"
    # This bound can exclude the true star and leave no pile, since the fit then finds another.
    usual, prior = table_default("R_c").setting, space.priors.base["R_c"]
    if isinstance(usual, Distribution) and isinstance(prior, Prior) and prior.high == usual.max:
        lobes = np.atleast_1d(draws["R_c"] / draws["fill"])
        if np.mean(lobes > prior.high) > _ROOMY_SHARE:
            yield (
                f"The prior holds R_c ≤ {prior.high:g} R☉, but the Roche lobe is about "
                f"{np.median(lobes):.2g} R☉, so a star that fills it is excluded. To allow one, "
                f'set R_c = {{ dist = "uniform", min = 0.02, max = {1.1 * lobes.max():.2g} }} '
                "under [priors]."
            )


def is_piled(samples: Array, prior: Array, edge: float) -> bool:
    """Whether the samples crowd toward this edge, and more than their prior's draws do."""

    def crowds(distance: Array) -> bool:
        return bool(np.mean(distance < 0.1 * np.quantile(distance, 0.95)) > _PILED_SHARE)

    if not crowds(depth := np.abs(samples - edge)):
        return False
    if np.sum(np.abs(prior - edge) < np.quantile(depth, 0.95)) < _RESOLVING_DRAWS:
        return True
    ranks = prior_cdf(prior, np.append(samples, edge))
    return crowds(np.abs(ranks[:-1] - ranks[-1]))


def edge_warnings(posterior: Draws, bits: dict[str, float]) -> Iterator[str]:
    space = posterior.space
    bounded = {**space.free, **space.priors.measurements}
    edges = [(n, *end) for n, p in bounded.items() for end in enumerate((p.low, p.high))]
    for name, side, edge in dict.fromkeys([*edges, ("fill", 1, 1.0)]):
        natural = not np.isfinite(edge) or edge == 0 or (name, edge) == ("inclination", 90)
        if natural or (name == "model_error" and side == 0) or bits.get(name, 0) < PARTLY_BITS:
            continue
        if is_piled(posterior.samples[name], posterior.prior[name], edge):
            limit = f"its prior's {('lower', 'upper')[side]} edge ({edge:g})"
            section = PARAMETERS[name].section.replace("data", "[data]")
            way = ("lower 'min'", "higher 'max'")[side]
            remedy = f" To lift it, give {name} a wider prior under [{section}], with a {way}."
            if (name, edge) in _NATURES_EDGES:
                remedy = " Few real stars lie past it, so check the data and the model first."
            if posterior.unanchored.leaves_open(name):
                remedy = " These data cannot measure it, so a wider prior would not help."
            if edge in PARAMETERS[name].domain[:2]:
                remedy = ""
            if (name, edge) == ("fill", 1):
                limit, remedy = "the Roche lobe (fill = 1)", ""
            yield f"The posterior of {name} piles against {limit}, which shapes the result.{remedy}"
