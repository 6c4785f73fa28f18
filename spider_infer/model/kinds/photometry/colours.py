"""Whether any star could have the mean colours of the calibrated bands."""

import numpy as np

from spider_infer.model.components.base import Inputs
from spider_infer.model.kinds.photometry.light_curve import light_curves_in
from spider_infer.physics import atmosphere
from spider_infer.physics.departures import spectrum_error
from spider_infer.physics.passband import LN_PER_MAG, magnitudes

_LN_T = np.log(np.geomspace(1500.0, 30_000.0, 200))
_LOG_G, _DUST_STEPS = 4.5, 60
#: In ln of the flux. A real star is a mixture of temperatures, and has another gravity.
_MIXTURE = 0.04
_SIGMAS = 4.0
#: Keeps the logarithm of a cold star behind much dust finite.
_DARK = 1e-37


def check_colours(inputs: Inputs, extinction: tuple[float, float]) -> list[str]:
    """A warning if no temperature gives them, with an A_V in this range."""
    every = light_curves_in(inputs.series).values()
    observed = (band for band in every if band.value.any() and not band.fraction_name)
    bands = [(s, s.passband, s.calibration) for s in observed if s.passband and s.calibration]
    if len({passband for _, passband, _ in bands}) < 2:
        return []
    bands.sort(key=lambda band: band[1].pivot)
    A_V, grid = np.linspace(*extinction, _DUST_STEPS), np.tile(_LN_T, (_DUST_STEPS, 1))
    cells = atmosphere.cells(grid, np.full_like(grid, _LOG_G))
    misses, weights = np.empty((2, len(bands), _DUST_STEPS, len(_LN_T)))
    for k, (series, passband, calibration) in enumerate(bands):
        seen = np.log(calibration.flux * series.companion_fraction)
        band = atmosphere.Band(passband, inputs.settings.model.atmosphere)
        misses[k] = seen - np.log(atmosphere.flux(band, cells, A_V) + _DARK)
        # The mean of a few rows, or of part of the orbit, is itself uncertain.
        variance = _MIXTURE**2 + np.var(series.value) / len(series.value)
        variance += (LN_PER_MAG * calibration.error) ** 2 + spectrum_error(passband, _LN_T) ** 2
        weights[k] = 1 / variance
    misses -= np.average(misses, axis=0, weights=weights)
    if np.min((misses**2 * weights).sum(axis=0)) < _SIGMAS**2 + len(bands):
        return []
    listed = ", ".join(f"{s.label} = {magnitudes(c.flux):.2f}" for s, _, c in bands[:8])
    return [
        f"No temperature and reddening give these colours (mean AB magnitudes: {listed}; A_V from "
        f"{extinction[0]:.2g} to {extinction[1]:.2g}). Check each band's passband and unit, and "
        "whether its magnitudes are AB or Vega. Set calibration = false for a band in doubt."
    ]
