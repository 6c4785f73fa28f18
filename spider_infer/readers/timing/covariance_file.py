"""The text of a covariance matrix: its parameters' names, errors and correlations."""

import os
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.readers.timing.named_text import NamedText, file_text
from spider_infer.readers.timing.par_entries import to_decimal

_MAX_PARAMETERS = 1000
ORBITAL_TERM = re.compile(r"FB\d*|PB|PBDOT|ORBWAVE[CS]\d+")


@dataclass(frozen=True, eq=False)
class Covariance:
    """As errors and correlations, because the variances can pass the range of a float."""

    names: list[str]
    errors: Array
    correlation: Array
    #: The rounding of the best-printed entry, as a share of it.
    precision: float


def parse_covariance(given: NamedText) -> Covariance:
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
    return Covariance(names, np.array(errors, dtype=np.float64), symmetric, precision)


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
    names = max(fitting[::-1], key=lambda w: any(map(ORBITAL_TERM.fullmatch, w)), default=labels)
    if not rows or len(names) != len(rows) or labels not in ([], names):
        raise InputError(
            f"{given.source}: {len(rows)} rows of numbers, and no line of as many parameter names "
            "above them. The file must be a square matrix under a line such as '# FB0 FB1 FB2'."
        )
    return names, rows


def covariance_text(given: Any, base: Path) -> NamedText:
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            "The covariance must be a path, a file's text, (names, matrix), or a PINT fitter "
            f"after its fit, not {type(given).__name__}."
        )
    return file_text(given, base, "the covariance")
