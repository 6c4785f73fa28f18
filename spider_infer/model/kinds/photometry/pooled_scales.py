"""Give pooled files a zero point for each scale that their values are on."""

from dataclasses import replace

import numpy as np

from spider_infer.errors import abridged
from spider_infer.model.kinds.photometry.flux_scales import Fluxes, scale_numbers
from spider_infer.model.source import Pool
from spider_infer.physics.passband import LN_PER_MAG, relative_flux
from spider_infer.readers.run.key_types import for_band
from spider_infer.readers.tables.rows import Rows

_NAMES_SHOWN = 5


def with_a_site_for_each_scale(pool: Pool) -> Rows:
    source, rows, parts, part = pool
    assert part is not None
    band, error = str(rows.band[0]), np.nan_to_num(rows.error)
    if rows.unit == "mag":
        flux = relative_flux(rows.value)
        error = LN_PER_MAG * flux * error
    else:
        flux = rows.value + (for_band(source.entry.reference_flux, band) or 0.0)
    is_outside = not source.is_in_span(rows.mjd[:1])[0]
    phase = source.timing.orbit.node_phase(rows.mjd, steady=is_outside)
    site, scale = np.unique(rows.segment, return_inverse=True)[1], np.zeros_like(part)
    fluxes = Fluxes(part, phase, flux, error, rows.is_limit)
    for own in (site == number for number in range(site.max() + 1)):
        if (of_site := fluxes.take(own)).file.any():
            numbers = scale_numbers(of_site)[of_site.file]
            # The scale with the most rows counts as the usual one, and comes first.
            scale[own] = np.argsort(np.argsort(-np.bincount(numbers), kind="stable"))[numbers]
    if not scale.any():
        return rows
    odd = [parts[number].label for number in np.unique(part[scale > 0])]
    listed = abridged(odd, _NAMES_SHOWN)
    source.warnings.append(
        f"{listed}: the values cannot be on the scale of the other files, so each scale gets its "
        "own zero point. If they are on one, set sites = false for all."
    )
    return replace(rows, segment=rows.segment + " scale " + scale.astype(str))
