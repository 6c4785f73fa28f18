"""Numbers such as −99 and 99.99, which stand for "no measurement"."""

import numpy as np

from spider_infer.arrays import Array, Mask
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.selection import Selection

_NINES = [
    float(f"{'9' * whole}.{'9' * decimals}")
    for whole in range(1, 10)
    for decimals in range(7)
    if whole > 1 or decimals > 1
]
_SIZES = np.array([*_NINES, 32767, 32768, 1e30, 1e99])
_SINGLE = _SIZES[(_SIZES < 1e7) | (_SIZES == 1e30)].astype(np.float32)
#: Also as they come out of single precision, unless that rounds them up to an honest 100 or 1000.
_USUAL = np.concatenate([_SIZES, np.setdiff1d(_SINGLE, 10.0 ** np.arange(8))])


def drop_placeholders(
    selection: Selection, value: Array, error: Array, band: Labels, unit: str
) -> None:
    """A usual placeholder is dropped only where it stands apart from the rest of its band."""
    odd_value = _is_usual(value) | ((value == 0) & (unit == "mag"))
    odd_error = _is_usual(error)
    bad_value = (np.abs(value) > 90) & (unit == "mag")
    bad_error = odd_error & ((error < 0) | (unit == "mag"))
    if (odd_value | odd_error).any():
        for _, rows in band.groups():
            rows = rows[selection.kept[rows] & np.isfinite(value[rows])]
            errors = error[rows[~odd_error[rows] & (error[rows] > 0)]]
            noise = float(np.median(errors)) if len(errors) else 0.0
            bad_value[rows] |= _stand_apart(value[rows], odd_value[rows], 5 * noise)
            if len(errors):
                large = odd_error[rows] & (error[rows] > 3 * np.quantile(errors, 0.99))
                bad_error[rows] |= _isolated(error[rows], large, errors)
    for kind, numbers, bad in (("values", value, bad_value), ("errors", error, bad_error)):
        if len(found := np.unique(numbers[bad & selection.kept])):
            shown = ", ".join(f"{number:.7g}" for number in found[:3])
            selection.drop(f"with placeholders as {kind} ({shown})", bad)


def _is_usual(numbers: Array) -> Mask:
    return np.isin(np.abs(numbers), _USUAL)


def _isolated(numbers: Array, suspect: Mask, others: Array) -> Mask:
    """The suspects with none of the others near them, as there would be in a long tail."""
    middle = np.median(others)
    suspects = np.unique(numbers[suspect])
    lonely = [x for x in suspects if np.abs(others - x).min() > abs(x - middle) / 2]
    return suspect & np.isin(numbers, lonely)


def _stand_apart(values: Array, suspect: Mask, noise: float) -> Mask:
    """Beyond the others by their whole range, or repeated as none of them is."""
    others = values[~suspect]
    if not len(others) or not suspect.any():
        return suspect & (values < 0)
    low, high = np.quantile(others, [0.01, 0.99])
    reach = max(high - low, noise) if len(others) > 10 or noise else max(abs(low), abs(high))
    apart = _isolated(values, suspect & ((values < low - reach) | (values > high + reach)), others)
    commonest = np.unique(others, return_counts=True)[1].max()
    numbers, counts = np.unique(values[suspect], return_counts=True)
    # Zero is repeated honestly, by the point that differential magnitudes refer to.
    repeated = numbers[(counts > 3 * commonest) & (numbers != 0)]
    return apart | np.isin(values, repeated if len(others) > 10 else [])
