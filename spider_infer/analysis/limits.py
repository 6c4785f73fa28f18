"""Upper limits on a signal that was not detected."""

from collections.abc import Iterator, Mapping

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.labels import LITTLE_EXCLUDED
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.summary import UpperLimit
from spider_infer.arrays import Array, Real
from spider_infer.linear.group_likelihood import GroupLikelihood
from spider_infer.model.priors import Prior, median
from spider_infer.physics.constants import DEFAULT_SHEAR
from spider_infer.physics.energy import peak_signal
from spider_infer.physics.observables import Signal, free_zero
from spider_infer.physics.parameters import FREE_ZERO, with_shear

LEVEL = 0.95
#: The prediction is that of the faintest stars that the priors allow, at this quantile.
_FAINT = 0.05
_STARS = 1000
#: The shapes of signal that are tried, the sizes of each, and their reach in σ.
_SHAPES, _SIZES, _REACH = 37, 400, 12.0
#: The quantiles of its prior at which a free zero of ΔP is tried.
_ZERO_LEVELS = (np.arange(40) + 0.5) / 40


def peak_limits(posterior: LivePosterior) -> dict[str, float]:
    """By the quantity that each is on. They owe nothing to the priors on the star."""
    responses = [float(np.mean(seen)) for seen in posterior.responses(posterior.medians)]
    tested = list(_tested(posterior))
    signals = {signal.observable.name: signal for _, signal, _ in tested}
    peaks = {name: _peak_limit(posterior, signal, responses) for name, signal in signals.items()}
    return {
        quantity: peak * responses[number]
        for number, signal, quantity in tested
        if (peak := peaks[signal.observable.name]) is not None
    }


def _tested(posterior: Draws) -> Iterator[tuple[int, Signal, str]]:
    for number, series in enumerate(posterior.problem.series):
        signal = posterior.problem.tested_signals.get(series.observable)
        if signal and series.has_signal:
            yield number, signal, f"max |{signal.observable.symbol}| in {series.label}"


def upper_limits(
    posterior: Draws, of_signal: Draws, peaks: Mapping[str, float]
) -> Iterator[UpperLimit]:
    """Those of `peak_limits`, set against the prediction, and then that on the shear."""
    stars, whose = _predicting_stars(posterior)
    predicted = posterior.responses(stars)
    for number, signal, quantity in _tested(posterior):
        if (limit := peaks.get(quantity)) is None:
            continue
        series = posterior.problem.series[number]
        expected = peak_signal(signal, posterior.delta_period, stars) * predicted[number]
        faint, bright = np.quantile(expected, [_FAINT, 1 - _FAINT]).tolist()
        yield UpperLimit(
            quantity=quantity,
            limit=limit,
            unit=signal.observable.unit,
            level=LEVEL,
            share_of_predicted=limit / faint if faint else None,
            predicted_over_light=faint if number in posterior.light_curves else None,
            predicted_for=whose,
            excludes_nothing=limit > bright or limit >= series.LARGEST_SIGNAL,
        )
    posterior, space = of_signal, of_signal.space
    if not posterior.is_null and np.ndim(shear := posterior.draws()["shear"]):
        name = space.priors.shear_name
        limit, prior = float(np.quantile(np.abs(shear), LEVEL)), f"{name} {space.free[name]}"
        before = with_shear(posterior.prior)["shear"]
        yield UpperLimit(
            quantity="|shear|",
            limit=limit,
            unit="",
            level=LEVEL,
            prior=prior,
            excludes_nothing=bool(np.mean(np.abs(before) > limit) < LITTLE_EXCLUDED),
        )


