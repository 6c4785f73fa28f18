"""A place on the sky, which the timing file gives and the table readers need."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Position:
    """Degrees, equatorial or ecliptic."""

    longitude: float
    latitude: float
    ecliptic: bool
