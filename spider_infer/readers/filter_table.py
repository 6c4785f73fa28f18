"""A filter's file of wavelength and transmission."""

import re
from pathlib import Path

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.physics import passband
from spider_infer.readers.quantities import unit_factor
from spider_infer.readers.tables.columns import cell_error, find, first_words, numbers, unit
from spider_infer.readers.tables.provenance import about, keyword, refusal
from spider_infer.readers.tables.sources import open_tables

MAX_FILTER_BYTES = 20_000_000
#: The share of a filter's light that may fall outside the tables.
_LEAK = 0.01
_WAVELENGTHS = ("wavelength", "wave", "lambda", "wl")
_TRANSMISSIONS = ("transmission", "throughput", "response", "trans")
#: A first row with a bad wavelength passes for a line of the header.
_SPOILT_ROW = re.compile(r"[^#%!]{0,40}[\s,;]\d*[.,]\d+([eE][-+]?\d+)?\s*")


def read_filter_table(path: Path) -> tuple[Array, Array]:
    """Wavelengths in Å, and the response to photons."""
    table = open_tables(path, limit=MAX_FILTER_BYTES)[0]
    wavelength, transmission = _curve(table)
    _require_covered(wavelength, transmission, about(table).source)
    if _counts_energy(table):  # It weighs F_λ by T, where a counter of photons has λT.
        transmission = transmission / wavelength
    return wavelength, transmission / transmission.max()


def _counts_energy(table: Table) -> bool:
    """SVO's DetectorType is 0 for a counter of energy, and 1 for one of photons."""
    stated = str(keyword(table, "DetectorType", "detector", "dtype", "response type"))
    if re.fullmatch(r"(?i)[01](\.0)?\b.*|energy.*|photon.*", stated.strip()):
        return stated.strip().lower().startswith(("0", "energy"))
    said = " ".join([*about(table).remarks, *table.colnames]).lower()
    return bool(re.search(r"energy[ _-](count|response)", said)) and "photon" not in said


def _curve(table: Table) -> tuple[Array, Array]:
    """In order of wavelength, in Å."""
    columns = [column for column in table.colnames if any(first_words(table, column))]
    if all(titled := [find(table, *_WAVELENGTHS), find(table, *_TRANSMISSIONS)]):
        columns = list(filter(None, titled))
    for line in filter(_SPOILT_ROW.fullmatch, about(table).preamble[-1:]):
        raise InputError(
            f"{about(table).source}: the row '{line:.40}' is not two numbers. Correct it."
        )
    if len(columns) != 2 or len(table) < 2:
        cause = "a filter is two columns, wavelength in Å and transmission, with at least two rows"
        raise refusal(table, f"{cause}. This has {len(columns)} and {len(table)}")
    wavelength, transmission = (numbers(table, column) for column in columns)
    if unit(table, columns[0]).lower() not in ("", "a", "å", "angstrom", "angstroms"):
        wavelength = wavelength * unit_factor(
            unit(table, columns[0]), "Angstrom", about(table).source
        )
    for column, values in zip(columns, (wavelength, transmission), strict=True):
        if not (finite := np.isfinite(values)).all():
            raise cell_error(table, column, int(finite.argmin()), "is not a number. Correct it")
    steps = np.diff(wavelength)
    if wavelength.min() <= 0 or (steps.max() > 0) == (steps.min() < 0):
        raise InputError(
            f"{about(table).source}: the first column must be wavelengths, positive and in order."
        )
    # A measured curve scatters a little about zero in its wings.
    if not transmission.max() > max(-20 * transmission.min(), 0):
        raise InputError(f"{about(table).source}: the transmission must be positive.")
    order = slice(None, None, 1 if steps.max() > 0 else -1)
    return wavelength[order], np.maximum(transmission[order], 0) / transmission.max()


def _require_covered(wavelength: Array, transmission: Array, source: str) -> None:
    low, high = passband.covered()
    so_far = np.cumsum([0, *((transmission[1:] + transmission[:-1]) * np.diff(np.log(wavelength)))])
    if np.ptp(np.interp([low, high], wavelength, so_far)) > (1 - _LEAK) * so_far[-1]:
        return
    first, last = np.interp(so_far[-1] * np.array([0.005, 0.995]), so_far, wavelength)
    hint = ""
    for name, factor in (("nm", 10), ("µm", 10_000)):
        if low < first * factor < last * factor < high:
            hint = f" If its wavelengths are in {name}, multiply them by {factor:,}."
    raise InputError(
        f"{source}: the filter runs from {first:.5g} to {last:.5g} Å, outside the tables of "
        f"{low:.0f} to {high:.0f} Å.{hint}"
    )
