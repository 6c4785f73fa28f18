"""Which power laws the data measure, and which parameters those fix without any prior."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spider_infer.analysis.best_fit import BestFit
from spider_infer.analysis.posterior import Posterior
from spider_infer.arrays import Array
from spider_infer.physics.power_law import PowerLaw

_SIGMAS = 3.0
_STEP = 1e-5
_PARALLEL = 1e-6
_ORDER = ("shear", "m_c", "a", "R_c", "P_ma", "T_eff")
_COLOUR = "colour"


@dataclass
class _Candidate:
    origin: str
    exponents: dict[str, float]
    #: How the compressed model changes with ln of this combination.
    effect: Array


class Combinations:
    def __init__(self, posterior: Posterior, best: BestFit) -> None:
        self._posterior, self._best = posterior, best
        self._ends = np.cumsum([len(part.compressed.target) for part in best.parts])
        self._varying = {*posterior.names, *(["shear"] if "eta" in posterior.names else [])}
        self._gradients = _gradients(posterior)
        self._residual = np.concatenate([p.compressed.misfit(p.amplitudes) for p in best.parts])
        self._chosen: list[_Candidate] = []
        waiting = self._candidates()
        while waiting:
            strongest = max(waiting, key=lambda c: float(np.linalg.norm(self._new_effect(c))))
            waiting = [candidate for candidate in waiting if candidate is not strongest]
            if self._is_significant(strongest) and not self._spans(self._gradient(strongest)):
                self._chosen.append(strongest)

    def measured(self) -> list[dict[str, Any]]:
        """Values and errors that owe nothing to their own priors, in the parameters' units.

        An amplitude too weak to be listed can still imitate one that is, so each draw gives its
        own least-squares estimate, and their scatter adds to the error.
        """
        if not self._chosen:
            return []
        effects = np.array([candidate.effect for candidate in self._chosen]).T
        sizes = np.linalg.norm(effects, axis=0)
        solver = np.linalg.pinv(effects / sizes) / sizes[:, None]
        draws, parts = self._posterior.draws(), self._best.parts
        misfits = [p.compressed.misfit(p.series.amplitudes(p.signal, draws)) for p in parts]
        found = []
        for candidate, row in zip(self._chosen, solver, strict=True):
            law = PowerLaw(1.0, candidate.exponents)
            weights = row * law(self._best.values)
            estimates = law(draws) + sum(map(np.dot, misfits, np.split(weights, self._ends[:-1])))
            value, error = estimates.mean(), np.sqrt(weights @ weights + estimates.var())
            found.append(
                {
                    "exponents": candidate.exponents,
                    "value": float(value),
                    "error": float(error),
                    "relative_error": abs(float(error / value)),
                    "origin": candidate.origin,
                }
            )
        return found

    def determines(self, name: str) -> bool:
        return self._spans(self._gradients[name])

    def _candidates(self) -> list[_Candidate]:
        parts, values, ends = self._best.parts, self._best.values, self._ends
        # Within a narrow range of T_eff, each band's response is a power law too.
        warmer = values | {"T_eff": values.get("T_eff", 1.0) * (1 + _STEP)}
        slopes = [
            np.log(p.series.response(warmer) / p.series.response(values)) / _STEP for p in parts
        ]
        lit = [slope for slope, part in zip(slopes, parts, strict=True) if part.series.wavelength]
        mean_slope = round(float(np.mean(lit)), 2) if lit else 0.0
        found: dict[str, _Candidate] = {}

        def add(origin: str, exponents: dict[str, float], end: int, effect: Array) -> None:
            kept = {n: exponents[n] for n in _ORDER if n in exponents and n in self._varying}
            candidate = found.setdefault(origin, _Candidate(origin, kept, np.zeros(ends[-1])))
            candidate.effect[end - len(effect) : end] += effect

        for part, end, slope in zip(parts, ends, slopes, strict=True):
            for k, term in enumerate(part.signal.terms):
                origin = part.series.observable + ("", ", quadratic term")[k]
                exponents = {name: float(power) for name, power in term.exponents.items()}
                if part.series.wavelength:
                    exponents["T_eff"] = round(exponents["T_eff"] + mean_slope, 2)
                add(origin, exponents, end, part.compressed.response[:, k] * part.amplitudes[k])
            if part.series.wavelength:
                add(_COLOUR, {"T_eff": 1.0}, end, (slope - np.mean(lit)) * part.prediction)
        return [candidate for candidate in found.values() if candidate.exponents]

    def _new_effect(self, candidate: _Candidate) -> Array:
        """What the combinations already chosen cannot imitate."""
        return _beyond([chosen.effect for chosen in self._chosen], candidate.effect)

    def _is_significant(self, candidate: _Candidate) -> bool:
        effect = self._new_effect(candidate)
        predicted = float(np.linalg.norm(effect))
        if predicted < _SIGMAS:
            return False
        return (
            candidate.origin == _COLOUR
            or predicted + float(effect @ self._residual) / predicted > _SIGMAS
        )

    def _gradient(self, candidate: _Candidate) -> Array:
        gradients = np.array([self._gradients[name] for name in candidate.exponents])
        return np.asarray(list(candidate.exponents.values()) @ gradients)

    def _spans(self, gradient: Array) -> bool:
        left = _beyond([self._gradient(chosen) for chosen in self._chosen], gradient)
        return bool(np.linalg.norm(left) <= _PARALLEL * np.linalg.norm(gradient))


def _beyond(vectors: list[Array], vector: Array) -> Array:
    if not vectors:
        return vector
    basis = np.linalg.qr(np.array(vectors).T)[0]
    return np.asarray(vector - basis @ (basis.T @ vector))


def _gradients(posterior: Posterior) -> dict[str, Array]:
    """Of ln of each parameter, over the sampled coordinates, at the middle of the posterior."""
    space = posterior.problem.space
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
