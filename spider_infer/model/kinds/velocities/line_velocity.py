"""The velocity of the star's lines, as a series in the orbital phase. γ is a nuisance term."""

from spider_infer.arrays import Array, Real
from spider_infer.model.components.base import Component, Inputs, Stars
from spider_infer.model.components.companion import SURFACE_PARAMETERS
from spider_infer.model.components.orbital_phase import offset_of
from spider_infer.model.kinds.velocities.velocity_curve import VelocityCurve, velocity_curves_in
from spider_infer.physics.atmosphere import Band
from spider_infer.physics.centre_of_light import even_phases, line_velocities
from spider_infer.physics.parameters import ECLIPSE, GAMMA
from spider_infer.physics.visibility import harmonic_columns, shifted, to_terms

#: On a black widow the centre of light jumps from limb to limb, which takes this many.
HARMONICS = 15
_PHASES = even_phases(2 * (HARMONICS + 1))
_NEED_LIGHT, _NEED_TILT = ("T_eff", "T_irr"), ("cos_i", "inclination", "m_p", "m_c", "R_c", "a")


class LineVelocity(Component):
    series_class = VelocityCurve
    is_orbital = True
    figures = ("velocities",)

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._to_terms = to_terms(_PHASES, HARMONICS)
        self._seen = dict.fromkeys(map(self._view, velocity_curves_in(inputs.series).values()))

    def columns(self, series: VelocityCurve) -> Array:
        smear = 0.0 if series.exposure is None else series.exposure / self.orbit.period
        return harmonic_columns(series.phase(self.orbit), smear, HARMONICS)

    def coefficients(self, stars: Stars, series: VelocityCurve) -> Array:
        terms = stars.once(self._terms)[self._view(series)]
        return shifted(terms, offset_of(series, self.inputs.series, stars.values))

    def constant(self, stars: Stars, series: VelocityCurve) -> Real:
        return stars.values.get(series.offset_name, stars.values.get(GAMMA, 0.0))

    def needs(self, series: VelocityCurve) -> set[str]:
        return {*SURFACE_PARAMETERS}

    def leaves_open(self, name: str) -> bool:
        """With no light curve and no eclipse, only the priors tell the tilt from the masses."""
        has_light = any(series.has_predicted_level for series in self.inputs.series)
        has_tilt = self.inputs.settings.priors.get(ECLIPSE)
        return not has_light and (name in _NEED_LIGHT or (name in _NEED_TILT and not has_tilt))

    def _view(self, series: VelocityCurve) -> tuple[Band, str]:
        """Its band and the name of its index. Instruments with the same have one curve."""
        settings = self.inputs.settings
        band = Band(series.passband, settings.model.atmosphere, series.limb_darkening)
        return band, settings.line_indices[series.lines]

    def _terms(self, stars: Stars) -> dict[tuple[Band, str], Array]:
        values, darkening = stars.values, self.inputs.settings.model.gravity_darkening
        surfaces = stars.surfaces(darkening)
        return {
            (band, k): line_velocities(values, surfaces, band, values[k], _PHASES) @ self._to_terms
            for band, k in self._seen
        }
