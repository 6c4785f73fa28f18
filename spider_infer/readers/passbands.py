"""A passband from its name, or from a file of wavelength and transmission."""

import os
import re
from pathlib import Path

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError, nearest
from spider_infer.physics import passband
from spider_infer.physics.passband import Passband, built_in_name
from spider_infer.readers.quantities import unit_factor
from spider_infer.readers.tables.sources import open_table
from spider_infer.readers.tables.table import Table
from spider_infer.readers.timing.given import resolve

MAX_FILTER_BYTES = 20_000_000
#: The share of a filter's light that may fall outside the tables.
_LEAK = 0.01
_WAVELENGTHS = ("wavelength", "wave", "lambda", "wl")
_TRANSMISSIONS = ("transmission", "throughput", "response", "trans")
#: A first row with a bad wavelength passes for a line of the header.
_SPOILT_ROW = re.compile(r"[^#%!]{0,40}[\s,;]\d*[.,]\d+([eE][-+]?\d+)?\s*")


def filter_file(name: str, base: Path) -> Path | None:
    """None if the name is a built-in passband's."""
    if built_in_name(name):
        return None
    if not (path := resolve(name, base)).is_file():
        raise InputError(
            f"The passband '{name:.200}' is neither a file nor built in. The nearest names are "
            f"{', '.join(nearest(name[:200], passband.names(), 3))}."
        )
    return path


def read_passband(name: str | os.PathLike[str], base: Path = Path()) -> Passband:
    path = filter_file(os.fspath(name), base)
    if path is None:
        return passband.built_in(built_in_name(os.fspath(name)) or "")
    return passband.from_curve(f"filter {path.name}", *read_filter(path))


def read_filter(path: Path) -> tuple[Array, Array]:
    table = open_table(path, limit=MAX_FILTER_BYTES)
    wavelength, transmission = _curve(table)
    _require_covered(wavelength, transmission, table.source)
    return wavelength, transmission


def _curve(table: Table) -> tuple[Array, Array]:
    """In order of wavelength, in Å."""
    columns = [column for column in table.columns if any(column.first_words)]
    if all(named := [table.find(*_WAVELENGTHS), table.find(*_TRANSMISSIONS)]):
        columns = list(filter(None, named))
    for line in filter(_SPOILT_ROW.fullmatch, table.preamble[-1:]):
        raise InputError(f"{table.source}: the row '{line:.40}' is not two numbers. Correct it.")
    if len(columns) != 2 or table.rows < 2:
        raise InputError(
            f"{table.source}: a filter is two columns, wavelength in Å and transmission, with at "
            f"least two rows. This has {len(columns)} and {table.rows}."
        )
    wavelength, transmission = map(table.numbers, columns)
    if columns[0].unit.lower() not in ("", "a", "å", "angstrom", "angstroms"):
        wavelength = wavelength * unit_factor(columns[0].unit, "Angstrom", table.source)
    for column, numbers in zip(columns, (wavelength, transmission), strict=True):
        if not (finite := np.isfinite(numbers)).all():
            raise table.error(column, int(finite.argmin()), "is not a number. Correct it")
    steps = np.diff(wavelength)
    if wavelength.min() <= 0 or (steps.max() > 0) == (steps.min() < 0):
        raise InputError(
            f"{table.source}: the first column must be wavelengths, positive and in order."
        )
    # A measured curve scatters a little about zero in its wings.
    if not transmission.max() > max(-20 * transmission.min(), 0):
        raise InputError(f"{table.source}: the transmission must be positive.")
    order = slice(None, None, 1 if steps.max() > 0 else -1)
    return wavelength[order], np.maximum(transmission[order], 0) / transmission.max()


def _require_covered(wavelength: Array, transmission: Array, source: str) -> None:
    low, high = passband.covered()
    so_far = np.cumsum([0, *((transmission[1:] + transmission[:-1]) * np.diff(np.log(wavelength)))])
    if np.ptp(np.interp([low, high], wavelength, so_far)) > (1 - _LEAK) * so_far[-1]:
        return
    first, last = np.interp(so_far[-1] * np.array([0.005, 0.995]), so_far, wavelength)
    hint = ""
    for unit, factor in (("nm", 10), ("µm", 10_000)):
        if low < first * factor < last * factor < high:
            hint = f" If its wavelengths are in {unit}, multiply them by {factor:,}."
    raise InputError(
        f"{source}: the filter runs from {first:.5g} to {last:.5g} Å, outside the tables of "
        f"{low:.0f} to {high:.0f} Å.{hint}"
    )
