"""Whether a band has lost the rows in which the star was too faint to be detected."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.errors import abridged
from spider_infer.physics.visibility import SINES, harmonic_columns

_PHASES = np.linspace(0, 1, 50, endpoint=False)
#: In σ. Forced photometry has rows below the first. No survey misses a star above the second.
_FORCED, _THRESHOLD = 2.0, 15.0
_FAINTEST_ROWS, _BANDS_SHOWN = 5, 6
#: Of a whole set of rows, the model expects about one below the weakest. It expects n by a chance
#: of exp(−n).
_MISSING_ROWS = 5.0


def night_side_warnings(posterior: LivePosterior) -> Iterator[str]:
    """Such a band keeps only the upward scatter of its night side, which drags the model up too."""
    problem, labels = posterior.problem, []
    if not problem.settings.model.is_roche:
        return
    columns = harmonic_columns(_PHASES, 0.0)
    for number, band in posterior.light_curves.items():
        terms = posterior.few_terms[number]
        if band.is_limit.any() or not band.error.all():
            continue
        if not _FORCED <= (weakest := np.min(band.value / band.error)) < _THRESHOLD:
            continue
        curve = np.median((terms.fast + terms.departure)[:, : SINES.stop] @ columns.T, axis=0)
        error = np.median(band.error[np.argsort(band.value)[:_FAINTEST_ROWS]])
        # A share p of the rows would be weaker, so n rows stand for n/(1 − p) that were taken.
        share = np.mean(ndtr(weakest - curve / error))
        if len(band.mjd) * share > _MISSING_ROWS * (1 - share):
            labels.append(band.label)
    if labels:
        listed = abridged(labels, _BANDS_SHOWN)
        yield (
            f"The model's night side lies at or below the faintest detections of {listed}. If rows "
            "in which the star was not detected were left out, the curve is too shallow, and the "
            "orbit comes out too face-on. Use forced photometry, which measures every image, or "
            "give those rows' limits with 'limit' in [[data]]."
        )
