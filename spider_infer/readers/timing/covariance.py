"""The covariance of a timing solution's orbital terms, as the error of its phase."""

from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.physics.phase import SeriesModes
from spider_infer.physics.timing import Orbit
from spider_infer.readers.timing.covariance_file import ORBITAL_TERM, Covariance, parse_covariance
from spider_infer.readers.timing.named_text import NamedText
from spider_infer.readers.timing.par_entries import rounding
from spider_infer.readers.timing.par_series import FrequencySeries, pbdot_unit
from spider_infer.readers.timing.remarks import Remarks

#: How far an error may differ from the timing file's, beyond the rounding of that.
_ERROR_TOLERANCE = 0.05
_SAME_FIT = "Write both files from the same fit."


def with_covariance(
    orbit: Orbit, series: FrequencySeries, given: NamedText, remarks: Remarks
) -> Orbit:
    matrix = parse_covariance(given)
    terms = _terms(series)
    _check_names(matrix, series, terms, given.source)
    used = [name for name in terms if name in matrix.names]
    rows = [matrix.names.index(name) for name in used]
    errors = matrix.errors[rows] * [
        pbdot_unit(matrix.errors[row]) if matrix.names[row] == "PBDOT" else 1.0 for row in rows
    ]
    for name, error in zip(used, errors, strict=True):
        _check_error(name, error, series, given.source)
    correlation = matrix.correlation[np.ix_(rows, rows)]
    variances, axes = np.linalg.eigh(correlation)
    # The other parameters may be as good as degenerate, and do no harm.
    if variances[0] < len(rows) * 1e-16 or np.linalg.eigvalsh(matrix.correlation)[0] < -1e-6:
        raise InputError(
            f"{given.source}: the matrix is not positive definite. Write it with all 17 digits. "
            "If it has them, refit with the orbital epoch in mid-span, or with fewer terms."
        )

    def with_errors(root: Array) -> Orbit:
        changes = dict(zip(used, errors[:, None] * root, strict=True))
        return replace(orbit, errors=_modes(orbit, series, changes, root.shape[1]))

    found, apart = with_errors(axes * np.sqrt(variances)), with_errors(np.eye(len(used)))
    mjd = np.linspace(*orbit.span, 201)
    variance = np.mean(found.delta_period_error(mjd) ** 2)
    uncorrelated = np.mean(apart.delta_period_error(mjd) ** 2)
    if not uncorrelated < np.inf or not variance < (0.01 * orbit.period) ** 2:
        raise InputError(
            f"{given.source}: it makes the orbital period uncertain by over 1%. It must be a "
            "covariance, not a correlation matrix, in the units of the timing file."
        )
    # The terms' errors nearly cancel in ΔP, and the rounding of their correlations does not.
    if matrix.precision * uncorrelated > 0.3 * variance and np.tril(correlation, -1).any():
        remarks.warnings.append(
            f"{given.source} has too few digits for terms so correlated: rounding may outweigh "
            "the error of ΔP. Write all 17, or refit with the orbital epoch in mid-span."
        )
    return found


def _terms(series: FrequencySeries) -> list[str]:
    """The epoch, the period, and then the terms that shape ΔP."""
    frequencies = [key for _, key in sorted(series.keys.items())]
    return [series.epoch_key, *frequencies, *series.entries.matching(r"ORBWAVE[CS]\d{1,9}")]


def _modes(
    orbit: Orbit, series: FrequencySeries, changes: dict[str, Array], count: int
) -> SeriesModes:
    """How the phase changes, given how the file's terms do in its own units."""
    zero = np.zeros(count)
    fb = [changes.get(series.keys.get(n, ""), zero) for n in range(len(orbit.fb))]
    frequency = orbit.fb[0] / series.rate
    if series.keys[0] == "PB":
        fb[0] = -fb[0] * frequency**2 * DAY
    if series.keys.get(1) == "PBDOT":
        fb[1] = -fb[1] * frequency**2
    in_tdb = [change * series.rate ** (n + 1) for n, change in enumerate(fb)]
    at_epoch = -changes.get(series.epoch_key, zero) * DAY * frequency
    cosines, sines = (
        tuple(changes.get(keys.get(k, ""), zero) for k in range(len(orbit.waves.sines)))
        for keys in map(series.entries.indexed, ("ORBWAVEC", "ORBWAVES"))
    )
    waves = replace(orbit.waves, cosines=cosines, sines=sines)
    return SeriesModes(orbit.epoch, (at_epoch, *in_tdb), waves)


def _check_names(
    matrix: Covariance, series: FrequencySeries, terms: list[str], source: str
) -> None:
    entries, shaping = series.entries, terms[2:]
    for name in filter(ORBITAL_TERM.fullmatch, matrix.names):
        if name not in entries:
            raise InputError(f"{source} has {name:.40}, and {entries.source} has not. {_SAME_FIT}")
    fitted = [key for key in terms if entries.is_flagged(key)]
    fitted = fitted or [key for key in terms if entries.uncertainty(key)]
    # A file that marks no term as fitted does not show which were held.
    for name in fitted or [key for key in shaping if entries.number(key)]:
        if name in shaping and name not in matrix.names:
            raise InputError(f"{source} lacks {name}, a term of {entries.source}. {_SAME_FIT}")
    if not set(shaping) & set(matrix.names):
        raise InputError(
            f"{source} has none of the FB1…, PBDOT or ORBWAVE terms that shape ΔP in "
            f"{entries.source}. {_SAME_FIT}"
        )


def _check_error(name: str, error: float, series: FrequencySeries, source: str) -> None:
    if error == 0:
        raise InputError(f"{source}: the matrix is not positive definite: {name} has no variance.")
    printed = series.entries.uncertainty(name)
    if printed is None or not float(printed):
        return
    stated = float(printed) * (pbdot_unit(float(printed)) if name == "PBDOT" else 1.0)
    if abs(error / stated - 1) > _ERROR_TOLERANCE + rounding(printed):
        remedy = "Give the covariance, not the correlations." if error == 1 else _SAME_FIT
        raise InputError(
            f"{source}: the error of {name} is {error:.3g} here, but {stated:.3g} in "
            f"{series.entries.source}. They do not match. {remedy}"
        )
