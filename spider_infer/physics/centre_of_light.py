"""The velocity that a spectral line shows. It is that of the side which is seen, and is bright.

    v(φ) = −K_c cos 2πφ + v sin i · (⟨x⟩ cos 2πφ − ⟨y⟩ sin 2πφ)

x and y are an element's position over R_c. ⟨⟩ is the mean over the visible elements, each weighted
by its light times Tᵏ, where k is the `line_index`.

The sums are taken phase by phase, and not as harmonics like the light's. A black widow's night side
may have a millionth of its day side's weight, which the error of such a series would swamp.
"""

from collections.abc import Iterable

import numpy as np

from spider_infer.arrays import Array, Floats, Real, Values, columns_of
from spider_infer.physics import atmosphere
from spider_infer.physics.atmosphere import Band
from spider_infer.physics.light_curve import intensities
from spider_infer.physics.surface import Surface
from spider_infer.physics.visibility import DAY_SIDE_PHASE, observers

#: The normal prior on the index of each set of lines: its mean and σ.
LINE_INDICES = {"balmer": (1.5, 2.0), "metal": (-3.0, 2.0), "mixed": (-1.0, 2.5)}
#: The band of a velocity that names none.
USUAL_PASSBAND = "sdss_g"
#: Cells of μ at a time, so that they stay in the processor's cache.
_CELLS = 80_000
#: In ln. Single precision holds any sum of such weights.
_FAINTEST = -60.0


def mirrored(phases: Array) -> Array:
    """These phases, and then their mirror images about the day side in reverse order."""
    return np.concatenate([phases, 2 * DAY_SIDE_PHASE - phases[::-1]])


def even_phases(count: int) -> Array:
    """An even number of them, `mirrored`."""
    return mirrored(DAY_SIDE_PHASE + (np.arange(count // 2) + 0.5) / count)


def line_velocities(
    values: Values,
    surfaces: Iterable[tuple[slice, Surface]],
    band: Band,
    line_index: Real,
    phases: Array,
) -> Array:
    """In km/s, shaped (stars, phases). The phases are `mirrored`.

    The stars have these `quarter_surfaces`, a K_c, a v_sin_i and a cos_i, and may have an A_V.
    """
    known = {"A_V": 0.0, **values, "k": line_index}
    K_c, v_sin_i, cos_i, A_V, k = columns_of(known, ("K_c", "v_sin_i", "cos_i", "A_V", "k"))
    tables, (x, y) = atmosphere.tables_of([band]), np.empty((2, len(K_c), len(phases)))
    for batch, surface in surfaces:
        intensity = intensities(tables, surface.cells, A_V[batch])[:, 0]
        weights = _line_weights(surface, intensity, k[batch])
        x[batch], y[batch] = _centres(surface, weights, cos_i[batch], phases)
    cosine, sine = np.cos(2 * np.pi * phases), np.sin(2 * np.pi * phases)
    return np.asarray(v_sin_i[:, None] * (x * cosine - y * sine) - K_c[:, None] * cosine)


def amplitude(velocities: Array, phases: Array) -> Array:
    """K_light: minus the coefficient of cos 2πφ, from `even_phases`."""
    return np.asarray(-2 * velocities @ np.cos(2 * np.pi * phases) / len(phases))


def _line_weights(surface: Surface, intensity: Floats, line_index: Array) -> Floats:
    """The terms in 1 and in μ, shaped (2, sides, stars, elements), over each star's greatest."""
    ln_light = np.log(intensity.sum(axis=0) + np.finfo(np.float32).tiny)
    ln_weight = ln_light + line_index[:, None].astype(np.float32) * surface.ln_temperature
    ln_weight -= ln_weight.max(axis=(0, 2), keepdims=True)
    return np.asarray(intensity * (surface.area * np.exp(ln_weight.clip(_FAINTEST) - ln_light)))


def _centres(surface: Surface, weights: Floats, cos_i: Array, phases: Array) -> Array:
    """⟨x⟩ and ⟨y⟩, shaped (2, stars, phases).

    An element's mirror image in z is seen as it would be from below. That in y is seen as it is at
    the mirrored phase.
    """
    (x, y, _), (_, sides, stars, elements) = surface.position, weights.shape
    moments = np.stack([weights, weights * x, weights * y], axis=1)
    moments = moments.reshape(2, -1, stars, elements).swapaxes(1, 2)
    above = observers(phases, cos_i[:, None]).swapaxes(0, 1)
    toward = np.concatenate([above, above * [[1], [1], [-1]]], axis=2, dtype=np.float32)
    normals = surface.normal.transpose(1, 2, 0)
    step = max(_CELLS // (2 * len(phases) * elements), 1)
    sums = np.empty((stars, 3 * sides, 2 * len(phases)), np.float32)
    # NumPy takes a maximum with an array several times as fast as with a number.
    zeros = np.zeros((min(step, stars), elements, 2 * len(phases)), np.float32)
    for few in (slice(start, start + step) for start in range(0, stars, step)):
        mu = normals[few] @ toward[few]
        sums[few] = moments[0, few] @ np.maximum(mu, zeros[: len(mu)], out=mu)
        sums[few] += moments[1, few] @ np.square(mu, out=mu)
    by_side = (sums[..., : len(phases)] + sums[..., len(phases) :]).reshape(stars, 3, sides, -1)
    total, mirror = by_side[:, :, 0].swapaxes(0, 1), by_side[:, :, -1, ::-1].swapaxes(0, 1)
    return np.asarray([total[1] + mirror[1], total[2] - mirror[2]] / (total[0] + mirror[0]))