def _predicting_stars(posterior: Draws) -> tuple[dict[str, Real], str]:
    """Stars that owe nothing to the absence of the signal, and how to describe them."""
    measured, base = posterior.problem.null.measures("R_c"), posterior.problem.fitted.priors.base
    draws = posterior.samples if measured else posterior.prior
    chosen = np.linspace(0, len(draws[posterior.names[0]]) - 1, _STARS).astype(int)
    central = {name: median(prior) for name, prior in base.items()}
    stars: dict[str, Real] = {**central, **posterior.space.constants}
    stars |= {name: values[chosen] for name, values in draws.items()}
    stars["shear"] = with_shear(posterior.problem.fitted.priors.fixed).get("shear", DEFAULT_SHEAR)
    source = "the orbital light curve allows" if measured else "the priors allow"
    whose = f"the faintest {_FAINT:.0%} of the stars that {source}, with shear {stars['shear']:.3g}"
    return stars, whose


def _peak_limit(posterior: LivePosterior, signal: Signal, responses: list[float]) -> float | None:
    """On the peak of this observable, from the likelihood of its amplitudes alone.

    Each shape that the model can give, whatever the shear, has a limit from a flat prior on its
    size. The weakest of those holds for the true shape too. An average over the shapes does not.
    The data do not see the constant that a free zero adds, so its prior stands in.
    """
    name = signal.observable.name
    levels = np.linspace(posterior.delta_period.min(), posterior.delta_period.max(), 65)
    curves = signal.curves(levels)
    from_zeros = curves - signal.curves(_zeros(posterior))[:, None]
    units = np.sign([term.coefficient for term in signal.terms]) / np.abs(curves).max(axis=0)
    testing = (fit for fit in posterior.groups if fit.series[0].has_signal)
    groups = [fit.likelihood for fit in testing if fit.series[0].observable == name]
    effects = [
        g.compressed.response @ np.vstack([np.diag(units * responses[n]) for n in g.group.numbers])
        for g in groups
    ]
    if (rays := _rays(groups, effects)) is None:
        return None
    limits = []
    for shape, sizes in rays:
        misfits = (
            g.compressed.target - np.outer(sizes, e @ shape)
            for g, e in zip(groups, effects, strict=True)
        )
        ln_likelihood = np.sum([g(m) for g, m in zip(groups, misfits, strict=True)], axis=0)
        weights = np.exp(ln_likelihood - ln_likelihood.max())
        peaks = np.outer(np.abs(from_zeros @ (shape * units)).max(axis=1), sizes)
        weights = np.broadcast_to(weights, peaks.shape)
        limits.append(np.quantile(peaks, LEVEL, weights=weights, method="inverted_cdf"))
    return float(max(limits))


def _zeros(posterior: LivePosterior) -> Array:
    """Equally likely places of ΔP's zero, in seconds."""
    prior = posterior.problem.fitted.priors.base.get(FREE_ZERO, 0.0)
    places = prior.quantile(_ZERO_LEVELS) if isinstance(prior, Prior) else prior
    return np.atleast_1d(free_zero({FREE_ZERO: places}))


def _rays(groups: list[GroupLikelihood], effects: list[Array]) -> list[tuple[Array, Array]] | None:
    """The amplitudes of each shape at 1σ, and sizes around its best. None if the data cannot tell.

    The last amplitude has the model's sign. The luminosity's linear term goes with the shear, and
    may have either.
    """
    rows, data = zip(*map(GroupLikelihood.in_typical_sigmas, groups, effects), strict=True)
    design = np.vstack(rows)
    if len(design) < design.shape[1] or np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    basis, triangle = np.linalg.qr(design)
    angles = np.linspace(0, np.pi, _SHAPES if len(triangle) == 2 else 1)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])[:, : len(triangle)]
    steps, rays = (np.arange(_SIZES) + 0.5) / _SIZES, []
    for direction in np.sign(triangle[-1, -1]) * directions:
        best = basis @ direction @ np.concatenate(data)
        low, high = max(best - _REACH, 0), max(best, 0) + _REACH
        rays.append((np.linalg.solve(triangle, direction), low + steps * (high - low)))
    return rays
