"""A place on the sky, which the timing file or the run gives, and the table readers need."""

import re
import warnings
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Position:
    """Degrees, equatorial or ecliptic."""

    longitude: float
    latitude: float
    ecliptic: bool


def read_coordinates(given: Any) -> Position | None:
    """From one text or a pair. Two plain numbers are degrees, and else RA is in hours."""
    if given is None:
        return None
    from astropy.coordinates import SkyCoord

    text = " ".join(map(str, given)) if isinstance(given, list) else str(given)
    text = text[:200].replace(",", " ").replace("−", "-").strip()
    is_decimal = re.fullmatch(r"[+\d.]+\s+[-+\d.]+", text)
    try:
        with warnings.catch_warnings(action="error"):
            place = SkyCoord(text, unit=("deg" if is_decimal else "hourangle", "deg"))
    except (ValueError, TypeError, Warning):
        raise ValueError(
            'must be RA and Dec, as "18:13:11.1 +42:51:50" or "273.296 42.864"'
        ) from None
    return Position(float(place.ra.deg), float(place.dec.deg), ecliptic=False)
