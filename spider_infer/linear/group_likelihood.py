"""A group's likelihood of its slow coefficients, integrated over the parameters of its noise.

The *misfit* m is the values less the model, along the slow directions. The residuals are
B (u, m, 1). The columns B are the perturbations, N and the fast directions, whose coefficients u
are integrated out; then the slow directions; then the rest of the values. For a covariance C,

    −2 ln L = (m, 1)ᵀ (G_mm − G_mu G_uu⁻¹ G_um) (m, 1) + ln det G_uu + ln det C,    G = Bᵀ C⁻¹ B

where G_uu gains a 1 on its diagonal for each η. The fast coefficients are free here, so the noise
is learnt from what they cannot explain. A rigid group, which has only fast columns and no
departures, needs no such freedom: its misfit is along those, and its integral is exact.
"""

from typing import NamedTuple, Protocol

import numpy as np

from spider_infer.arrays import Array
from spider_infer.linear.compression import compress
from spider_infer.linear.gram import Gram, exact_gram
from spider_infer.linear.group import NoiseGroup
from spider_infer.linear.noise import Noise
from spider_infer.polling import poll
from spider_infer.sampling.quadrature import Quadrature

#: Data points visited between chances to write a checkpoint.
_POINTS_PER_STEP = 2_000_000
_MOST_CELLS = 1_000_000


class NoisePrior(Protocol):
    """The noise as a function of this many unit Gaussians, which are the rows of `points`."""

    dimensions: int

    def noises(self, points: Array) -> list[Noise]: ...

    def parameters(self, points: Array) -> dict[tuple[int, str], Array]:
        """To report: by the number of the series in the group, and by name."""


class Whitening(NamedTuple):
    """χ² is |matrix · misfit + shift|² and a constant, for the misfit along all the directions."""

    #: Triangular.
    matrix: Array
    shift: Array
    #: The slow misfit is unit Gaussians times this matrix, plus the centre.
    spread: Array
    centre: Array
    #: Added to the integral's ln L and the other directions' −χ²/2, it gives the whole ln L. With
    #: no perturbations it is ln det of the matrix's fast rows.
    ln_norm: float


