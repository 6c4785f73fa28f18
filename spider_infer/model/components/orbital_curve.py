"""What both atmospheres of the Roche model share. A band is a series in the orbital phase,

    c₀ + Σₖ cₖ(star) cos k(ψ + 2π Δφ)

where Δφ is the phase offset.
"""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from spider_infer.arrays import Array, Floats, Real, Values
from spider_infer.model.cleaning import Cleaned
from spider_infer.model.components import orbital_phase
from spider_infer.model.components.base import Inputs, Stars
from spider_infer.model.components.modulation import Modulation
from spider_infer.model.priors import LOBE, Default
from spider_infer.model.series import Series
from spider_infer.physics import roche
from spider_infer.physics.light_curve import MIN_TEMPERATURE
from spider_infer.physics.visibility import HARMONICS, harmonic_terms
from spider_infer.readers.run.settings import Data, Distribution

#: Where the cosines and the sines stand among the columns, after the constant.
COSINES, SINES = slice(1, 1 + HARMONICS), slice(1 + HARMONICS, 1 + 2 * HARMONICS)
ORDERS = np.arange(1, HARMONICS + 1)
#: Rows outside the timing span were taken years apart from the others, with other spots.
SPOTS = ("spots inside the span", "spots outside the span")


class OrbitalCurve(Modulation):
    parameters: tuple[str, ...] = ("T_eff", "T_irr", "phase_offset", "K_c", "v_sin_i")
    bends: tuple[str, ...] = ("cos_i", "m_p", "T_eff", "R_c", "T_irr")

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        orbital_phase.require_circular(inputs.timing)
        inputs.timing.require_mass_function('orbit = "roche"')
        self.bands = [one for one in inputs.series if one.wavelength]
        has_colours = len({one.wavelength for one in self.bands}) > 1
        self.figures = ("folded", "star", *["colours"] * has_colours)

    @abstractmethod
    def cosines(self, stars: Stars, band: Series) -> Array:
        """The mean and each cₖ, in the unit of the band's values."""

    def columns(self, series: Series) -> Array:
        if not series.wavelength:
            return super().columns(series)
        smear = 0.0 if series.exposure is None else series.exposure / self.orbit.period
        return harmonic_columns(series.phase(self.orbit), smear)

    def coefficients(self, stars: Stars, series: Series) -> Array:
        found = np.zeros((stars.count, SINES.stop))
        found[:, : COSINES.stop] = self.cosines(stars, series)
        self.shift(found, stars, series)
        return found

    def shift(self, coefficients: Floats, stars: Stars, band: Series) -> None:
        """In place, by the phase offset. The stars lie along the first axis."""
        offset = orbital_phase.offset_of(band, self.bands, stars.values)
        if np.any(offset):
            angles = 2 * np.pi * np.reshape(offset, (-1, *[1] * (coefficients.ndim - 1))) * ORDERS
            even, odd = coefficients[..., COSINES], coefficients[..., SINES]
            cosine, sine = np.cos(angles), np.sin(angles)
            even[...], odd[...] = even * cosine + odd * sine, odd * cosine - even * sine

    def default_prior(self, name: str) -> Default:
        if name == "phase_offset" and (start := self.inputs.phase_window) is not None:
            return Default(Distribution(dist="uniform", min=start, max=start + 1))
        return super().default_prior(name)

    def limits(self, values: Values) -> dict[str, Array]:
        ratio, most = values["mass_ratio"], roche.MAX_MASS_RATIO
        lobe = values["a"] * roche.lobe_radius(np.minimum(ratio, most))
        return {
            f"m_c / m_p ≤ {most:g}": np.log(ratio / most),
            f"T_eff ≥ {MIN_TEMPERATURE:g} K": np.log(MIN_TEMPERATURE / values["T_eff"]),
            LOBE: np.log(values["R_c"] / lobe),
        }

    def needs(self, series: Series) -> set[str]:
        return {"a", "R_c", "T_eff", "T_irr"}

    def measures(self, name: str) -> bool:
        return True

    def warnings(self) -> list[str]:
        return orbital_phase.phase_warnings(self.bands, self.orbit)

    def adopt(self, band: Series, entry: Data, exposure: Array | None) -> Series:
        from_file = entry.exposure is None and exposure is not None and exposure.any()
        return replace(band, scaled=True, exposure=exposure if from_file else band.exposure)

    def rows_needed(self, entry: Data, *, has_errors: bool) -> int:
        return 0 if has_errors else 2 * HARMONICS

    def mean_flux(self, cleaned: Cleaned) -> float:
        return cleaned.level


def harmonic_columns(phase: Array, exposure: Real) -> Array:
    """1, then each cos kψ, then each sin kψ. The exposure is in orbits."""
    return np.column_stack([np.ones_like(phase), *harmonic_terms(phase, exposure)])
