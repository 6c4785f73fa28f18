"""Which power laws the data measure, and which parameters those fix without any prior."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spider_infer.analysis.draws import Draws
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.summary import Combination
from spider_infer.analysis.wording import percent, power_law
from spider_infer.arrays import Array
from spider_infer.physics.observables import PHOTOMETRY
from spider_infer.physics.parameters import FREE_ZERO, with_shear
from spider_infer.physics.power_law import PowerLaw

_SIGMAS = 3.0
_STEP = 1e-5
_PARALLEL = 1e-6
_ORDER = ("shear", "m_c", "a", "R_c", "m_p", "P_ma", "T_eff")
_COLOUR = "colour"


@dataclass
class _Candidate:
    origin: str
    exponents: dict[str, float]
    #: How the compressed model changes with ln of this combination.
    effect: Array
    #: The combination's part of the amplitude that has this effect, at the best draw.
    part: float = 1.0
    #: Whether a free zero of ΔP leaves that part unknown, however well the amplitude is measured.
    is_blurred: bool = False


class Combinations:
    def __init__(self, posterior: LivePosterior) -> None:
        self._posterior = posterior
        self._ends = np.cumsum([len(fit.compressed.target) for fit in posterior.groups])
        self._varying = with_shear(posterior.samples).keys()
        self._gradients = _gradients(posterior)
        self._timing = _timing_effects(posterior)
        self._residual = posterior.best_misfit
        self._chosen: list[_Candidate] = []
        waiting = self._candidates()
        while waiting:
            strongest = max(waiting, key=lambda c: float(np.linalg.norm(self._new_effect(c))))
            waiting = [candidate for candidate in waiting if candidate is not strongest]
            is_new = strongest.is_blurred or not self._follows(strongest)
            if self._is_significant(strongest) and is_new:
                self._chosen.append(strongest)

    def measured(self) -> Iterator[Combination]:
        """Values and errors that owe nothing to their own priors, in the parameters' units.

        An amplitude too weak to be listed can still imitate one that is, so each draw gives its
        own least-squares estimate, and their scatter adds to the error. So do those of ΔP(t)
        and of its zero.
        """
        if not self._chosen:
            return
        effects = np.array([candidate.effect for candidate in self._chosen]).T
        sizes = np.linalg.norm(effects, axis=0)
        solver = np.linalg.pinv(effects / sizes) / sizes[:, None]
        draws, terms = self._posterior.draws(), self._posterior.terms()
        misfits = np.hstack([fit.slow_misfits(terms) for fit in self._posterior.groups])
        for candidate, row in zip(self._chosen, solver, strict=True):
            if candidate.is_blurred:
                continue
            law = PowerLaw(1.0, candidate.exponents)
            weights = row * law(self._posterior.best) / candidate.part
            estimates = law(draws) + misfits @ weights
            value, error = estimates.mean(), np.sqrt(weights @ weights + estimates.var())
            share = abs(error / value)
            yield Combination(
                exponents=candidate.exponents,
                value=value,
                error=error,
                relative_error=share,
                origin=candidate.origin,
                text=f"{power_law(candidate.exponents)} is measured to {percent(share)}",
            )

    def _candidates(self) -> list[_Candidate]:
        values, ends, posterior = self._posterior.best, self._ends, self._posterior
        problem = posterior.problem
        # Within a narrow range of T_eff, each band's response is a power law too.
        warmer = values | {"T_eff": values.get("T_eff", 1.0) * (1 + _STEP)}
        responses = zip(posterior.responses(warmer), posterior.responses(values), strict=True)
        slopes = [float(np.log(np.mean(above / at))) / _STEP for above, at in responses]
        bands = [slopes[number] for number in posterior.light_curves]
        mean_slope = round(float(np.mean(bands)), 2) if bands else 0.0
        found: dict[str, _Candidate] = {}

        def add(origin: str, exponents: dict[str, float], end: int, effect: Array) -> None:
            kept = {n: exponents[n] for n in _ORDER if n in exponents and n in self._varying}
            candidate = found.setdefault(origin, _Candidate(origin, kept, np.zeros(ends[-1])))
            candidate.effect[end - len(effect) : end] += effect

        for fit, end in zip(self._posterior.groups, ends, strict=True):
            effects = fit.compressed.response * fit.amplitudes(self._posterior.best_terms)
            by_series = np.split(effects, len(fit.group.numbers), axis=1)
            for number, own in zip(fit.group.numbers, by_series, strict=True):
                series = problem.series[number]
                signal = series.signal(problem.timing.orbit, problem.settings.model.spin)
                for k, (term, effect) in enumerate(zip(signal.terms, own.T, strict=False)):
                    exponents = {name: float(power) for name, power in term.exponents.items()}
                    if number in posterior.light_curves:
                        exponents["T_eff"] = round(exponents["T_eff"] + mean_slope, 2)
                    add(series.observable + ("", ", quadratic term")[k], exponents, end, effect)
                if number in posterior.light_curves and not problem.null.measures("T_eff"):
                    tint = (slopes[number] - np.mean(bands)) * own.sum(axis=1)
                    add(_COLOUR, {"T_eff": 1.0}, end, tint)
        if FREE_ZERO in values:
            linear, light = found[PHOTOMETRY.name], problem.tested_signals[PHOTOMETRY.name]
            linear.part, parts = float(light.own_part(values)), light.own_part(posterior.draws())
            linear.is_blurred = not _SIGMAS * parts.std() < abs(parts.mean())
        return [law for law in found.values() if law.exponents or law.is_blurred]

    def _new_effect(self, candidate: _Candidate) -> Array:
        """What the combinations already chosen cannot imitate."""
        return _beyond([chosen.effect for chosen in self._chosen], candidate.effect)

    def _is_significant(self, candidate: _Candidate) -> bool:
        effect = self._new_effect(candidate)
        predicted = float(np.linalg.norm(effect))
        limit = _SIGMAS * np.hypot(1, np.linalg.norm(effect @ self._timing) / (predicted or 1))
        if predicted < limit:
            return False
        seen = predicted + float(effect @ self._residual) / predicted
        return candidate.origin == _COLOUR or bool(seen > limit)

    def _follows(self, candidate: _Candidate) -> bool:
        known = [chosen.exponents for chosen in self._chosen if not chosen.is_blurred]
        return _follows(candidate.exponents, known, self._gradients)


def determined_by(measured: list[Combination], posterior: Draws) -> set[str]:
    """The parameters that these fix, with no prior."""
    known, gradients = [found.exponents for found in measured], _gradients(posterior)
    return {name for name in gradients if _follows({name: 1.0}, known, gradients)}


def _follows(
    law: dict[str, float], known: list[dict[str, float]], gradients: dict[str, Array]
) -> bool:
    def gradient(exponents: dict[str, float]) -> Array:
        return np.asarray(sum(power * gradients[name] for name, power in exponents.items()))

    left = _beyond(list(map(gradient, known)), own := gradient(law))
    return bool(np.linalg.norm(left) <= _PARALLEL * np.linalg.norm(own))


def _timing_effects(posterior: LivePosterior) -> Array:
    """What each unit Gaussian of ΔP(t) does along the slow directions, once the rest is fitted."""
    count = posterior.best_terms[0].perturbation.shape[1]
    slow, precision = [], np.eye(count)
    for fit in posterior.groups:
        rows, amplitudes = fit.compressed.rows, fit.amplitudes(posterior.best_terms)[0]
        effects = fit.compressed.perturbations_at(amplitudes)
        effects = effects if len(amplitudes) else np.zeros((len(effects), count))
        slow.append(effects[rows.slow])
        precision += effects[rows.perturbations].T @ effects[rows.perturbations]
    return np.asarray(np.linalg.solve(np.linalg.cholesky(precision), np.vstack(slow).T).T)


def _beyond(vectors: list[Array], vector: Array) -> Array:
    if not vectors:
        return vector
    basis = np.linalg.qr(np.array(vectors).T)[0]
    return np.asarray(vector - basis @ (basis.T @ vector))


def _gradients(posterior: Draws) -> dict[str, Array]:
    """Of ln of each parameter, over the sampled coordinates, at the middle of the posterior."""
    space = posterior.space
    middle = dict(posterior.medians)
    if "cos_i" in space.free:
        # At edge-on the masses are stationary in cos i, which would hide that direction.
        middle["cos_i"] = float(np.clip(middle["cos_i"], 0.05, 0.999))
    centre = space.locate({name: np.array([middle[name]]) for name in space.free}, np.ones(1))
    steps = _STEP * np.eye(centre.shape[1])
    above, below = space.values(centre + steps), space.values(centre - steps)
    return {
        name: np.asarray((above[name] - below[name]) / (_STEP * (above[name] + below[name])))
        for name in above
        if np.ndim(above[name])
    }