class NoiseIntegral(Quadrature):
    def __init__(self, group: NoiseGroup, prior: NoisePrior) -> None:
        self.group, self.prior = group, prior
        # Any weighting gives a valid basis; one near the truth keeps the quadratics well scaled.
        jitter = self.noise_at(np.zeros(prior.dimensions)).jitter
        self.compressed = compressed = compress(group, Noise(jitter))
        self._sigma = np.hypot(group.error, np.asarray(jitter)[group.member])[:, None]
        fast, slow, perturbed = (compressed.directions[:, rows] for rows in compressed.rows)
        # Nor may the perturbations pass for noise. They go with the coefficients in the data.
        perturbed_rows, misfit_size = compressed.rows.perturbations, len(compressed.whole_misfit)
        expected = perturbed @ compressed.perturbations_at(compressed.best_slow())[perturbed_rows]
        rest = compressed.remainder + perturbed @ compressed.projection[perturbed_rows]
        self._columns = np.column_stack([expected, compressed.nuisance, fast, slow, rest])
        self._columns *= self._sigma
        #: How many of B's columns are those of η, and how many are integrated out.
        self._gaussians, self._integrated = len(expected.T), len(self._columns.T) - misfit_size - 1
        self._gram = Gram(group, self._columns, self._integrated)
        self._whitenings: dict[bytes, Whitening] = {}
        super().__init__(prior.dimensions, misfit_size, 1 + _POINTS_PER_STEP // len(group.time))

    def noise_at(self, point: Array) -> Noise:
        return self.prior.noises(point[None])[0]

    def forms(self, points: Array) -> Array:
        """With the other terms integrated out, up to a constant common to all nodes."""
        width = self._columns.shape[1]
        # A few at a time, since many zero points make the matrices large.
        if len(points) > 1 and len(points) * width**2 > _MOST_CELLS:
            return np.concatenate([self.forms(half) for half in np.array_split(points, 2)])
        grams, ln_determinants = np.empty((len(points), width, width)), np.empty(len(points))
        for n, noise in enumerate(self.prior.noises(points)):
            poll()
            grams[n], ln_determinants[n] = self._gram(noise)
        grams[:, : self._gaussians, : self._gaussians] += np.eye(self._gaussians)
        forms, ln_volumes = _eliminate(grams, self._integrated)
        forms[:, -1, -1] += ln_determinants + ln_volumes
        return forms

    def whitening(self, points: Array) -> Whitening:
        """Under the mean of C⁻¹ at these points. The mean point would not do: where a jitter and a
        quick drift can stand in for each other, it has too little of both."""
        if (key := points.tobytes()) not in self._whitenings:
            self._whitenings[key] = self._whitening(points)
        return self._whitenings[key]

    def _whitening(self, points: Array) -> Whitening:
        compressed, gaussians = self.compressed, self._gaussians
        blocks = compressed.nuisance, compressed.directions, compressed.remainder
        columns = np.column_stack([self._columns[:, :gaussians], *blocks])
        columns[:, gaussians:] *= self._sigma
        gram = np.zeros((columns.shape[1],) * 2)
        for noise in self.prior.noises(points):
            poll()
            gram += exact_gram(self.group, noise, columns)[0] / len(points)
        unperturbed = gram[None, gaussians:, gaussians:]
        (whole,), (ln_nuisance,) = _eliminate(unperturbed, len(compressed.nuisance.T))
        lower = np.linalg.cholesky(whole[:-1, :-1])
        shift = np.linalg.solve(lower, whole[:-1, -1])

        # The same for B, whose last column holds the perturbations' directions too.
        to_b = np.eye(len(gram), self._columns.shape[1])
        to_b[len(to_b.T) - 1 :, -1] = [*compressed.projection[compressed.rows.perturbations], 1]
        gram = to_b.T @ gram @ to_b
        gram[:gaussians, :gaussians] += np.eye(gaussians)
        (form,), (ln_volume,) = _eliminate(gram[None], self._integrated)
        spread, centre = _spread_of(form)
        least_summed = form[-1, -1] + form[-1, :-1] @ centre + ln_volume
        least_whole = whole[-1, -1] - shift @ shift + ln_nuisance
        return Whitening(lower.T, shift, spread, centre, float(least_summed - least_whole) / 2)


class GroupLikelihood:
    def __init__(self, group: NoiseGroup, prior: NoisePrior | None = None) -> None:
        """Without a prior, the noise is the series' errors."""
        self.group = group
        self.integral = NoiseIntegral(group, prior) if prior else None
        self.compressed = self.integral.compressed if self.integral else compress(group, Noise())

    def __call__(self, misfits: Array, *, rough: bool = False) -> Array:
        if self.integral:
            return self.integral.ln_likelihood(misfits, rough=rough)
        return np.asarray(-0.5 * np.einsum("ni,ni->n", misfits, misfits))

    def whitening(self, draws: Array | None = None) -> Whitening:
        """Under these draws of the noise, or else the typical noise, whose `ln_norm` is zero."""
        if self.integral is None:
            size = len(self.compressed.projection)
            return Whitening(np.eye(size), np.zeros(size), *self.typical_spread(), 0.0)
        typical = self.integral.whitening(self.integral.nodes.typical[None])
        found = typical if draws is None else self.integral.whitening(draws)
        return found._replace(ln_norm=found.ln_norm - typical.ln_norm)

    def typical_spread(self) -> tuple[Array, Array]:
        """Under the typical noise, the misfit is unit Gaussians times a matrix, plus a centre."""
        size = len(self.compressed.whole_misfit)
        if self.integral is None:
            return np.eye(size), np.zeros(size)
        nodes = self.integral.nodes
        point = nodes.typical if len(nodes.typical) else self.integral.mode(np.zeros((1, size)))
        return _spread_of(self.integral.forms(point[None])[0])

    def in_typical_sigmas(self, effect: Array) -> tuple[Array, Array]:
        """An effect along the slow directions, and the data along them, under the typical noise."""
        spread, centre = self.typical_spread()
        data = np.linalg.solve(spread.T, self.compressed.target - centre)
        return np.asarray(np.linalg.solve(spread.T, effect)), np.asarray(data)


def _spread_of(form: Array) -> tuple[Array, Array]:
    precision = form[:-1, :-1]
    centre = -np.linalg.solve(precision, form[:-1, -1])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(precision))), np.asarray(centre)


def _eliminate(grams: Array, count: int) -> tuple[Array, Array]:
    """Integrate out the first `count` coefficients. Also gives ln det of their normal matrix."""
    normal, overlap = grams[:, :count, :count], grams[:, :count, count:]
    forms = grams[:, count:, count:] - overlap.mT @ np.linalg.solve(normal, overlap)
    return np.asarray(forms), np.linalg.slogdet(normal)[1]
