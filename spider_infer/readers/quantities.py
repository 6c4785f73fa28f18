"""Units at the border. Inside, a number is a plain float in the unit that its table gives."""

import re
import warnings
from typing import Any

from spider_infer.errors import InputError
from spider_infer.physics.constants import DAY, YEAR

#: In one of each unit of time, as people spell it.
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("yr", "year", "years"), YEAR),
    **{"ks": 1e3, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6},
}
_SPELLINGS = (
    (r"(?i)\b([lmr])[ _]?(?:sun|sol|solar|odot|☉|⊙)(?![a-z])", lambda m: f"{m[1].upper()}sun"),
    (r"(?i)\bergs?[ _/]*(?:per[ _])?s(?:ec)?(?:\^?-1)?$", "erg/s"),
    (r"(?i)^kg(auss)?$", "kG"),
    (r"(?i)^(g|gauss)$", "G"),
    (r"(?i)^(km|cm|ms)$", lambda m: m[1].lower()),
    ("²", "2"),
)
_JANSKYS = re.compile(r"(?i)(|m|milli|[uµμ]|micro|n|nano)[ -]?(?:jy|janskys?)")
_MICROJANSKYS = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}


def unit_factor(unit: str, wanted: str, where: str) -> float:
    """What to multiply by to go from `unit`, as people spell it, to `wanted`."""
    if unit == wanted:
        return 1.0
    from astropy import units

    spelling = unit.strip()
    for pattern, replacement in _SPELLINGS:
        spelling = re.sub(pattern, replacement, spelling)
    try:
        return float(units.Unit(spelling).to(wanted))
    except (ValueError, TypeError):
        raise InputError(
            f"{where}: the unit '{unit}' cannot be converted to '{wanted}'. Check the observable, "
            "or set 'unit' in [[data]]."
        ) from None


def microjanskys_in(unit: str, wavelength: float) -> float | None:
    """In one of this unit of flux density, at a wavelength in Å. None if it is no such unit."""
    if jansky := _JANSKYS.fullmatch(unit.strip()):
        return _MICROJANSKYS.get(jansky[1].lower(), 1.0)
    from astropy import units

    spelling = re.sub(r"\b(A|Å|Ang|angstrom)\b", "Angstrom", unit.replace("²", "2"))
    spelling = re.sub(r"(?i)^(nanomagg(y|ies)|nmgy)$", "3.631 uJy", spelling.replace("ergs", "erg"))
    try:
        with warnings.catch_warnings(action="ignore"):  # It frowns on several slashes.
            given = units.Unit(spelling)
        # Per wavelength or per frequency; not an energy flux, and not a count of photons.
        if given.is_equivalent((units.Jy, units.W / units.m**3)):
            return float(
                given.to("uJy", equivalencies=units.spectral_density(wavelength * units.AA))
            )
    except (ValueError, TypeError):
        pass
    return None


def plain_number(value: Any, unit: str, name: str) -> Any:
    """A number or list in `unit`, from one that may be an astropy quantity."""
    if not hasattr(value, "unit"):
        return value
    try:
        return value.to_value(unit).tolist() if value.ndim else float(value.to_value(unit))
    except ValueError:
        raise InputError(f"{name}: {value} cannot be converted to '{unit}'.") from None
