"""Whether a band has lost the rows in which the star was too faint to be detected."""

from collections.abc import Iterator

import numpy as np

from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.physics.visibility import SINES, harmonic_columns

_PHASES = np.linspace(0, 1, 50, endpoint=False)
#: In σ. Forced photometry has rows below the first. Below the second, a survey misses the star.
_FORCED, _THRESHOLD = 2.0, 5.0
_FAINTEST_ROWS = 5


def night_side_warnings(posterior: LivePosterior) -> Iterator[str]:
    """Such a band keeps only the upward scatter of its night side, which drags the model up too."""
    problem, labels = posterior.problem, []
    if not problem.settings.model.is_roche:
        return
    columns = harmonic_columns(_PHASES, 0.0)
    for band, terms in zip(problem.series, posterior.few_terms, strict=True):
        if not band.wavelength or band.is_limit.any() or (band.value < _FORCED * band.error).any():
            continue
        curves = (terms.fast + terms.departure)[:, : SINES.stop] @ columns.T
        night, faintest = np.median(curves, axis=0).min(), np.argsort(band.value)[:_FAINTEST_ROWS]
        value, error = band.value[faintest[0]], np.median(band.error[faintest])
        if night < max(value - error, _THRESHOLD * error):
            labels.append(band.label)
    if labels:
        yield (
            "The model's night side lies at or below the faintest detections of "
            f"{', '.join(labels[:6])}{', …' * (len(labels) > 6)}. If rows in which the star was "
            "not detected were left out, the curve is too shallow, and the orbit comes out too "
            "face-on. Use forced photometry, which measures every image, or give those rows' "
            "limits with 'limit' in [[data]]."
        )
