"""The power that a pulsar loses as it slows, from its timing file."""

from math import inf, pi

from spider_infer.errors import InputError
from spider_infer.readers.timing.par_entries import Entries

#: In g cm², by convention.
_INERTIA = 1e45
#: No pulsar slows faster than this. TEMPO gives a larger P1 in units of 10⁻¹⁵.
_LARGEST_P1 = 1e-9


def spin_down_power(text: str) -> float | None:
    """Ė = −4π² I F0 F1 in erg/s, with no correction for the pulsar's acceleration.

    None if the file does not give it, or if the pulsar seems to spin up, as one in a cluster may.
    """
    entries = Entries(text, "")
    try:
        if "F0" in entries and "F1" in entries:
            product = entries.number("F0") * entries.number("F1")
        elif (period := entries.first_of("P0", "P")) and (rate := entries.first_of("P1", "PDOT")):
            slowing = entries.number(rate)
            slowing *= 1e-15 if abs(slowing) > _LARGEST_P1 else 1
            product = -slowing / entries.number(period) ** 3
        else:
            return None
    except (InputError, ArithmeticError):  # No fit needs the spin, so none is refused for it.
        return None
    power = -4 * pi**2 * _INERTIA * product
    return power if 0 < power < inf else None
