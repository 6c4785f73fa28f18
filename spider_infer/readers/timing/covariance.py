"""The covariance of a timing solution's orbital terms, as the error of its phase."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY
from spider_infer.physics.phase import SeriesModes
from spider_infer.physics.timing import Orbit
from spider_infer.readers.timing.given import NamedText
from spider_infer.readers.timing.par_entries import rounding, to_decimal
from spider_infer.readers.timing.par_series import FrequencySeries, pbdot_unit
from spider_infer.readers.timing.remarks import Remarks

_MAX_PARAMETERS = 1000
_ORBITAL = re.compile(r"FB\d*|PB|PBDOT|ORBWAVE[CS]\d+")
#: How far an error may differ from the timing file's, beyond the rounding of that.
_ERROR_TOLERANCE = 0.05
_SAME_FIT = "Write both files from the same fit."


@dataclass(frozen=True, eq=False)
class _Matrix:
    """As errors and correlations, because the variances can pass the range of a float."""

    names: list[str]
    errors: Array
    correlation: Array
    #: The rounding of the best-printed entry, as a share of it.
    precision: float


def with_covariance(
    orbit: Orbit, series: FrequencySeries, given: NamedText, remarks: Remarks
) -> Orbit:
    matrix = _parse(given)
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
    variance, uncorrelated = (np.mean(one.delta_period_error(mjd) ** 2) for one in (found, apart))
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


def _check_names(matrix: _Matrix, series: FrequencySeries, terms: list[str], source: str) -> None:
    entries, shaping = series.entries, terms[2:]
    for name in filter(_ORBITAL.fullmatch, matrix.names):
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


def _parse(given: NamedText) -> _Matrix:
    source = given.source
    names, rows = _names_and_rows(given)
    size = len(names)
    if len(set(names)) < size:
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{source}: {twice:.40} is named twice. Check the line of names.")
    triangle = [len(row) for row in rows] == list(range(1, size + 1))
    for index, row in enumerate(rows):
        if len(row) != size and not triangle:
            raise InputError(
                f"{source}: row {index + 1} has {len(row)} numbers, for {size} names. "
                "The matrix must be square."
            )
        if row[index] < 0:
            raise InputError(
                f"{source}: the matrix is not positive definite: {names[index]:.40} has a "
                "negative variance."
            )
    errors = [row[index].sqrt() for index, row in enumerate(rows)]
    scales = [1 / error if error else Decimal(0) for error in errors]
    correlation = np.zeros((size, size))
    for index, (row, scale) in enumerate(zip(rows, scales, strict=True)):
        correlation[index, : len(row)] = [c * scale * s for c, s in zip(row, scales, strict=False)]
    correlation = np.clip(correlation, -2, 2)
    if triangle:
        correlation += np.tril(correlation, -1).T
    digits = max(len(cell.as_tuple().digits) for row in rows for cell in row)
    precision = 5 * 10.0 ** -min(digits, 16)
    lopsided = np.abs(correlation - correlation.T)
    if lopsided.max() > 1e-6 + min(2 * precision, 1e-3):
        first, second = (names[i] for i in divmod(int(lopsided.argmax()), size))
        raise InputError(
            f"{source}: the matrix is not symmetric, so not positive definite: its two entries "
            f"for {first:.40} and {second:.40} differ."
        )
    symmetric = (correlation + correlation.T) / 2
    return _Matrix(names, np.array(errors, dtype=np.float64), symmetric, precision)


def _names_and_rows(given: NamedText) -> tuple[list[str], list[list[Decimal]]]:
    """Rows may start with their name, as in a spreadsheet."""
    headings: list[list[str]] = []
    labels: list[str] = []
    rows: list[list[Decimal]] = []
    for number, line in enumerate(given.text.split("\n"), start=1):
        is_comment = line.lstrip(' \t"').startswith("#")
        words = re.findall(r"[^\s,;\"'#]+", line if is_comment else line.partition("#")[0])
        if max(len(words) - 1, len(rows)) > _MAX_PARAMETERS and not is_comment:
            raise InputError(
                f"{given.source}: more than the limit of {_MAX_PARAMETERS:,} parameters. Keep "
                "only the rows and columns of the orbit."
            )
        cells = [] if is_comment else [to_decimal(word) for word in words]
        values = [cell for cell in cells if cell is not None]
        if not rows and 2 * len(values) < max(len(cells), 1):
            headings.append([word.upper() for word in words])
        elif cells:
            start = int(cells[0] is None and len(cells) > 1 and words[0].lower() != "nan")
            if None in cells[start:]:
                word = words[cells.index(None, start)]
                raise InputError(f"{given.source}, line {number}: '{word:.40}' is not a number.")
            labels += [word.upper() for word in words[:start]]
            rows.append(values)
    fitting = [words for words in headings if len(words) == len(rows)]
    # A remark may have as many words as there are names.
    names = max(fitting[::-1], key=lambda w: any(map(_ORBITAL.fullmatch, w)), default=labels)
    if not rows or len(names) != len(rows) or labels not in ([], names):
        raise InputError(
            f"{given.source}: {len(rows)} rows of numbers, and no line of as many parameter names "
            "above them. The file must be a square matrix under a line such as '# FB0 FB1 FB2'."
        )
    return names, rows
