"""Whether a band's rows can be what they are taken for."""

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.errors import InputError
from spider_infer.readers.tables.rows import Rows

#: No limit's σ is this many times smaller than the errors of the faintest detections.
_TOO_DEEP = 20.0
#: Where the magnitudes of companions lie.
_MAGNITUDES = (10.0, 27.0)


def usable_rows(rows: Rows, name: str, warnings: list[str]) -> Mask:
    """All but the limits that cannot be set beside the detections."""
    seen = ~rows.is_limit
    if seen.all() or not seen.any():
        return np.ones_like(seen)
    sigma = rows.error * (10 ** (-0.4 * rows.value) if rows.unit == "mag" else 1)
    usable, cause = seen, "its detections have no errors to weigh them against."
    if rows.has_errors and _TOO_DEEP * np.median(sigma[~seen]) < np.nanmin(sigma[seen]):
        cause = "they are far deeper than its errors allow. Are they in the values' unit?"
    elif rows.has_errors:
        usable = np.isin(rows.segment, np.unique(rows.segment[seen]))
        cause = "their site has no detection to set its zero point."
    if not usable.all():
        warnings.append(f"{name}: dropped {(~usable).sum()} limits, since {cause}")
    return usable


def check_total_flux(name: str, value: Array, error: Array) -> str:
    """The warning for difference fluxes with no reference, unless they cannot be totals."""
    remedy = "reference_flux to the star's flux in the template (0 for reduced images)"
    if np.mean(value > 3 * error) < 0.9:
        raise InputError(f"{name}: difference fluxes have no mean level. Set {remedy}.")
    return (
        f"{name}: the fluxes are clearly positive and were taken as total. If they are "
        f"differences, set {remedy}."
    )


def check_unit(label: str, unit: str, value: Array, error: Array) -> list[str]:
    """For photometry whose unit was taken from a column's title."""
    low, middle, high = np.quantile(value, [0.02, 0.5, 0.98])
    if unit == "flux" and _MAGNITUDES[0] < middle < _MAGNITUDES[1] and high - low < middle / 4:
        return [
            f"{label}: the fluxes lie near {middle:.3g} and vary little, as magnitudes would. If "
            'they are magnitudes set unit = "mag" in [[data]]; if not, set unit = "flux".'
        ]
    odd = 0.5 < middle < 1.5 or middle > 32 or high - low > 7 or np.mean(error > 1.1) > 0.5
    if unit == "mag" and odd:
        return [
            f"{label}: the magnitudes run from {low:.3g} to {high:.3g}, as fluxes would. If they "
            'are fluxes set unit = "flux" in [[data]]; if not, set unit = "mag".'
        ]
    return []
