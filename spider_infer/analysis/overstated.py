"""Errors that the fit found too large, where no fitted noise makes up for it."""

from collections.abc import Iterator

from scipy.special import chdtr

from spider_infer.analysis.goodness import FALSE_ALARM
from spider_infer.analysis.live_posterior import LivePosterior
from spider_infer.analysis.summary import ChiSquare
from spider_infer.model.error_factors import NO_NOISE
from spider_infer.model.scatter_warnings import OVERSTATED
from spider_infer.readers.run.key_types import for_band


def overstated_errors(posterior: LivePosterior, scatter: ChiSquare) -> Iterator[str]:
    """The series' χ² add up to that of the `scatter` test. What the star's model takes is common
    to all, and is shared out by their numbers of directions."""
    every = [fit.compressed for fit in posterior.groups]
    directions = sum(len(own.projection) for own in every) or 1
    common = scatter.chi2 - sum(float(own.remainder @ own.remainder) for own in every)
    for fit, own in zip(posterior.groups, every, strict=True):
        series, left = fit.series[0], float(own.remainder @ own.remainder)
        chi2 = left + common * len(own.projection) / directions
        freedom = own.degrees_of_freedom + len(own.projection)
        has_noise = own.degrees_of_freedom <= 0 or left > NO_NOISE**2 * own.degrees_of_freedom
        if series.noise_model != "white" or freedom <= 0 or not has_noise:
            continue
        if (ratio := (chi2 / freedom) ** 0.5) >= OVERSTATED or chdtr(freedom, chi2) >= FALSE_ALARM:
            continue
        entries = (posterior.problem.settings.data[file.entry] for file in series.files)
        scales = {for_band(entry.error_scale, series.band) or 1.0 for entry in entries}
        mend = f"multiply each error_scale by {ratio:.2g}"
        if len(scales) == 1:
            (given,) = scales
            mend = f"set error_scale = {given * ratio:.2g} in [[data]]"
            mend += f", which is your {given:g} × {ratio:.2g}" if given != 1 else ""
        yield (
            f"{series.label}: the errors overstate the scatter (χ² = {chi2:.0f} for {freedom}), so "
            f"the intervals come out too wide. To match it, {mend}."
        )
