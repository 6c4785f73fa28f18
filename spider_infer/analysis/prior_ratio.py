"""The weight of each draw under other priors, and whether the draws can stand for those."""

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.edges import NEAR, reached_edges
from spider_infer.arrays import Array, Real, Values, count_of
from spider_infer.errors import InputError
from spider_infer.model.priors import Prior
from spider_infer.model.space import Space
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.sampling.weights import effective_count, normalised

#: They give a median to 0.09 of its error.
LEAST_DRAWS = 200
#: Weights whose tail has a larger index are ruled by draws that were never made.
_TAIL_INDEX = 0.6
#: Losing this share of a Gaussian's tail moves its 5% point by a quarter of its error.
_MISSING_SHARE = 0.03
_REFIT = "Fit it afresh under these priors."


def under(space: Space, stars: Values) -> dict[str, Real]:
    """The same stars, with all that these priors report."""
    values = {**space.constants, **stars}
    if not values.keys() >= {*space.reported}:
        values = space.from_base({name: stars[name] for name in space.free}) | values
    return values if values.keys() >= {*space.reported} else space.with_derived(values)


def weights_of(stars: Values, old: Space, new: Space) -> Array:
    """They sum to 1, or are all 0. The likelihood cancels. `stars` are those of `under`."""
    with np.errstate(all="ignore"):
        ln_ratio = new.ln_density(stars) - old.ln_density(stars)
    ln_ratio[~np.isfinite(ln_ratio)] = -np.inf
    return normalised(ln_ratio) if np.isfinite(ln_ratio).any() else np.zeros(count_of(stars))


def kept_share(weights: Array) -> float:
    """Of the effective draws."""
    return float(effective_count(weights)) / len(weights) if weights.any() else 0.0


def require_enough(weights: Array, ess: float) -> None:
    """`ess` is that of the draws before they were weighted."""
    if (left := kept_share(weights) * ess) < LEAST_DRAWS:
        longer = " or raise ess under [sampler] first" if left >= 1 else ""
        raise InputError(
            f"Too few draws support these priors: {left:.0f} effective ones would count, and "
            f"{LEAST_DRAWS} are needed. {_REFIT[:-1]}{longer}."
        )
    # Hill's estimate: the mean logarithm of the heaviest weights, over the next.
    count = int(min(3 * len(weights) ** 0.5, effective_count(weights) / 5))
    heaviest = np.sort(weights)[-count - 1 :]
    if np.log(heaviest[1:] / heaviest[0]).mean() > _TAIL_INDEX:
        raise InputError(
            "Too few draws support these priors, which favour the far tail of the fit. " + _REFIT
        )


def require_covered(reweighted: Draws, old: Space) -> None:
    """The chain has no draws beyond an old bound, so the new posterior must have little there."""
    new, draws = reweighted.space, under(old, reweighted.samples)
    if lifted := old.limits(draws).keys() - new.limits(draws).keys():
        for limit in (reached.limit for reached in reached_edges(old, draws)):
            if limit in lifted:
                raise InputError(f"No draws support these priors past the limit {limit}. {_REFIT}")
    if old.priors.switches.items() - new.priors.switches.items() and not (
        new.priors.measurements.keys() >= old.priors.switches.keys()
    ):
        raise InputError(f"No draws support another answer on the eclipse. {_REFIT}")
    before, after = ({**space.free, **space.priors.measurements} for space in (old, new))
    for name, prior in before.items():
        values, domain = np.asarray(draws[name]), PARAMETERS[name].domain
        for edge, outward in ((prior.low, -1), (prior.high, 1)):
            is_lifted = np.isfinite(edge) and edge not in domain[:2] and after.get(name) != prior
            if is_lifted and _share_beyond(values, after.get(name), edge, outward) > _MISSING_SHARE:
                raise InputError(
                    f"No draws support these priors beyond {name} = {edge:g}, where the fit's own "
                    f"prior ended. Give the new one that bound too, or fit it afresh."
                )


def _share_beyond(values: Array, prior: Prior | None, edge: float, outward: int) -> float:
    """If the likelihood stayed for one error beyond the edge as it is just within it."""
    step = NEAR * values.std()
    near = float(np.mean(np.abs(values - edge) < step))
    if not near or prior is None:
        return 2 * near
    places = edge + outward * step * (np.arange(-20, 40) + 0.5) / 20
    with np.errstate(all="ignore"):
        within, beyond = np.split(np.exp(prior.ln_density(places)), [20])
    return near * float(beyond.sum() / (within.sum() or 1.0))
