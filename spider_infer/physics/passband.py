"""Passbands, as weights on the wavelength bins of the bundled spectra. Wavelengths are in Å."""

import re
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from spider_infer.arrays import Array, Real
from spider_infer.physics.constants import ANGSTROM, MICROJANSKY, C

MagnitudeSystem = Literal["ab", "vega"]
#: The AB magnitude of 1 µJy.
AB_ZERO = 23.9
#: A change of one magnitude, in ln of the flux.
LN_PER_MAG = 0.4 * float(np.log(10))
#: Of a top hat, over its wavelength. It is that of a typical broad band.
TOP_HAT_WIDTH = 0.2
#: Hubble's magnitudes are published in either system, so its bands have no convention.
_CONVENTIONS: dict[str, MagnitudeSystem] = {
    **dict.fromkeys(("gaia", "bessell", "2mass", "tess", "uvot"), "vega"),
    **dict.fromkeys(("sdss", "ps1", "lsst", "decam", "ztf", "kepler", "atlas"), "ab"),
    **dict.fromkeys(("hipercam", "ultracam", "ultraspec"), "ab"),
}
#: The model that stands for Vega. It gives the tabulated bands' offsets to 0.02 mag, or 0.04 in U.
_VEGA = 9400.0, 4.0
#: Gaia's own AB minus Vega, which its magnitudes follow better than the table's.
_OWN_VEGA_AB = {"gaia_G": 0.1137, "gaia_BP": 0.0154, "gaia_RP": 0.3561}
#: Patterns of other spellings, without punctuation, and what each stands for.
_SPELLINGS = {
    "^hcam": "hipercam",
    "^ucam": "ultracam",
    "^uspec": "ultraspec",
    "^swift(uvot)?": "uvot",
    "^atlas(?:(c)yan|(o)range)$": r"atlas\1\2",
    "super([ugriz])$": r"\1s",
    # HiPERCAM has no other Sloan filters than the Super ones.
    "^(hipercam[ugriz])$": r"\1s",
}


@dataclass(frozen=True)
class Passband:
    name: str
    pivot: float
    #: Vega's AB magnitude.
    vega_ab: float
    #: They sum to 1, and give the band's mean F_ν. A band of one wavelength has none.
    #: They are too many to hash for each star.
    weights: tuple[float, ...] = field(repr=False, hash=False)

    @property
    def bins(self) -> tuple[Array, Array]:
        """The wavelengths that it passes, and their weights."""
        weights = np.array(self.weights or [1.0])
        wavelengths = bundled("spectra")["wavelength"] if self.weights else np.array([self.pivot])
        return wavelengths[weights > 0], weights[weights > 0]

    @property
    def convention(self) -> MagnitudeSystem | None:
        """The system that its magnitudes are published in, if there is only one."""
        return _CONVENTIONS.get(self.name.partition("_")[0]) if self.name in names() else None

    def zero_magnitude(self, system: MagnitudeSystem) -> float:
        """That of 1 µJy."""
        return AB_ZERO - (self.vega_ab if system == "vega" else 0.0)


def magnitudes(flux: Real, zero_magnitude: float = AB_ZERO) -> Array:
    """NaN where the flux is not positive."""
    return np.asarray(zero_magnitude - np.log(np.where(flux > 0, flux, np.nan)) / LN_PER_MAG)


def relative_flux(magnitude: Array) -> Array:
    """Over that of the median magnitude."""
    return microjanskys(magnitude, float(np.median(magnitude)))


def microjanskys(magnitude: Real, zero_magnitude: float = AB_ZERO) -> Array:
    return np.asarray(10 ** (-0.4 * (magnitude - zero_magnitude)))


@cache
def bundled(name: str) -> dict[str, NDArray[Any]]:
    """The arrays of one file in `spider_infer/atmospheres`, whose CREDITS.txt describes them."""
    with files("spider_infer").joinpath(f"atmospheres/{name}.npz").open("rb") as file:
        return dict(np.load(file, allow_pickle=False))


@cache
def spectra() -> Array:
    """F_ν at the surface in µJy, shaped (temperatures, gravities, wavelengths)."""
    return np.asarray(bundled("spectra")["flux"] * _per_hertz() / MICROJANSKY)


def spectrum(temperature: float, log_g: float) -> Array:
    """At a node of the table."""
    table = bundled("spectra")
    return np.asarray(spectra()[table["teff"] == temperature, table["logg"] == log_g][0])


def covered() -> tuple[float, float]:
    edges = bundled("spectra")["edges"]
    return float(edges[0]), float(edges[-1])


@cache
def names() -> list[str]:
    return list(bundled("filters")["band"].tolist())


def built_in_name(spelling: str) -> str | None:
    """Letter case and punctuation do not count."""
    wanted = re.sub(r"[\W_]", "", spelling.lower())
    for pattern, meant in _SPELLINGS.items():
        wanted = re.sub(pattern, meant, wanted)
    return next((name for name in names() if name.lower().replace("_", "") == wanted), None)


@cache
def built_in(name: str) -> Passband:
    table, row = bundled("filters"), names().index(name)
    weights = tuple((table["weight"][row] / _per_hertz()).tolist())
    vega_ab = _OWN_VEGA_AB.get(name, float(table["vega_ab"][row]))
    return Passband(name, float(table["pivot"][row]), vega_ab, weights)


def top_hat(wavelength: float) -> Passband:
    """Narrower if it would reach past the tables."""
    low, high = covered()
    half = min(TOP_HAT_WIDTH / 2 * wavelength, wavelength - low, high - wavelength)
    edges = wavelength + np.array([-half, half])
    return replace(from_curve(f"top hat at {wavelength:g} Å", edges, np.ones(2)), pivot=wavelength)


def monochromatic(wavelength: float) -> Passband:
    """For a black body. Vega's magnitude is that of the top hat, or of the nearest one."""
    low, high = covered()
    vega_ab = top_hat(float(np.clip(wavelength, 1.01 * low, 0.99 * high))).vega_ab
    return Passband(f"{wavelength:g} Å", wavelength, vega_ab, ())


def from_curve(name: str, wavelength: Array, transmission: Array) -> Passband:
    """For a detector that counts photons: ⟨F_ν⟩ = ∫ F_ν T d ln λ / ∫ T d ln λ."""
    table = bundled("spectra")
    at = np.union1d(wavelength, np.clip(table["edges"], wavelength[0], wavelength[-1]))
    heights = np.interp(at, wavelength, transmission)
    cumulative = np.cumsum([0, *((heights[1:] + heights[:-1]) * np.diff(np.log(at)))])
    weights = np.diff(np.interp(table["edges"], at, cumulative))
    weights /= weights.sum()
    vega, visual = spectrum(*_VEGA), built_in("bessell_V")
    vega_ab = visual.vega_ab - np.log(vega @ weights / (vega @ visual.weights)) / LN_PER_MAG
    pivot = np.sqrt(weights @ table["wavelength"] ** 2)
    return Passband(name, float(pivot), float(vega_ab), tuple(weights.tolist()))


def _per_hertz() -> Array:
    """F_ν over F_λ in each bin."""
    return np.asarray(bundled("spectra")["wavelength"] ** 2 * ANGSTROM / C)
